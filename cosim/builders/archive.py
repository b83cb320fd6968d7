"""FMU files of this project: a builder's files, and a manifest that says what they hold."""

import hashlib
import io
import json
import tempfile
import uuid
import zipfile
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

from cosim.builders import openmodelica
from cosim.builders.netlist import make_netlist
from cosim.paths import data_dir
from diag.grid import Grid

MANIFEST = "resources/dcmg.json"


@dataclass(frozen=True)
class Manifest:
    """What an FMU was built from.

    Attributes
    ----------
    sources, topology : hashes
    units, lines : the tag that stands for each name in the FMU's variables, in the grid's order
    """

    plant: str
    builder: str
    sources: str
    topology: str
    units: dict[str, str]
    lines: dict[str, str]


def read_manifest(fmu: Path) -> Manifest | None:
    """None for any FMU but this project's."""
    try:
        with zipfile.ZipFile(fmu) as archive:
            return Manifest(**json.loads(archive.read(MANIFEST)))
    except (OSError, KeyError, TypeError, ValueError, zipfile.BadZipFile):
        return None


def make_fmu(
    grid: Grid, plant: str, builder: str, stop: float = 0.2, step: float = 1e-5, platforms: Iterable[str] | None = None
) -> bytes:
    """Build an FMU whose start values are those of `grid`."""
    netlist = make_netlist(grid, plant, stop, step)
    with tempfile.TemporaryDirectory(prefix="dcmg-build-") as folder:
        if builder == "openmodelica":
            files = openmodelica.build(netlist, Path(folder))
        else:
            from cosim.builders import embedded  # Loads the Modelica front end, which a run does not need.

            files = embedded.build(netlist, Path(folder), platforms)
    manifest = Manifest(plant, builder, sources_hash(), topology_hash(grid), netlist.units, netlist.lines)
    files[MANIFEST] = json.dumps(asdict(manifest), indent=1).encode()
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in sorted(files):
            entry = zipfile.ZipInfo(name)  # It has a fixed date, so the same files give the same bytes.
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, files[name], zipfile.ZIP_DEFLATED, compresslevel=9)
    return buffer.getvalue()


def write_whole(path: Path, content: bytes) -> None:
    """Replace `path` in one go: nobody ever sees half of it."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def topology_hash(grid: Grid) -> str:
    ends = [(grid.index[line.source], grid.index[line.target]) for line in grid.lines]
    return _hash([repr((len(grid.units), ends))])


@cache
def sources_hash() -> str:
    """Of the Modelica package and the C runtime."""
    return _files_hash([*data_dir("modelica").rglob("*.mo"), *(data_dir("fmu") / "runtime").glob("*.[ch]")])


@cache
def builders_hash() -> str:
    """Of the builders' own code."""
    return _files_hash(Path(__file__).parent.rglob("*.py"))


def _files_hash(files: Iterable[Path]) -> str:
    return _hash(sorted(file.read_text(encoding="utf-8") for file in files))


def _hash(texts: list[str]) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:16]
