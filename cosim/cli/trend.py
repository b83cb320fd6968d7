"""Fit each of several recordings of one grid, and name the values that have moved. Writes trend.csv and a report."""

import argparse
from pathlib import Path

from cosim.cli import diagnose, identify, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recordings", type=Path, nargs="+", metavar="FILE", help="one recording each, oldest first")
    identify.add_shared(parser, "results/GRID-trend")


def execute(args: argparse.Namespace) -> None:
    scenario = options.read_scenario(args, args.grid)
    out = options.out_folder(args, args.grid, "-trend")

    from cosim.cli.console import console
    from cosim.jobs.diagnose import Job
    from cosim.jobs.trend.job import trend_into
    from cosim.results.files import FileOptions

    jobs = [Job((path,), scenario, dict(args.map), diagnose.read_options(args), args.plant) for path in args.recordings]
    with console(args.quiet) as screen:
        screen.say(trend_into(out, FileOptions(args.summary_only, args.figures), jobs, screen))
        screen.wrote(out, args.summary_only)
