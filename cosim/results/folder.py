"""An output folder that takes a job's files whole, or not at all."""

import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from cosim.errors import InputError
from cosim.monitor import SILENT, Monitor

PARTIAL, LOCK, SUMMARY = ".dcmg-partial-", ".lock", "summary.json"
RESULTS = ("signals.csv", "estimates.csv", "report.html", "figures", "averaged", "switched")
STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def output_folder(out: str | os.PathLike[str], monitor: Monitor = SILENT) -> Iterator[Path]:
    """A hidden folder to write into. Its files move to `out` when the block ends well, `summary.json` last.

    On an error or Ctrl-C, `out` is left as it was. Files in it that the job does not write are never removed.
    """
    out = Path(out)
    made = [folder for folder in (out, *out.parents) if not os.path.lexists(folder)]
    try:
        with _staging(out) as staging:
            yield staging
            with uninterrupted():
                written = _publish(staging, out)
    except BaseException:
        for folder in made:
            with suppress(OSError):
                folder.rmdir()
        raise
    if older := [name for name in RESULTS if name not in written and (out / name).exists()]:
        monitor.notify(f"Left as they were, from an earlier job in {out}: {', '.join(older)}.")


def spare(source: Path, out: Path, names: Iterable[str]) -> None:
    """Refuse a job whose input `source` is one of the files `names` that it would write in `out`."""
    for name in names:
        if os.path.realpath(source) == str(out.resolve() / name):
            raise InputError(f"{source}: would be replaced by the result {name}; rename it, or choose another --out")


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and the other requests to stop until the block ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    handlers = {n: signal.signal(n, lambda n, _: caught.append(n)) for n in STOP_SIGNALS}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for pending in caught[:1]:
            signal.raise_signal(pending)


@contextmanager
def _staging(out: Path) -> Iterator[Path]:
    try:
        out.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=PARTIAL, dir=out))
    except OSError as error:
        cause = "it is a file" if out.is_file() else error.strerror
        raise InputError(f"{out}: cannot be used as the output folder (--out): {cause}") from None
    try:
        with FileLock(staging / LOCK):
            _remove_abandoned(out, staging)
            yield staging
    finally:
        with uninterrupted():
            shutil.rmtree(staging, ignore_errors=True)


def _remove_abandoned(out: Path, own: Path) -> None:
    """A job that was killed outright leaves its folder behind, with the lock free."""
    for lock in out.glob(f"{PARTIAL}*/{LOCK}"):
        if lock.parent != own:
            with suppress(Timeout, OSError):
                with FileLock(lock, timeout=0):
                    pass
                shutil.rmtree(lock.parent)


def _publish(staging: Path, out: Path) -> set[str]:
    """Move the files over, and give the names of those at the top."""
    files = [path.relative_to(staging) for path in staging.rglob("*") if path.is_file() and path.name != LOCK]
    for file in files:
        in_the_way = [folder for folder in file.parents if (out / folder).is_file()]
        if in_the_way or (out / file).is_dir():
            blocker = out / (in_the_way[0] if in_the_way else file)
            raise InputError(f"{blocker}: is in the way of the result {file}; move it, or choose another --out")
    for file in sorted(files, key=lambda file: (file.name == SUMMARY, -len(file.parts))):
        (out / file).parent.mkdir(parents=True, exist_ok=True)
        (staging / file).replace(out / file)
    return {file.parts[0] for file in files}
