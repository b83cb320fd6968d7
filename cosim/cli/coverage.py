"""List the smallest fault that the default method would find at each place. Writes coverage.csv and a report."""

import argparse

from cosim.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    purpose = "a grid or scenario file, or a built-in name (see 'dcmg examples'); its events are left out"
    parser.add_argument("grid", metavar="GRID", help=purpose)
    options.add_set(parser)
    options.add_modelica(parser)
    parser.add_argument("--no-duty", action="store_true", help="the converters' duties will not be recorded")
    options.add_output(parser, "results/GRID-coverage", figures=False)


def execute(args: argparse.Namespace) -> None:
    scenario = options.read_scenario(args, args.grid)
    out = options.out_folder(args, args.grid, "-coverage")

    from cosim.cli.console import console
    from cosim.jobs.coverage.job import coverage_into

    with console(args.quiet) as screen:
        screen.say(coverage_into(out, scenario, not args.no_duty, screen))
        screen.wrote(out)
