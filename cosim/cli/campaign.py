"""Run a grid many times with random noise, parameters, loads and faults, and compare both methods' rates.
The scenario's [campaign] table sets the ranges. The same command resumes a campaign that was stopped."""

import argparse

from cosim.cli import options

MOST_WORKERS = 1024


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    purpose = "how many runs in all; more extend a campaign; default: the table's, or 500"
    parser.add_argument("--runs", type=options.whole_number(1), metavar="N", help=purpose)
    purpose = "local worker processes; default: one for each core"
    parser.add_argument("--workers", type=options.whole_number(1, MOST_WORKERS), metavar="N", help=purpose)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, such as tcp://HOST:8786")
    purpose = "do only the run with this number in runs.csv, with its full report, in DIR/run-N"
    parser.add_argument("--row", type=options.whole_number(0), metavar="N", help=purpose)
    parser.add_argument("--plant", choices=("switched", "averaged"), default="switched", help="default: switched")
    purpose = "only this line diagnosis; default: both, and with --row the file's"
    parser.add_argument("--method", choices=("paper", "two-ended"), help=purpose)
    options.add_seed(parser)
    options.add_output(parser, "results/SCENARIO-campaign")


def execute(args: argparse.Namespace) -> None:
    scenario, out = options.chosen_scenario(args), options.out_folder(args, args.scenario, "-campaign")

    from cosim.campaign.runner import Options, repeat_run, run_campaign
    from cosim.cli.console import console
    from cosim.results.verdict import verdict

    methods = (args.method,) if args.method else ("two-ended", "paper")
    chosen = Options(args.runs, args.plant, methods, args.workers, args.scheduler, args.figures)
    with console(args.quiet) as screen:
        if args.row is not None:
            summary, out = repeat_run(scenario, out, args.row, chosen, screen)
            screen.say(verdict(summary))
        else:
            summary = run_campaign(scenario, out, chosen, screen)
            from cosim.campaign.verdict import campaign_verdict

            screen.say(campaign_verdict(summary))
        screen.wrote(out)
