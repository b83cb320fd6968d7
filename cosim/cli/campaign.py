"""Run a grid many times with random noise, parameters, loads and faults, and compare the methods' rates.
The scenario's [campaign] table sets the ranges. The same command resumes a campaign that was stopped."""

import argparse

from cosim.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    purpose = "how many runs in all; more extend a campaign; default: the table's, or 500"
    parser.add_argument("--runs", type=options.whole_number(1), metavar="N", help=purpose)
    options.add_workers(parser)
    purpose = "do only the run with this number in runs.csv, with its full report, in DIR/run-N"
    parser.add_argument("--row", type=options.whole_number(0), metavar="N", help=purpose)
    parser.add_argument("--plant", choices=("switched", "averaged"), default="switched", help="default: switched")
    options.add_methods(parser, "two-ended, and paper on a grid that it covers; with --row, the file's")
    purpose = "also write each run's samples with their labels, as Parquet files in DIR/dataset"
    parser.add_argument("--dataset", action="store_true", help=purpose)
    options.add_seed(parser)
    options.add_verbose(parser)
    options.add_output(parser, "results/SCENARIO-campaign")


def execute(args: argparse.Namespace) -> None:
    keys = {key.partition(".")[0] for key, _ in args.set}
    if "stop" in keys and "event" not in keys and "event" in options.unchecked(args.scenario).tables:
        args.set = [*args.set, ("event", "none")]  # The draws replace them, so they need not fit the new stop.
    scenario, out = options.chosen_scenario(args), options.out_folder(args, args.scenario, "-campaign")

    from cosim.batch.batch import Options
    from cosim.cli.console import console
    from cosim.jobs.campaign.runner import campaign_into, repeat_run
    from cosim.report.text.verdict import verdict

    chosen = Options(args.runs, args.plant, args.methods, args.workers, args.scheduler, args.figures, args.dataset)
    with console(args.quiet) as screen:
        if args.row is not None:
            for run, folder in repeat_run(scenario, out, args.row, chosen, screen):
                screen.say(verdict(run).text(args.verbose))
                screen.wrote(folder)
            return
        summary = campaign_into(out, scenario, chosen, screen)
        from cosim.jobs.campaign.verdict import campaign_verdict

        screen.say(campaign_verdict(summary).text(args.verbose))
        if args.dataset:
            screen.say(f"Simulated data set: {out / 'dataset'}")
        screen.wrote(out)
