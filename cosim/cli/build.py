"""Build a scenario's Modelica plant into an FMU whose start values are the scenario's grid."""

import argparse

from cosim.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument("--plant", choices=("switched", "averaged"), default="switched", help="default: switched")
    options.add_builder(parser)
    options.add_output(parser, "results/SCENARIO-fmu", figures=False)


def execute(args: argparse.Namespace) -> None:
    scenario, out = options.chosen_scenario(args), options.out_folder(args, args.scenario, "-fmu")

    from cosim.builders import export_fmu
    from cosim.cli.console import Console
    from cosim.results.folder import output_folder

    screen = Console(args.quiet)
    with output_folder(out) as folder:
        name = export_fmu(scenario, args.plant, args.builder, folder, screen.notify).name
    screen.say(out / name)
