"""Run a scenario on the averaged and the switched plant with the same noise, and show what makes them differ."""

import argparse

from cosim.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    options.add_method(parser)
    options.add_seed(parser)
    options.add_builder(parser)
    options.add_summary_only(parser)
    options.add_output(parser, "results/SCENARIO-compare")


def execute(args: argparse.Namespace) -> None:
    scenario, out = options.chosen_scenario(args), options.out_folder(args, args.scenario, "-compare")
    method = options.chosen_method(args)

    from cosim.cli.console import console
    from cosim.jobs.compare.job import compare_into
    from cosim.results.files import FileOptions
    from cosim.results.folder import output_folder

    with console(args.quiet) as screen:
        files = FileOptions(args.summary_only, args.figures)
        with output_folder(out, screen, files.names()) as folder:
            study = compare_into(folder, files, scenario, args.builder, screen, method=method)
        screen.say(study.verdict())
        screen.wrote(out, args.summary_only)
