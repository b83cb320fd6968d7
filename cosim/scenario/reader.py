"""From a TOML file, or a built-in name, to a checked scenario."""

import codecs
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.scenario.campaign_table import read_campaign
from cosim.scenario.diagnosis_table import read_settings
from cosim.scenario.event_tables import read_events
from cosim.scenario.grid_tables import GRID_KEYS, SHARED_TABLES, read_grid
from cosim.scenario.loop_tables import read_protection, read_secondary
from cosim.scenario.map_tables import read_channels
from cosim.scenario.mismatch_tables import read_mismatches
from cosim.scenario.model import Scenario
from cosim.scenario.physics import check_grid
from cosim.scenario.table import Table, suggestion

BUILTIN = Path(__file__).parent / "builtin"
RUN_KEYS = (
    "stop",
    "sample_time",
    "seed",
    "grid",
    "diagnosis",
    "event",
    "mismatch",
    "map",
    "fmu_map",
    "campaign",
    "protection",
    "secondary",
)
MOST_BYTES = 20_000_000
MOST_SAMPLES = 10**10


def builtin_names() -> list[str]:
    """The names of the built-in scenarios."""
    return sorted(path.stem for path in BUILTIN.glob("*.toml"))


def builtin_text(name: str) -> str:
    """A built-in scenario's file."""
    if name not in builtin_names():
        raise InputError(f"{name}: no such built-in scenario; {suggestion(name, builtin_names())}")
    return (BUILTIN / f"{name}.toml").read_text(encoding="utf-8")


def load_scenario(source: str | os.PathLike[str] = "case1") -> Scenario:
    """Read and check a scenario file, or the built-in scenario of that name. Raises InputError."""
    path = _locate(str(source), Path())
    if path is None:
        raise InputError(f"{source}: no such file or built-in scenario; {suggestion(str(source), builtin_names())}")
    return scenario_from_dict(_parse(path, str(source)), str(source), path.parent)


def scenario_from_dict(data: Mapping[str, Any], source: str = "scenario", folder: Path = Path()) -> Scenario:
    """Check the tables of a scenario file, such as `scenario` in a `summary.json`. Raises InputError."""
    top = Table(data, source).allow((*RUN_KEYS, *GRID_KEYS))
    described = _with_grid(top, folder, ())
    grid = read_grid(described)
    stop, sample_time = top.number("stop", 0.2, "positive"), top.number("sample_time", 1e-5, "positive")
    if sample_time > stop:
        top.fail("sample_time", f"{sample_time:g} s is longer than the run, stop = {stop:g} s")
    if stop / sample_time > MOST_SAMPLES:
        top.fail("stop", f"{stop:g} s at this sample_time is more than the limit of {MOST_SAMPLES:.0e} samples")
    scenario = Scenario(
        grid=grid,
        events=read_events(top, grid, stop),
        stop=stop,
        sample_time=sample_time,
        seed=top.integer("seed", 0),
        diagnosis=read_settings(top.table("diagnosis")),
        mismatches=read_mismatches(top, grid),
        map=read_channels(described.table("map")),
        fmu_map=read_channels(described.table("fmu_map")),
        campaign=read_campaign(top.table("campaign"), grid, stop),
        source=source,
        protection=read_protection(top.table("protection"), grid),
        secondary=read_secondary(top.table("secondary"), grid, sample_time) if "secondary" in top else None,
    )
    check_grid(grid, described.source)
    return scenario


def _locate(name: str, folder: Path) -> Path | None:
    """A file comes before a built-in scenario of the same name, and a folder after it."""
    path = folder / name
    try:
        if not path.is_file() and name in builtin_names():
            return BUILTIN / f"{name}.toml"
        return path if path.exists() else None
    except (OSError, ValueError):
        return None


def _parse(path: Path, source: str) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}") from None
    if len(raw) > MOST_BYTES:
        raise InputError(f"{source}: is larger than the limit of {MOST_BYTES // 10**6} MB for a scenario file")
    try:
        text = raw.decode(_encoding(raw))
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{source}: line {line}: is neither UTF-8 nor UTF-16 text; save it as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: is not valid TOML: {error}") from None


def _encoding(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in raw[:2]:
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def _with_grid(top: Table, folder: Path, visited: tuple[Path, ...]) -> Table:
    """Follow `grid = ...`. Keys of this file's shared tables and maps replace that file's."""
    if "grid" not in top:
        return top
    name = top.text("grid")
    for key in ("unit", "bus", "line"):
        if key in top:
            top.fail(key, f"[[{key}]] cannot stand beside grid = {name!r}; keep one of them")
    path = _locate(name, folder)
    if path is None:
        top.fail("grid", f"{name!r} is no file or built-in scenario; {suggestion(name, builtin_names())}")
    if path.resolve() in visited:
        top.fail("grid", f"{name!r} leads back to this file")
    source = name if path.parent == BUILTIN else str(path)
    named = Table(_parse(path, source), source).allow((*RUN_KEYS, *GRID_KEYS))
    base = _with_grid(named, path.parent, (*visited, path.resolve()))
    merged = {key: {**base.table(key).data, **top.table(key).data} for key in (*SHARED_TABLES, "map", "fmu_map")}
    return Table({**base.data, **merged}, f"{top.source} (with the grid {base.source})")
