"""Build a scenario's Modelica plant into an FMU whose start values are the scenario's grid."""

import argparse
import sys

from cosim.cli import options

EULER_WARNING = (
    "This omc cannot give the FMU the solver CVODE, so its co-simulation takes Euler steps. In another master it "
    "diverges in a short, and at steps much above 10 µs. Use it by model exchange there, or build it with "
    "--builder embedded. 'dcmg run' is not affected."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument("--plant", choices=("switched", "averaged"), default="switched", help="default: switched")
    options.add_builder(parser)
    options.add_output(parser, "results/SCENARIO-fmu", figures=False)


def execute(args: argparse.Namespace) -> None:
    scenario, out = options.chosen_scenario(args), options.out_folder(args, args.scenario, "-fmu")

    from cosim.builders import export_fmu
    from cosim.cli.console import Console
    from cosim.plant.package import read_package
    from cosim.results.folder import output_folder

    screen = Console(args.quiet)
    with output_folder(out) as folder:
        name = export_fmu(scenario, args.plant, args.builder, folder, screen.notify).name
    screen.say(out / name)
    if read_package(out / name).steps_by_euler:
        print(f"dcmg: warning: {EULER_WARNING}", file=sys.stderr)
