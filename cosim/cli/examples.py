"""List the built-in scenarios, or print one to start from: dcmg examples case1 > mine.toml"""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the scenario to print")


def execute(args: argparse.Namespace) -> None:
    from cosim.scenario import builtin_names, builtin_text

    if args.name is not None:
        print(builtin_text(args.name), end="")
        return
    width = max(map(len, builtin_names()))
    for name in builtin_names():
        print(f"{name:{width}}  {builtin_text(name).splitlines()[0].lstrip('# ')}")
