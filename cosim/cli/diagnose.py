"""Diagnose a recording (CSV or text, .mat, .xlsx, COMTRADE, .raw, .tdms, .mf4), and write a summary and a report."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from cosim.cli import options

if TYPE_CHECKING:
    from cosim.recordings import ReadOptions

DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
PREFIXES = ("V_", "It_", "v_", "d_", "Vdc_", "Ia_", "Ib_", "trip_", "probe_")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    purpose = "a file with the time, V_<node>, It_<unit> and, if recorded, d_<unit>; or several files of one capture"
    parser.add_argument("recordings", type=Path, nargs="+", metavar="FILE", help=purpose)
    add_grid(parser)
    options.add_method(parser)
    options.add_set(parser)
    options.add_modelica(parser)
    purpose = "where the data is from; auto goes by its ripple"
    parser.add_argument("--plant", choices=("auto", "switched", "averaged"), default="auto", help=purpose)
    parser.add_argument("--force", action="store_true", help="go on even if the data contradicts the grid file")
    options.add_summary_only(parser)
    options.add_verbose(parser)
    options.add_output(parser, "results/FILE-diagnosis")
    add_reading(parser)


def add_grid(parser: argparse.ArgumentParser) -> None:
    """`--grid` and `--map`."""
    purpose = "a grid or scenario file, or a built-in name; events are ignored"
    parser.add_argument("--grid", required=True, metavar="FILE", help=purpose)
    purpose = "a signal's or the time's column: V_1=CH3, It_1=-CH4*10, V_2=#5, V_3=C1.csv:Ampl, v_1=none; repeatable"
    parser.add_argument("--map", type=_assignment, action="append", default=[], metavar="SIGNAL=COLUMN", help=purpose)


def add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("for a file that is ambiguous")
    purpose = "the rows are this far apart, whatever a time column says"
    group.add_argument("--sample-time", type=float, metavar="SECONDS", help=purpose)
    group.add_argument(
        "--part", help="the sheet, the .mat variable, the TDMS group, or the number of an MDF group or SPICE run"
    )
    group.add_argument("--encoding", help="of a text file, such as shift_jis")
    group.add_argument("--decimal", choices=DECIMAL_MARKS, metavar="{point,comma}", help="the decimal mark")
    group.add_argument(
        "--keep-flat", action="store_true", help="take flat stretches as measured, never as clipped or stalled"
    )


def read_options(args: argparse.Namespace) -> "ReadOptions":
    """What the flags of `add_reading` say."""
    from cosim.recordings import ReadOptions

    return ReadOptions(args.sample_time, args.part, args.encoding, DECIMAL_MARKS.get(args.decimal), args.keep_flat)


def execute(args: argparse.Namespace) -> None:
    scenario = options.read_scenario(args, args.grid)
    method = options.chosen_method(args)
    out = options.out_folder(args, str(args.recordings[0]), "-diagnosis")

    from cosim.cli.console import console
    from cosim.jobs.diagnose import Job, diagnose_into
    from cosim.recordings.recording import as_paths
    from cosim.report.text.verdict import verdict
    from cosim.results.files import FileOptions

    job = Job(as_paths(args.recordings), scenario, dict(args.map), read_options(args), args.plant, args.force, method)
    with console(args.quiet) as screen:
        summary = diagnose_into(out, FileOptions(args.summary_only, args.figures), job, monitor=screen)
        screen.say(verdict(summary).text(args.verbose))
        screen.wrote(out, args.summary_only)


def _assignment(text: str) -> tuple[str, str]:
    """A unit's name may start with `=`, so the one that follows the signal's `_` does not divide."""
    at = text.find("=", text.find("_") + 2 if text.startswith(PREFIXES) else 1)
    if at < 0 or not text[at + 1 :].strip():
        raise argparse.ArgumentTypeError(f"must be SIGNAL=COLUMN, as in V_1=CH3, not {text!r}")
    return text[:at].strip(), text[at + 1 :]
