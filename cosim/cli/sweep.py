"""Run a scenario once for each value of a key, or for each combination of several, and plot outcome and delay.
The same command resumes a sweep that was stopped."""

import argparse

from cosim.cli import options
from cosim.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    purpose = "a key as in --set, and its values: event.1.size=0.1,0.3,1; repeatable"
    parser.add_argument(
        "--over", type=options.assignment, action="append", required=True, metavar="KEY=A,B,C", help=purpose
    )
    options.add_methods(parser, "the file's, two-ended, and paper on a grid that it covers")
    options.add_plant(parser)
    options.add_workers(parser)
    options.add_seed(parser)
    options.add_verbose(parser)
    options.add_output(parser, "results/SCENARIO-sweep")


def execute(args: argparse.Namespace) -> None:
    from cosim.jobs.sweep.points import Points
    from cosim.scenario.changes import parse_values

    keys = [key for key, _ in args.over]
    if twice := [key for key in keys if keys.count(key) > 1]:
        raise InputError(f"--over {twice[0]}: is given twice; list all its values in one --over")
    options.check_repeatable(args, args.scenario)
    changes = options.changes(args) | ({} if args.seed is None else {"seed": args.seed})
    over = {key: parse_values(text) for key, text in args.over}
    points = Points.of(options.unchecked(args.scenario), over, changes, args.modelica)
    plant, out = options.chosen_plant(args, args.scenario), options.out_folder(args, args.scenario, "-sweep")

    from cosim.batch.batch import Options
    from cosim.cli.console import console
    from cosim.jobs.sweep.runner import sweep_into
    from cosim.jobs.sweep.verdict import sweep_verdict

    chosen = Options(None, plant, args.methods, args.workers, args.scheduler, args.figures)
    with console(args.quiet) as screen:
        screen.say(sweep_verdict(*sweep_into(out, points, chosen, screen)).text(args.verbose))
        screen.wrote(out)
