"""Whether a job wrote a file, so that another job may replace it.

The usual results are known by their content. That holds for those of every release, and also after a later summary
has stopped listing them. Any other file is a job's if the summary beside it lists it.
"""

import filecmp
import re
import zipfile
from contextlib import suppress
from pathlib import Path

from cosim.errors import InputError
from cosim.results.summary_file import NAME, read_summary

HEAD_BYTES = 2**20
# What the start of each usual result holds.
MARKS = {
    "report.html": rb'\A<!DOCTYPE html>.*?<link rel="icon" href="data:,">\s*<style>\s*body (> \.dcmg|\{ font: 16px)',
    "signals.csv": rb'\Atime,[^\n]*,"?(fa|fI|P)_',
    "estimates.csv": rb"\Atime(,[^\n]*\b(fa|fI|P|r)_|\r?\n)",
    "runs.csv": rb"\Arun,[^\n]*\bstatus\b",
    "parameters.csv": rb"\Akey,stated,value,low,high",
    "trend.csv": rb"\Afile,key,stated,value,low,high",
    "junit.xml": rb'<testsuites name="dcmg check"',
    "labels.csv": rb"\A(?=[^\n]*\brun\b)(?=[^\n]*\bfile\b)[^\n]*\bsimulated\b",
}
# A user's method names its own estimates, and a user's FMU may give no true values.
OPEN_HEADERS = ("signals.csv", "estimates.csv")


def is_result(out: Path, file: Path, new: Path | None = None) -> bool:
    """Whether a job wrote `out / file`. `new` is what would replace it."""
    path = out / file
    try:
        if new and filecmp.cmp(path, new, shallow=False):
            return True
        if file.name == NAME:
            return listing(path.parent) is not None
        if file.suffix == ".fmu":
            return _is_our_fmu(path)
        head, names = _head(path), listing(out)
        listed = file.parts[0] in (names or ()) or file.name in (listing(path.parent) or ())
        if file.name in MARKS:
            known = re.search(MARKS[file.name], head, re.DOTALL) is not None
            return known or (listed and file.name in OPEN_HEADERS and head.startswith(b"time,"))
        if file.suffix in (".svg", ".pdf"):
            return names is not None and b"Matplotlib" in path.read_bytes()
        if file.suffix == ".mo":
            return re.match(rb'model \w+ "A DC microgrid of \d+ ', head) is not None
        return listed or (new is not None and _begins_alike(head, _head(new), file))
    except OSError:
        return False


def listing(folder: Path) -> list[str] | None:
    """What the last job wrote into the folder beside its summary; None if it holds no summary of a job."""
    with suppress(InputError):
        summary = read_summary(folder / NAME)
        if "files" in summary.content or "versions" in summary.content:
            return summary.files
    return None


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def _begins_alike(old: bytes, new: bytes, file: Path) -> bool:
    """With the same header of a table, the same title of a text, or the same line that names this program."""
    line = new.partition(b"\n")[0]
    return line == old.partition(b"\n")[0] and (file.suffix in (".csv", ".md") or b"dcmg" in line)


def _is_our_fmu(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            ours = b'generationTool="dcmg' in archive.read("modelDescription.xml")
            return ours or "resources/dcmg.json" in archive.namelist()
    except (OSError, KeyError, zipfile.BadZipFile):
        return False
