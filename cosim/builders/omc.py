"""Finding OpenModelica's compiler, `omc`, and running it with the tools that came with it."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from cosim.builders.tool import run_tool
from cosim.errors import PlantError

INSTALL = "micromamba create -n openmodelica -c conda-forge openmodelica"
# What omc calls, each with the programs that can serve as it.
TOOLS = {
    "a C compiler": ("cc", "gcc", "clang", "x86_64-conda-linux-gnu-cc"),
    "make": ("make", "mingw32-make"),
    "zip": ("zip",),
    "CMake": ("cmake",),
}


def find_omc() -> Path | None:
    """The omc on PATH; or else that of $OPENMODELICAHOME, or of a conda environment, which need not be active."""
    found = (shutil.which("omc", path=folder) for folder in (None, *(home / "bin" for home in _homes())))
    return next((Path(omc).absolute() for omc in found if omc), None)


def required_omc() -> Path:
    """Raises PlantError without one."""
    if (omc := find_omc()) is None:
        raise PlantError(
            "OpenModelica's omc is not on PATH, in $OPENMODELICAHOME or in a conda environment. "
            f"Install it, for example with '{INSTALL}', or use --builder embedded"
        )
    return omc


def run_omc(script: str, folder: Path) -> str:
    """Run the commands `script` in `folder`, and give what omc printed. It exits with 0 even if a command fails."""
    (folder / "commands.mos").write_text(script, encoding="utf-8")
    omc = required_omc()
    return run_tool("OpenModelica (omc)", [str(omc), "commands.mos"], folder, os.environ | {"PATH": _path_for(omc)})


def missing_tools() -> list[str]:
    path = _path_for(required_omc())
    return [tool for tool, programs in TOOLS.items() if not any(shutil.which(name, path=path) for name in programs)]


def _path_for(omc: Path) -> str:
    """conda-forge's omc calls a compiler, CMake, make and zip that lie beside it, by their names alone."""
    folder, path = omc.resolve().parent, os.environ.get("PATH", os.defpath)
    return f"{folder}{os.pathsep}{path}" if (folder.parent / "conda-meta").is_dir() else path


def _homes() -> Iterator[Path]:
    """conda, mamba and micromamba list each environment that they make in one file, the newest last."""
    yield from (Path(home) for name in ("OPENMODELICAHOME", "CONDA_PREFIX") if (home := os.environ.get(name)))
    yield Path(sys.base_prefix)
    with suppress(OSError, RuntimeError):  # No such list, or no home folder.
        listed = os.fsdecode((Path.home() / ".conda" / "environments.txt").read_bytes()).splitlines()
        yield from (Path(home) for home in reversed(listed) if Path(home).is_absolute())
