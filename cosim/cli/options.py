"""Arguments that several commands share."""

import argparse
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.errors import InputError

if TYPE_CHECKING:
    from cosim.results.origin import Origin
    from cosim.scenario import Scenario
    from cosim.scenario.reader import Unchecked
    from cosim.user_code import UserMethod

METHOD_FORMS = "a built-in one such as two-ended or paper, or your own as FILE.py:CLASS or MODULE:CLASS"
MOST_WORKERS = 1024


def whole_number(least: int, most: int = 2**63 - 1) -> Callable[[str], int]:
    """The `type` of an argument that counts."""

    def parse(text: str) -> int:
        if not text.strip().isdecimal() or not least <= int(text) <= most:
            limit = f"from {least} to {most}" if most < 2**63 - 1 else f"of {least} or more"
            raise argparse.ArgumentTypeError(f"must be a whole number {limit}, not {text!r}")
        return int(text)

    return parse


def assignment(text: str) -> tuple[str, str]:
    """The `type` of `KEY=VALUE`. A name within the key may start with `=`."""
    found = re.fullmatch(r"(.*?[^.=])=(.*\S.*)", text, re.DOTALL)
    if found is None:
        raise argparse.ArgumentTypeError(f"must be KEY=VALUE, as in converter.f_sw=10e3, not {text!r}")
    return found[1].strip(), found[2]


def add_scenario(parser: argparse.ArgumentParser) -> None:
    """SCENARIO, with `--set` and `--modelica`."""
    purpose = "a scenario file, a built-in name (see 'dcmg examples') or a run's summary.json; default: case1"
    parser.add_argument("scenario", nargs="?", default="case1", metavar="SCENARIO", help=purpose)
    add_set(parser)
    add_modelica(parser)


def add_set(parser: argparse.ArgumentParser) -> None:
    purpose = "in place of the file's value: stop=0.1, unit.NAME.C_t=2e-3, event.1.size=2; repeatable"
    parser.add_argument("--set", type=assignment, action="append", default=[], metavar="KEY=VALUE", help=purpose)


def add_modelica(parser: argparse.ArgumentParser) -> None:
    purpose = 'your .mo file or package, for control = "Name"; repeatable'
    parser.add_argument("--modelica", type=Path, action="append", default=[], metavar="PATH", help=purpose)


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=whole_number(0), metavar="N", help="in place of the scenario's seed")


def add_method(parser: argparse.ArgumentParser) -> None:
    purpose = f"the line method, in place of the file's: {METHOD_FORMS}"
    parser.add_argument("--method", action=_Once, metavar="METHOD", help=purpose)


def add_methods(parser: argparse.ArgumentParser, default: str) -> None:
    purpose = f"a line method: {METHOD_FORMS}; repeatable; default: {default}"
    parser.add_argument("--method", dest="methods", action="append", default=[], metavar="METHOD", help=purpose)


class _Once(argparse.Action):
    """A second method would otherwise replace the first in silence. Two built-in ones always did, and still do."""

    def __call__(self, parser: argparse.ArgumentParser, args: argparse.Namespace, value: Any, *_: object) -> None:
        if args.method not in (None, value) and ":" in args.method + value:
            parser.error("--method: this command takes one; 'dcmg campaign' and 'dcmg sweep' compare several")
        args.method = value


def add_plant(parser: argparse.ArgumentParser) -> None:
    purpose = "switched (default), averaged, or the path of an FMU, whose code then runs with your rights"
    parser.add_argument("--plant", help=purpose)


def add_workers(parser: argparse.ArgumentParser) -> None:
    purpose = "local worker processes; default: one for each core"
    parser.add_argument("--workers", type=whole_number(1, MOST_WORKERS), metavar="N", help=purpose)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, such as tcp://HOST:8786")


def add_builder(parser: argparse.ArgumentParser) -> None:
    purpose = "what builds the FMU; auto takes OpenModelica for a build if omc is found"
    parser.add_argument("--builder", choices=("auto", "openmodelica", "embedded"), default="auto", help=purpose)


def add_output(parser: argparse.ArgumentParser, default: str, *, figures: bool = True) -> None:
    """`--out`, `--overwrite`, `--figures` and `--quiet`. `default` is shown in the help."""
    parser.add_argument("--out", type=Path, metavar="DIR", help=f"the folder for the results; default: {default}")
    parser.add_argument("--overwrite", action="store_true", help="also replace files in DIR that no job wrote")
    if figures:
        parser.add_argument("--figures", choices=("pdf", "svg"), help="also save the report's figures, in DIR/figures")
    parser.add_argument("--quiet", action="store_true", help="print nothing but errors")


def add_verbose(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--verbose", action="store_true", help="print the whole verdict, as the report has it")


def add_summary_only(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--summary-only", action="store_true", help="write summary.json alone")


def out_folder(args: argparse.Namespace, source: str, suffix: str = "") -> Path:
    """`--out`, or a folder in `results` that is named after `source`."""
    return args.out or Path("results") / f"{Path(source).stem}{suffix}"


def chosen_scenario(args: argparse.Namespace, source: str | None = None) -> "Scenario":
    """The argument SCENARIO, or `source`, as something to simulate."""
    check_repeatable(args, source or args.scenario)
    return read_scenario(args, source or args.scenario)


def check_repeatable(args: argparse.Namespace, source: str) -> None:
    """Refuse a summary that is of a recording, or that needs a method which the command does not give."""
    if (stored := _origin(source)) is None:
        return
    if stored.recording is not None:
        raise InputError(
            f"{source}: is the diagnosis of a recording, not a run that can be repeated; "
            "'dcmg diagnose' takes it as --grid"
        )
    if stored.method_file is not None and "method" in args and args.method is None:
        raise InputError(
            f"{source}: method: this run used {stored.method!r} of the file {stored.method_file!r}. "
            "A summary loads no code; give that method, or another, with --method"
        )


def chosen_method(args: argparse.Namespace) -> "UserMethod | None":
    """The user's method that `--method` names. A built-in one is already in the scenario."""
    method = _method(args)
    return None if isinstance(method, str) else method


def chosen_plant(args: argparse.Namespace, source: str) -> str:
    """A summary is repeated on the plant that it had. The code of an FMU is run only if the command names it."""
    if args.plant:
        return str(args.plant)
    stored = _origin(source)
    kind = stored.plant.kind if stored and stored.plant else "switched"
    if kind not in ("switched", "averaged"):
        raise InputError(f"{source}: plant: this run was on the FMU {kind!r}; give that, or another, with --plant")
    return kind


def _origin(source: str) -> "Origin | None":
    """None unless `source` is a summary.json."""
    if not _is_summary(source):
        return None
    from cosim.results.origin import read_origin

    return read_origin(Path(source))


def read_scenario(args: argparse.Namespace, source: str) -> "Scenario":
    """The scenario `source`, with `--set`, `--modelica`, `--seed` and a built-in `--method`, where there are any."""
    scenario = unchecked(source).check(changes(args), getattr(args, "modelica", ()))
    if getattr(args, "seed", None) is not None:
        scenario = replace(scenario, seed=args.seed)
    method = _method(args)
    return scenario.with_diagnosis(method=method) if isinstance(method, str) else scenario


def unchecked(source: str) -> "Unchecked":
    """The tables of a scenario file, a built-in scenario or a summary.json."""
    from cosim.scenario.reader import Unchecked

    if not _is_summary(source):
        return Unchecked.read(source)
    from cosim.results.origin import stored_tables

    return Unchecked(stored_tables(Path(source)), source, Path(source).parent)


def changes(args: argparse.Namespace) -> dict[str, Any]:
    """The values of `--set`, by their keys."""
    from cosim.scenario.changes import parse_value

    return {key: parse_value(text) for key, text in getattr(args, "set", ())}


def _method(args: argparse.Namespace) -> "str | UserMethod | None":
    from cosim.user_code import load_method

    return None if getattr(args, "method", None) is None else load_method(args.method)


def _is_summary(source: str) -> bool:
    return source.lower().endswith(".json")
