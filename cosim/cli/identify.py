"""Fit a grid's values to a recording. Writes parameters.csv, a fitted grid.toml and a report; exits 3 if none fit."""

import argparse
from pathlib import Path

from cosim.cli import diagnose, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    purpose = "a recording or a run's signals.csv; or several files of one capture, or several captures of one grid"
    parser.add_argument("recordings", type=Path, nargs="+", metavar="FILE", help=purpose)
    add_shared(parser, "results/FILE-identified")


def add_shared(parser: argparse.ArgumentParser, out: str) -> None:
    """All flags, which `dcmg trend` has too."""
    diagnose.add_grid(parser)
    options.add_set(parser)
    options.add_modelica(parser)
    purpose = "where the data is from; auto is switched, unless a run's summary.json says otherwise"
    parser.add_argument("--plant", choices=("auto", "switched", "averaged"), default="auto", help=purpose)
    options.add_summary_only(parser)
    options.add_output(parser, out)
    diagnose.add_reading(parser)


def execute(args: argparse.Namespace) -> int:
    scenario = options.read_scenario(args, args.grid)
    out = options.out_folder(args, str(args.recordings[0]), "-identified")

    from cosim.cli.console import console
    from cosim.jobs.diagnose import Job
    from cosim.jobs.identify.job import identify_into
    from cosim.recordings.recording import as_paths
    from cosim.results.files import FileOptions

    job = Job(as_paths(args.recordings), scenario, dict(args.map), diagnose.read_options(args), args.plant)
    with console(args.quiet) as screen:
        found = identify_into(out, FileOptions(args.summary_only, args.figures), job, screen)
        screen.say(found)
        if found.scenario and not args.summary_only:
            screen.say(f"Fitted grid: {out / 'grid.toml'}")
        screen.wrote(out, args.summary_only)
    return 0 if found.summary["fits"] else 3
