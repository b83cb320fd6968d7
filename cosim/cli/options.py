"""Arguments that several commands share."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from cosim.errors import InputError

if TYPE_CHECKING:
    from cosim.results.summary import Summary
    from cosim.scenario import Scenario


def whole_number(least: int, most: int = 2**63 - 1) -> Callable[[str], int]:
    """The `type` of an argument that counts."""

    def parse(text: str) -> int:
        if not text.strip().isdecimal() or not least <= int(text) <= most:
            limit = f"from {least} to {most}" if most < 2**63 - 1 else f"of {least} or more"
            raise argparse.ArgumentTypeError(f"must be a whole number {limit}, not {text!r}")
        return int(text)

    return parse


def add_scenario(parser: argparse.ArgumentParser) -> None:
    purpose = "a scenario file, a built-in name (see 'dcmg examples') or a run's summary.json; default: case1"
    parser.add_argument("scenario", nargs="?", default="case1", metavar="SCENARIO", help=purpose)


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=whole_number(0), metavar="N", help="in place of the scenario's seed")


def add_method(parser: argparse.ArgumentParser) -> None:
    purpose = "the line diagnosis, in place of the file's; default: two-ended"
    parser.add_argument("--method", choices=("paper", "two-ended"), help=purpose)


def add_builder(parser: argparse.ArgumentParser) -> None:
    purpose = "what builds the FMU; auto takes OpenModelica for a build when omc is on PATH"
    parser.add_argument("--builder", choices=("auto", "openmodelica", "embedded"), default="auto", help=purpose)


def add_output(parser: argparse.ArgumentParser, default: str, *, figures: bool = True) -> None:
    """`--out`, `--figures` and `--quiet`. `default` is shown in the help."""
    parser.add_argument("--out", type=Path, metavar="DIR", help=f"the folder for the results; default: {default}")
    if figures:
        parser.add_argument("--figures", choices=("pdf", "svg"), help="also save the report's figures, in DIR/figures")
    parser.add_argument("--quiet", action="store_true", help="print nothing but errors")


def add_summary_only(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--summary-only", action="store_true", help="write summary.json alone")


def out_folder(args: argparse.Namespace, source: str, suffix: str = "") -> Path:
    """`--out`, or a folder in `results` that is named after `source`."""
    return args.out or Path("results") / f"{Path(source).stem}{suffix}"


def chosen_scenario(args: argparse.Namespace) -> "Scenario":
    """The argument SCENARIO, as something to simulate."""
    if "recording" in stored_summary(args.scenario):
        raise InputError(
            f"{args.scenario}: is the diagnosis of a recording, not a run that can be repeated; "
            "'dcmg diagnose' takes it as --grid"
        )
    return read_scenario(args, args.scenario)


def stored_summary(source: str) -> "Summary":
    """The content of `source` if it is a summary.json, and else nothing."""
    if not _is_summary(source):
        return {}
    from cosim.results.summary import read_summary

    return read_summary(Path(source))


def read_scenario(args: argparse.Namespace, source: str) -> "Scenario":
    """The scenario `source`, with `--seed` and `--method` where the command has them."""
    from cosim.scenario import load_scenario

    if _is_summary(source):
        from cosim.results.summary import stored_scenario

        scenario = stored_scenario(Path(source))
    else:
        scenario = load_scenario(source)
    if getattr(args, "seed", None) is not None:
        scenario = replace(scenario, seed=args.seed)
    return scenario.with_diagnosis(method=args.method) if getattr(args, "method", None) else scenario


def _is_summary(source: str) -> bool:
    return source.lower().endswith(".json")
