"""An FMU file: checked, described and unpacked."""

import hashlib
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import fmpy
from fmpy.model_description import ModelDescription, ModelVariable

from cosim.builders.archive import Manifest, read_manifest
from cosim.builders.variables import RATE
from cosim.errors import InputError
from cosim.paths import cache_dir
from cosim.plant.log import categories_without_tracing
from cosim.plant.typed import Aliases, give_aliases

MOST_BYTES = 4 * 10**9
ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError)


class Exchange(NamedTuple):
    """Of an FMU that runs by model exchange: how many states and event indicators it has, and its rate's number."""

    states: int
    rate: int
    indicators: int


class Binary(NamedTuple):
    """All that a process needs to load an FMU that is unpacked in `folder`. With `keep`, it stays loaded.

    With `once`, the FMU allows one instance in the life of a process.
    """

    archive: Path
    folder: Path
    library: str
    keep: bool
    version: int
    guid: str
    identifier: str
    log_categories: list[str]
    exchange: Exchange | None
    aliases: Aliases
    once: bool


@dataclass(frozen=True)
class Package:
    """What is known of an FMU before it is loaded.

    Attributes
    ----------
    manifest : None unless this project built the FMU
    library : the binary for this machine, within the archive
    steps_by_euler : whether OpenModelica has exported it without choosing a solver
    aliases : what the value references of the `variables` that are no 64-bit reals stand for
    """

    path: Path
    sha256: str
    description: ModelDescription
    variables: dict[str, ModelVariable]
    manifest: Manifest | None
    library: str
    steps_by_euler: bool
    aliases: Aliases

    @property
    def version(self) -> int:
        return int(self.description.fmiVersion[0])

    @property
    def by_exchange(self) -> bool:
        """This project's FMUs from OpenModelica run by model exchange, with the embedded builder's method."""
        return self.manifest is not None and self.manifest.builder == "openmodelica"

    def binary(self, folder: Path, keep: bool) -> Binary:
        about, exchange = self.description, None
        if self.by_exchange:
            rate = self.variables[RATE].valueReference
            exchange = Exchange(about.numberOfContinuousStates, rate, about.numberOfEventIndicators or 0)
        categories = categories_without_tracing([category.name for category in about.logCategories])
        identity = (self.version, about.guid, about.coSimulation.modelIdentifier)
        once = bool(about.coSimulation.canBeInstantiatedOnlyOncePerProcess)
        return Binary(self.path, folder, self.library, keep, *identity, categories, exchange, self.aliases, once)


def read_package(path: Path) -> Package:
    """Raises InputError unless `path` is an FMI 2 or FMI 3 co-simulation FMU that can run on this machine."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder, not an FMU; name the .fmu file")
        status = path.stat()
        return _read(path, path.absolute(), status.st_mtime_ns, status.st_size)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; the plant is 'switched', 'averaged' or the path of an FMU") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


@lru_cache(maxsize=8)
def _read(path: Path, *identity: object) -> Package:
    names = _list(path)
    try:
        description = fmpy.read_model_description(str(path), validate=False)
    except Exception as error:  # FMPy raises what it runs into, or a plain Exception.
        raise InputError(f"{path}: is a broken FMU: its modelDescription.xml cannot be read: {error}") from None
    if description.fmiVersion[0] not in "23":
        raise InputError(f"{path}: is an FMI {description.fmiVersion} FMU; export it for FMI 2 or FMI 3")
    if description.coSimulation is None:
        interface = "model exchange" if description.modelExchange else "scheduled execution"
        raise InputError(f"{path}: is for {interface} only, and has no solver; export it as a co-simulation FMU")
    with path.open("rb") as file:
        sha256 = hashlib.file_digest(file, "sha256").hexdigest()
    variables = {variable.name: variable for variable in description.modelVariables}
    euler = "OpenModelica" in (description.generationTool or "") and not any(x.endswith("_flags.json") for x in names)
    library, aliases = _library(path, description, names), give_aliases(description.modelVariables)
    return Package(path, sha256, description, variables, read_manifest(path), library, euler, aliases)


def _list(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            too_large = sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES
            names, damaged = list(map(_posix, archive.namelist())), None if too_large else archive.testzip()
    except ARCHIVE_ERRORS as error:
        raise InputError(f"{path}: is a broken archive, or no FMU: it cannot be read as a zip file ({error})") from None
    if too_large:
        raise InputError(f"{path}: unpacks to more than the limit of {MOST_BYTES // 10**9} GB")
    if damaged:
        raise InputError(f"{path}: is a broken archive: {damaged} is damaged")
    if "modelDescription.xml" not in names:
        raise InputError(f"{path}: is a broken archive, or no FMU: it holds no modelDescription.xml")
    return names


def _library(path: Path, description: ModelDescription, names: list[str]) -> str:
    """FMI 2 names a platform's folder without its processor, so the more exact FMI 3 name comes first."""
    file = f"{description.coSimulation.modelIdentifier}{fmpy.sharedLibraryExtension}"
    for folder in (fmpy.platform_tuple, fmpy.platform):
        if f"binaries/{folder}/{file}" in names:
            return f"binaries/{folder}/{file}"
    binaries = (PurePosixPath(name).parts for name in names if name.startswith("binaries/"))
    others = sorted({parts[1] for parts in binaries if len(parts) > 2})
    folder = fmpy.platform if description.fmiVersion[0] == "2" else fmpy.platform_tuple
    raise InputError(
        f"{path}: has no binary for this platform (binaries/{folder}/{file}); it has binaries for "
        f"{', '.join(others) or 'no platform'}. Export it again for {folder}, or if it holds its C sources, "
        "run `fmpy compile` on it"
    )


@contextmanager
def unpacked(package: Package, keep: bool) -> Iterator[Path]:
    """The FMU's files: in the cache to `keep` them for the next run, and else in a folder that is removed."""
    if not keep:
        with tempfile.TemporaryDirectory(prefix="dcmg-fmu-", ignore_cleanup_errors=True) as scratch:
            yield _extract(package, Path(scratch))
        return
    folder = cache_dir("unpacked") / package.sha256[:32]
    if folder.is_dir() and not _is_whole(package, folder):
        shutil.rmtree(folder, ignore_errors=True)
    if not folder.is_dir():
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            files = _extract(package, Path(scratch) / "fmu")
            with suppress(OSError):  # Another process got there first.
                files.rename(folder)
    yield folder


def _is_whole(package: Package, folder: Path) -> bool:
    """Loading a library that is cut short would end the process with SIGBUS."""
    with suppress(OSError), zipfile.ZipFile(package.path) as archive:
        used = (x for x in archive.infolist() if x.filename == package.library or x.filename.startswith("resources/"))
        return all(x.is_dir() or zlib.crc32((folder / x.filename).read_bytes()) == x.CRC for x in used)
    return False


def _extract(package: Package, folder: Path) -> Path:
    try:
        with zipfile.ZipFile(package.path) as archive:
            for entry in archive.infolist():
                entry.filename = _posix(entry.filename)
                if entry.filename.startswith("/") or ":" in entry.filename or ".." in entry.filename.split("/"):
                    raise ValueError(f"the path {entry.filename!r} leads out of the archive")
                if entry.filename:
                    archive.extract(entry, folder)
    except (*ARCHIVE_ERRORS, OSError) as error:
        raise InputError(f"{package.path}: cannot be unpacked: {error}") from None
    return folder.absolute()


def _posix(name: str) -> str:
    """Some tools on Windows write backslashes into an archive."""
    return name.replace("\\", "/").removeprefix("./")
