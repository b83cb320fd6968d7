"""Run scenarios as tests, and write junit.xml with one test case for each. Exits 3 if one has a false alarm,
or a fault that is missed or found later than its key 'within' allows."""

import argparse
import sys
from pathlib import Path

from cosim.cli import options

FAILED = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    purpose = "scenario files, built-in names or summary.json files"
    parser.add_argument("scenarios", nargs="+", metavar="SCENARIO", help=purpose)
    options.add_set(parser)
    options.add_modelica(parser)
    options.add_plant(parser)
    options.add_method(parser)
    options.add_seed(parser)
    options.add_builder(parser)
    options.add_summary_only(parser)
    options.add_output(parser, "results/check")


def execute(args: argparse.Namespace) -> int:
    tests = [(options.chosen_scenario(args, source), options.chosen_plant(args, source)) for source in args.scenarios]
    method, out = options.chosen_method(args), args.out or Path("results") / "check"

    from cosim.cli.console import console
    from cosim.errors import InputError
    from cosim.jobs.check.job import check_into, tally
    from cosim.results.files import FileOptions

    with console(args.quiet) as screen:
        cases = []
        for case in check_into(out, FileOptions(args.summary_only, args.figures), tests, method, args.builder, screen):
            cases.append(case)
            if case.error or (case.problems and args.quiet):
                print(f"dcmg: {case}", file=sys.stderr)
            else:
                screen.say(case)
        screen.say(f"{tally(cases)} Test report: {out / 'junit.xml'}")
    if errors := [case.error for case in cases if case.error]:
        return 2 if any(isinstance(error, InputError) for error in errors) else 1
    return FAILED if any(case.problems for case in cases) else 0
