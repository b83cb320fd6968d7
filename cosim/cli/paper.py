"""Run every experiment of the paper on both plants, and judge each of its claims."""

import argparse

from cosim.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_seed(parser)
    purpose = "noise seeds for the mean error that the bounds are checked against; default: 24"
    parser.add_argument("--seeds", type=options.whole_number(3, 1000), default=24, metavar="N", help=purpose)
    options.add_output(parser, "results/paper")


def execute(args: argparse.Namespace) -> None:
    from cosim.cli.console import console
    from cosim.jobs.paper.job import reproduce_into
    from cosim.results.folder import output_folder

    out = options.out_folder(args, "paper")
    with console(args.quiet) as screen:
        with output_folder(out, screen, ("summary.json", "report.html")) as folder:
            verdict = reproduce_into(folder, args.seed or 0, args.seeds, args.figures, screen)
        screen.say(verdict)
        screen.wrote(out)
