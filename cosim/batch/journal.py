"""`campaign.jsonl` or `sweep.jsonl`: what the job is, then each run as it ends. It is all that resuming needs."""

import json
import os
from array import array
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock, Timeout

from cosim.batch.rows import Row
from cosim.errors import InputError

FORMAT, LOCK = 1, ".campaign.lock"
Header = dict[str, Any]


class Journal:
    """Lines of JSON that are only ever appended. A torn or damaged line is skipped, and its run is done again.

    The file is made with its first run, so a campaign that never started leaves nothing behind.

    Parameters
    ----------
    header : under the key `job`, what must be the same to resume; and the `versions` that it begins with
    columns : the keys of a row
    runs : how many are wanted. Later ones stay in the file, unread.
    job : "campaign" or "sweep"
    required : the columns that every stored row has, if not all. The others are then None.
    """

    def __init__(
        self, folder: Path, header: Header, columns: list[str], runs: int, job: str, required: list[str] | None
    ) -> None:
        self.path, self.columns, self.runs, self.job = folder / f"{job}.jsonl", columns, runs, job
        self._required = set(required or columns)
        self._file: BinaryIO | None = None
        self._offsets, self._ok = array("q", [0]) * runs, bytearray(runs)
        self.beyond = 0
        stored = read_header(folder, job)
        self.header = stored or {"format": FORMAT, **header}
        if stored:
            check_same(folder, stored[job], header[job], job)
            self._scan()
        self._begun = stored is not None

    @property
    def done(self) -> int:
        """How many of the wanted runs have ended well."""
        return self._ok.count(1)

    def has(self, run: int) -> bool:
        """Whether this run has ended well."""
        return bool(self._ok[run])

    def to_do(self) -> Iterator[int]:
        """The runs that are missing, or that failed and get another try."""
        return (run for run, ok in enumerate(self._ok) if not ok)

    def add(self, row: Row) -> None:
        """Hand the row to the operating system at once, so that it outlives this process."""
        if self._file is None:
            self._file = self._open()
        self._note(row, self._file.tell())
        self._file.write(_line(self._whole(row)))
        self._file.flush()

    def rows(self) -> Iterator[Row]:
        """The latest record of each run, in the order of their numbers."""
        with self.path.open("rb") as file:
            for offset in filter(None, self._offsets):
                file.seek(offset)
                yield self._whole(json.loads(file.readline()))

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def _whole(self, row: Row) -> Row:
        return {name: row.get(name) for name in self.columns}

    def _open(self) -> BinaryIO:
        if not self._begun:
            self.path.write_bytes(_line(self.header))
        file = self.path.open("r+b")
        file.seek(-1, os.SEEK_END)
        if file.read(1) != b"\n":
            file.write(b"\n")
        return file

    def _scan(self) -> None:
        with self.path.open("rb") as file:
            offset = len(file.readline())
            for line in file:
                row = _parse(line)
                if row and self._required <= row.keys() and isinstance(row["run"], int) and row["run"] >= 0:
                    self._note(row, offset)
                offset += len(line)

    def _note(self, row: Row, offset: int) -> None:
        if row["run"] < len(self._offsets):
            self._offsets[row["run"]], self._ok[row["run"]] = offset, row["status"] == "ok"
        else:
            self.beyond = max(self.beyond, row["run"] + 1)


@contextmanager
def open_journal(
    folder: Path,
    header: Header,
    columns: list[str],
    runs: int,
    job: str = "campaign",
    required: list[str] | None = None,
) -> Iterator[Journal]:
    """The folder's journal, for this process alone. Raises InputError if it is of another job, or in use."""
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder}: another campaign or sweep is running in this folder; choose another --out"
        ) from None
    try:
        with closing(Journal(folder, header, columns, runs, job, required)) as journal:
            yield journal
    finally:
        with suppress(OSError):
            (folder / LOCK).unlink()
        lock.release()


def read_header(folder: Path, job: str = "campaign") -> Header | None:
    """The journal's first line. None if there is no journal, or it was cut off within that line."""
    path = folder / f"{job}.jsonl"
    try:
        with path.open("rb") as file:
            line = file.readline()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    opening = b'{"format":'
    if not line.endswith(b"\n") and opening.startswith(line[: len(opening)]):
        return None
    header = _parse(line) or {}
    if isinstance(found := header.get("format"), int) and found > FORMAT:
        raise InputError(f"{path}: format: {found} is newer than this release reads ({FORMAT}); upgrade dcmg-cosim")
    if not (isinstance(found, int) and all(isinstance(header.get(key), dict) for key in (job, "versions"))):
        raise InputError(f"{path}: line 1: is damaged, or this is no {job}'s journal; choose another --out")
    return header


def check_same(folder: Path, stored: dict[str, Any], asked: dict[str, Any], job: str = "campaign") -> None:
    """Refuse a job other than the folder's, naming the first thing that changed."""
    for key, then, now in _differences(stored, asked, ""):
        raise InputError(
            f"{folder}: holds a {job} with a different scenario or options, and cannot resume it: "
            f"{key} changed from {then} to {now}. Change it back, choose another --out, "
            f"or delete {folder / job}.jsonl to start again"
        )


def _differences(then: Any, now: Any, key: str) -> Iterator[tuple[str, str, str]]:
    if isinstance(then, dict) and isinstance(now, dict):
        for name in then | now:
            yield from _differences(then.get(name), now.get(name), f"{key} {name}".strip())
    elif _are_tables(then) and _are_tables(now) and len(then) == len(now):
        for number, pair in enumerate(zip(then, now, strict=True), 1):
            yield from _differences(pair[0], pair[1], f"{key} no. {number}")
    elif then != now:
        yield key, _shown(then), _shown(now)


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, dict) for item in value)


def _shown(value: Any) -> str:
    if _are_tables(value):
        return f"{len(value)} in all"
    return "none" if value is None else json.dumps(value, ensure_ascii=False)


def _line(record: dict[str, Any]) -> bytes:
    return json.dumps(record, separators=(",", ":"), allow_nan=False).encode() + b"\n"


def _parse(line: bytes) -> dict[str, Any] | None:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None
