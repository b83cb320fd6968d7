"""From a TOML file, or a built-in name, to a checked scenario."""

import codecs
import os
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from cosim.errors import InputError
from cosim.scenario.campaign_table import read_campaign
from cosim.scenario.changes import MAPS, plain, set_value
from cosim.scenario.diagnosis_table import read_settings
from cosim.scenario.event_tables import read_events
from cosim.scenario.grid_tables import GRID_KEYS, SHARED_TABLES, read_grid
from cosim.scenario.loop_tables import read_protection, read_secondary
from cosim.scenario.map_tables import read_channels
from cosim.scenario.mismatch_tables import read_mismatches
from cosim.scenario.model import Scenario
from cosim.scenario.physics import check_grid
from cosim.scenario.probes import check_probes, with_probe_frequencies
from cosim.scenario.table import Table, suggestion
from diag.settings import ALPHA, PAPER_ALPHA

Paths: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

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


@dataclass(frozen=True)
class Unchecked:
    """A scenario's tables as they were written. `grid = ...` is looked for in `folder`."""

    tables: Mapping[str, Any]
    source: str = "scenario"
    folder: Path = Path()

    @classmethod
    def read(cls, source: str | os.PathLike[str] | Mapping[str, Any]) -> "Unchecked":
        """From a file, a built-in name or the tables themselves."""
        if isinstance(source, Mapping):
            return cls(source)
        path = _locate(str(source), Path())
        if path is None:
            raise InputError(f"{source}: no such file or built-in scenario; {_near(str(source), Path())}")
        return cls(_parse(path, str(source)), str(source), path.parent)

    def check(self, changes: Mapping[str, Any] | None = None, modelica: Paths = (), physics: bool = True) -> Scenario:
        """The scenario, with `changes` in place of its own values and of those of the grid that it names.

        Without `physics`, the grid need not have a stable operating point.
        """
        changes, paths = dict(changes or {}), modelica_paths(modelica)
        try:
            top, described = self._changed(changes)
            scenario = _scenario(top, described, paths)
            if physics:
                check_grid(scenario.grid, described.source)
                check_probes(scenario.grid, scenario.sample_time, described.source)
            return scenario
        except InputError as error:
            if not changes:
                raise
            listed = ", ".join(f"{key}={'none' if value is None else value}" for key, value in changes.items())
            raise InputError(f"{error} (with {listed})") from None

    def standalone(self, changes: Mapping[str, Any] | None = None) -> "Unchecked":
        """The changed tables, with those of the grid that they name in place of the name."""
        top, described = self._changed(dict(changes or {}))
        of_grid = {key: value for key, value in described.data.items() if key in (*GRID_KEYS, *MAPS)}
        return Unchecked({key: value for key, value in top.data.items() if key != "grid"} | of_grid, self.source)

    def _changed(self, changes: dict[str, Any]) -> tuple[Table, Table]:
        """The file's own tables, and those that describe its grid."""
        own = plain(self.tables)
        if "grid" in changes:
            own["grid"] = plain(changes["grid"])
        if "diagnosis.alpha" in changes:
            _drop_default_alphas(own.get("diagnosis"))
        top = Table(own, self.source).allow((*RUN_KEYS, *GRID_KEYS))
        named = _with_grid(top, Path() if "grid" in changes else self.folder, ())
        described = own if named is top else dict(named.data)
        for key, value in changes.items():
            try:
                set_value(described if key.partition(".")[0] in (*GRID_KEYS, *MAPS) else own, key, value)
            except InputError as error:
                raise InputError(f"{self.source}: {error}") from None
        return top.allow((*RUN_KEYS, *GRID_KEYS)), Table(described, named.source)


def load_scenario(
    source: str | os.PathLike[str] | Mapping[str, Any] = "case1",
    *,
    changes: Mapping[str, Any] | None = None,
    modelica: Paths = (),
) -> Scenario:
    """Read and check a scenario. Raises InputError.

    Parameters
    ----------
    source : a scenario file, a built-in name, or a dict with the tables of a file
    changes : values in place of the file's, as `--set` gives them: `{"stop": 0.1, "unit.dg1.C_t": 2e-3}`
    modelica : your `.mo` files or packages, for `control = "Name"`

    Examples
    --------
    >>> from cosim import load_scenario
    >>> load_scenario("case1", changes={"line.1.R": 0.08}).grid.lines[0].R
    0.08
    """
    return Unchecked.read(source).check(changes, modelica)


def scenario_from_dict(data: Mapping[str, Any], source: str = "scenario", folder: Path = Path()) -> Scenario:
    """Check the tables of a scenario file, such as `scenario` in a `summary.json`. Raises InputError."""
    return Unchecked(data, source, folder).check()


def _scenario(top: Table, described: Table, modelica: tuple[Path, ...]) -> Scenario:
    _refuse_code(top.table("diagnosis"))
    grid = with_probe_frequencies(read_grid(described))
    stop, sample_time = top.number("stop", 0.2, "positive"), top.number("sample_time", 1e-5, "positive")
    if sample_time > stop:
        top.fail("sample_time", f"{sample_time:g} s is longer than the run, stop = {stop:g} s")
    if stop / sample_time > MOST_SAMPLES:
        top.fail("stop", f"{stop:g} s at this sample_time is more than the limit of {MOST_SAMPLES:.0e} samples")
    return Scenario(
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
        source=top.source,
        protection=read_protection(top.table("protection"), grid),
        secondary=read_secondary(top.table("secondary"), grid, sample_time) if "secondary" in top else None,
        modelica=modelica,
    )


def _drop_default_alphas(diagnosis: Any) -> None:
    """A summary spells both out. Left there, `paper_alpha` would hide a new `alpha` from the paper's method."""
    if isinstance(diagnosis, dict) and (diagnosis.get("alpha"), diagnosis.get("paper_alpha")) == (ALPHA, PAPER_ALPHA):
        del diagnosis["alpha"], diagnosis["paper_alpha"]


def _refuse_code(diagnosis: Table) -> None:
    method = diagnosis.data.get("method")
    if isinstance(method, str) and (":" in method or method.endswith(".py")):
        diagnosis.fail("method", f"a scenario cannot load code; if you trust {method!r}, give it with --method")


def modelica_paths(given: Paths) -> tuple[Path, ...]:
    paths = [Path(given)] if isinstance(given, str | os.PathLike) else [Path(path) for path in given]
    for path in paths:
        if not path.exists():
            raise InputError(f"--modelica: {path}: no such file or folder")
    return tuple(dict.fromkeys(path.absolute() for path in paths))


def _near(name: str, folder: Path) -> str:
    """The built-in scenario, or the file beside the missing one, that `name` resembles."""
    beside: list[str] = []
    with suppress(OSError, ValueError):
        beside = [str(Path(name).with_name(path.name)) for path in sorted((folder / name).parent.glob("*.toml"))]
    return suggestion(name, [*beside, *builtin_names()])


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
        top.fail("grid", f"{name!r} is no file or built-in scenario; {_near(name, folder)}")
    if path.resolve() in visited:
        top.fail("grid", f"{name!r} leads back to this file")
    source = name if path.parent == BUILTIN else str(path)
    named = Table(_parse(path, source), source).allow((*RUN_KEYS, *GRID_KEYS))
    base = _with_grid(named, path.parent, (*visited, path.resolve()))
    merged = {key: {**base.table(key).data, **top.table(key).data} for key in (*SHARED_TABLES, *MAPS)}
    return Table({**base.data, **merged}, f"{top.source} (with the grid {base.source})")
