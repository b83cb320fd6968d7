"""Co-simulate a scenario, diagnose it, and write the signals, estimates, summary and report."""

import argparse

from cosim.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    options.add_plant(parser)
    options.add_method(parser)
    options.add_seed(parser)
    options.add_builder(parser)
    options.add_summary_only(parser)
    options.add_verbose(parser)
    options.add_output(parser, "results/SCENARIO")


def execute(args: argparse.Namespace) -> None:
    scenario, out = options.chosen_scenario(args), options.out_folder(args, args.scenario)

    from cosim.cli.console import console
    from cosim.jobs.run import simulate_into
    from cosim.report.text.verdict import verdict
    from cosim.results.files import FileOptions
    from cosim.results.folder import output_folder

    plant, method = options.chosen_plant(args, args.scenario), options.chosen_method(args)
    with console(args.quiet) as screen:
        files = FileOptions(args.summary_only, args.figures)
        with output_folder(out, screen, files.names("signals.csv", "estimates.csv")) as folder:
            summary = simulate_into(folder, files, scenario, plant, method=method, builder=args.builder, monitor=screen)
        screen.say(verdict(summary).text(args.verbose))
        screen.wrote(out, args.summary_only)
