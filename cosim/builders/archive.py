"""FMU files of this project: a builder's files, and a manifest that says what they hold."""

import hashlib
import io
import json
import tempfile
import uuid
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

from cosim.builders import openmodelica
from cosim.builders.netlist import Netlist
from cosim.builders.user_code import user_files
from cosim.paths import data_dir
from cosim.scenario.controllers import CONTROLLERS
from diag.grid import Bus, Grid, Node

MANIFEST = "resources/dcmg.json"


@dataclass(frozen=True)
class Manifest:
    """What an FMU was built from.

    Attributes
    ----------
    sources, topology : hashes
    units, lines : the tag that stands for each node's and line's name in the FMU's variables, in the grid's order
    kinds, ends : what each node is, and the two nodes of each line. An FMU of format 1 has neither.
    user_code : a hash of the user's Modelica, if it holds any
    detailed : as for `Netlist`
    """

    plant: str
    builder: str
    sources: str
    topology: str
    units: dict[str, str]
    lines: dict[str, str]
    kinds: dict[str, str] | None = None
    ends: dict[str, list[str]] | None = None
    user_code: str | None = None
    detailed: bool = False


def read_manifest(fmu: Path) -> Manifest | None:
    """None for any FMU but this project's."""
    try:
        with zipfile.ZipFile(fmu) as archive:
            return Manifest(**json.loads(archive.read(MANIFEST)))
    except (OSError, KeyError, TypeError, ValueError, EOFError, zipfile.BadZipFile, zlib.error):
        return None


def is_whole(fmu: Path) -> bool:
    """Whether this is an FMU of this project, and each file in it has its checksum."""
    try:
        with zipfile.ZipFile(fmu) as archive:
            return archive.testzip() is None and read_manifest(fmu) is not None
    except (OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
        return False


def make_fmu(
    grid: Grid, netlist: Netlist, builder: str, platforms: Iterable[str] | None = None, cvode: bool = False
) -> bytes:
    """Build the FMU of the grid's netlist. `platforms` is for the embedded builder, and `cvode` for OpenModelica."""
    with tempfile.TemporaryDirectory(prefix="dcmg-build-") as folder:
        if builder == "openmodelica":
            files = openmodelica.build(netlist, Path(folder), cvode)
        else:
            from cosim.builders import embedded

            files = embedded.build(netlist, Path(folder), platforms)
    manifest = Manifest(
        *(netlist.plant, builder, sources_hash(), topology_hash(grid), netlist.units, netlist.lines),
        kinds={node.name: node_kind(node) for node in grid.nodes},
        ends={line.name: [line.source, line.target] for line in grid.lines},
        user_code=user_hash(netlist.modelica),
        detailed=netlist.detailed,
    )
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
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def node_kind(node: Node) -> str:
    """All that is fixed about a node when its FMU is built, in words."""
    if isinstance(node, Bus):
        return "a bus"
    fixed = {} if node.control in CONTROLLERS else node.parameters
    values = ", ".join(f"{key} = {fixed[key]!r}" for key in sorted(fixed))
    return f"a {node.topology} under {node.control}" + (f" with {values}" if values else "")


def topology_hash(grid: Grid) -> str:
    """Of the grid's structure. For the paper's kind of grid it is the hash that format 1 has."""
    ends = [(grid.index[line.source], grid.index[line.target]) for line in grid.lines]
    return _hash([repr((len(grid.nodes), ends)), *([] if grid.as_in_paper else map(node_kind, grid.nodes))])


def user_hash(roots: tuple[Path, ...]) -> str | None:
    return _files_hash(user_files(roots)) if roots else None


@cache
def sources_hash() -> str:
    """Of the Modelica package and the C runtime."""
    return _files_hash([*data_dir("modelica").rglob("*.mo"), *(data_dir("fmu") / "runtime").glob("*.[ch]")])


@cache
def builders_hash() -> str:
    """Of the builders' own code."""
    return _files_hash(Path(__file__).parent.rglob("*.py"))


def _files_hash(files: Iterable[Path]) -> str:
    return _hash(sorted(file.read_text(encoding="utf-8", errors="replace") for file in files))


def _hash(texts: list[str]) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:16]
