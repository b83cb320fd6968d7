"""The user's own Modelica: files and packages from `--modelica`."""

from collections.abc import Iterable
from pathlib import Path

from cosim.errors import InputError
from cosim.scenario import Scenario
from cosim.scenario.controllers import CONTROLLERS
from cosim.scenario.table import suggestion
from diag.grid import Grid, Unit


def user_controlled(grid: Grid) -> list[Unit]:
    """The units whose controller is a user's class."""
    return [unit for unit in grid.units if unit.control not in CONTROLLERS]


def user_roots(scenario: Scenario) -> tuple[Path, ...]:
    """Each single file, or the folder of each package, if the grid needs any. Raises InputError if it lacks them."""
    roots = tuple(dict.fromkeys(map(_root, scenario.modelica)))
    units = user_controlled(scenario.grid)
    if units and not roots:
        raise InputError(
            f"{scenario.source}: [[unit]] {units[0].name!r} control: {units[0].control!r} is no built-in controller "
            f"({suggestion(units[0].control, CONTROLLERS)}). If it is your class, give its file with --modelica"
        )
    return roots if units else ()


def user_files(roots: Iterable[Path]) -> list[Path]:
    return [file for root in roots for file in (sorted(root.rglob("*.mo")) if root.is_dir() else [root])]


def _root(given: Path) -> Path:
    path = Path(given).absolute()
    if not path.exists():
        raise InputError(f"{given}: no such file or package (--modelica)")
    if path.name == "package.mo":
        return path.parent
    if path.is_dir() and not (path / "package.mo").is_file():
        raise InputError(f"{given}: is a folder without a package.mo; give a .mo file or a package (--modelica)")
    if path.is_file() and path.suffix != ".mo":
        raise InputError(f"{given}: is not a Modelica file, whose name ends in .mo (--modelica)")
    return path
