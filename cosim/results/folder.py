"""An output folder that takes a job's files whole, or not at all."""

import errno
import os
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from filelock import FileLock, Timeout

from cosim.errors import InputError
from cosim.monitor import SILENT, Monitor
from cosim.results.authorship import is_result, listing

PARTIAL, LOCK, SUMMARY = ".dcmg-partial-", ".lock", "summary.json"
RESULTS = ("signals.csv", "estimates.csv", "runs.csv", "report.html", "figures", "dataset", "averaged", "switched")
NO_ROOM = (errno.EFBIG, errno.ENOSPC, errno.EDQUOT)
MOST_NAMED = 12
# Whether the user lets jobs replace files that no job wrote.
OVERWRITE = ContextVar("overwrite", default=False)
STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def output_folder(out: str | os.PathLike[str], monitor: Monitor = SILENT, writes: Iterable[str] = ()) -> Iterator[Path]:
    """A hidden folder to write into. Its files move to `out` when the block ends well, `summary.json` last.

    On an error or Ctrl-C, `out` is left as it was. Files in it that the job does not write are never removed,
    and those that no job wrote are never replaced. The names in `writes` are checked for that before the work begins.
    """
    out = Path(out)
    for name in writes:
        refuse_foreign(out, Path(name))
    earlier = listing(out) or []
    made = [folder for folder in (out, *out.parents) if not os.path.lexists(folder)]
    try:
        with _staging(out) as staging, _naming_full_file(out, staging):
            yield staging
            with uninterrupted():
                written = _publish(staging, out)
    except BaseException:
        for folder in made:
            with suppress(OSError):
                folder.rmdir()
        raise
    if older := _stale(out, earlier, written):
        more = f" and {len(older) - MOST_NAMED} more" if len(older) > MOST_NAMED else ""
        monitor.notify(f"Left as they were, from an earlier job in {out}: {', '.join(older[:MOST_NAMED])}{more}.")


def refuse_foreign(out: Path, file: Path, new: Path | None = None) -> None:
    """Raises InputError if `out / file` is there, and no job wrote it. `new` is what would replace it."""
    if (out / file).is_file() and not OVERWRITE.get() and not is_result(out, file, new):
        raise InputError(
            f"{out / file}: would be replaced, but no dcmg job wrote it; "
            "move it, choose another --out, or add --overwrite"
        )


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


@contextmanager
def _naming_full_file(out: Path, staging: Path) -> Iterator[None]:
    """A write that finds no room does not say into which file. It is the largest of those that the job has written."""
    started = time.time() - 1
    try:
        yield
    except OSError as error:
        if error.errno not in NO_ROOM or error.filename:
            raise
        files = (path for path in (*staging.rglob("*"), *out.iterdir()) if path.is_file() and path.name != LOCK)
        path = max((x for x in files if x.stat().st_mtime > started), key=lambda x: x.stat().st_size, default=out)
        path = out / path.relative_to(staging) if path.is_relative_to(staging) else path
        raise OSError(error.errno, os.strerror(error.errno), str(path)) from None


def _stale(out: Path, earlier: Iterable[str], written: set[Path]) -> list[str]:
    """The results of earlier jobs that this one has not replaced. `earlier` is what the last one listed."""
    tops = {file.parts[0] for file in written}
    names = (name for name in dict.fromkeys((*RESULTS, *earlier)) if name not in tops and (out / name).exists())
    stale = [name for name in names if name in earlier or (out / name).is_dir() or is_result(out, Path(name))]
    for folder in sorted({file.parent for file in written if file.parent.name == "figures"}):
        figures = (path.relative_to(out) for path in sorted((out / folder).iterdir()))
        stale += [file.as_posix() for file in figures if file not in written and is_result(out, file)]
    return stale


def _publish(staging: Path, out: Path) -> set[Path]:
    """Move the files over, and give their paths within `out`."""
    files = [path.relative_to(staging) for path in staging.rglob("*") if path.is_file() and path.name != LOCK]
    for file in files:
        in_the_way = [folder for folder in file.parents if (out / folder).is_file()]
        if in_the_way or (out / file).is_dir():
            blocker = out / (in_the_way[0] if in_the_way else file)
            raise InputError(f"{blocker}: is in the way of the result {file}; move it, or choose another --out")
        refuse_foreign(out, file, staging / file)
    for file in sorted(files, key=lambda file: (file.name == SUMMARY, -len(file.parts))):
        (out / file).parent.mkdir(parents=True, exist_ok=True)
        (staging / file).replace(out / file)
    return set(files)
