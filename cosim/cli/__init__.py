"""The `dcmg` command. Each module here is one subcommand, with `add_arguments(parser)` and `execute(args)`.

`execute` may return an exit status. A subcommand imports its heavy parts inside it, so that `dcmg --help`
answers at once.
"""

import argparse
import atexit
import contextvars
import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from cosim.errors import InputError, PlantError
from cosim.suggest import suggestion

COMMANDS = {
    "run": "co-simulate a scenario and diagnose it",
    "compare": "run a scenario on the averaged and the switched plant, and show why they differ",
    "diagnose": "diagnose a recording",
    "identify": "measure a grid's real values from a recording, and write a fitted grid file",
    "trend": "follow a grid's values over several recordings, and name what is ageing",
    "coverage": "list the smallest fault that a grid's sensors would show at each place, before it is built",
    "build": "build a scenario's Modelica plant into an FMU",
    "campaign": "measure detection and false-alarm rates over many random runs",
    "sweep": "run a scenario for each of some values, and plot outcome and delay",
    "check": "run scenarios as tests, and fail on a false alarm or a missed or late fault",
    "paper": "run every experiment of the paper, and judge its claims",
    "examples": "list the built-in scenarios, or print one to start from",
}


class _Parser(argparse.ArgumentParser):
    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """An unknown flag is refused by the command that lacks it, which knows what may have been meant."""
        namespace, unknown = super().parse_known_args(args, namespace)
        for word in (word.partition("=")[0] for word in unknown if word.startswith("--")):
            flags = [flag for action in self._actions for flag in action.option_strings if flag.startswith("--")]
            self.error(f"unknown flag {word}; {suggestion(word, flags)}")
        return namespace, unknown

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see '{self.prog} --help')\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> None:
        from importlib.metadata import version

        print(f"dcmg-cosim {version('dcmg-cosim')}")
        parser.exit()


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Gives 0 if done, 1 for a failure, 2 for bad input, 3 for a failed check, 130 on Ctrl-C."""
    argv = list(sys.argv[1:] if argv is None else argv)
    _prepare_process()
    status = 0
    try:
        args = _parser(argv).parse_args(argv)
        status = contextvars.copy_context().run(_execute, args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    except BrokenPipeError:  # The reader, such as `head`, has had enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except InputError as error:
        return _fail(str(error), 2)
    except PlantError as error:
        return _fail(str(error), 1)
    except Exception as error:
        if os.environ.get("DCMG_DEBUG"):
            raise
        return _fail(_unforeseen(error), 130 if _was_interrupt(error) else 1)
    return status


def _execute(args: argparse.Namespace) -> int:
    if getattr(args, "overwrite", False):
        from cosim.results.folder import OVERWRITE

        OVERWRITE.set(True)
    return args.execute(args) or 0


def _parser(argv: list[str]) -> argparse.ArgumentParser:
    parser = _Parser(prog="dcmg", description="Fault diagnosis for DC microgrids, tested against a switched plant.")
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    if argv and not argv[0].startswith("-") and argv[0] not in COMMANDS:
        hint = f"write 'dcmg run {argv[0]}'" if argv[0].endswith(".toml") else suggestion(argv[0], COMMANDS)
        parser.error(f"unknown COMMAND {argv[0]!r}; {hint}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=f"{purpose.capitalize()}.", allow_abbrev=False)
        if name in argv[:1]:
            module = import_module(f"cosim.cli.{name}")
            command.description = module.__doc__
            module.add_arguments(command)
            command.set_defaults(execute=module.execute)
    return parser


def _prepare_process() -> None:
    # The matrices are small: threads of the linear algebra library would only spin, and slow a campaign's workers.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Numba and Matplotlib make a million objects that live to the end. Searching them for garbage costs a second.
    gc.set_threshold(50_000, 10, 10)
    atexit.register(gc.freeze)
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # It warns of a home that cannot be written.
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:  # Not under nohup.
            signal.signal(signal.SIGHUP, signal.default_int_handler)


def _was_interrupt(error: BaseException | None) -> bool:
    """Ctrl-C inside compiled code or an import can surface as the cause of another error."""
    return error is not None and (
        isinstance(error, KeyboardInterrupt) or _was_interrupt(error.__cause__ or error.__context__)
    )


def _unforeseen(error: Exception) -> str:
    if _was_interrupt(error):
        return "interrupted"
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return f"internal error: {type(error).__name__}: {error} (DCMG_DEBUG=1 shows where)"


def _fail(message: str, status: int) -> int:
    print(f"dcmg: {message}", file=sys.stderr)
    return status
