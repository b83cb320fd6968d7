"""Where the package's data and the user's cache are."""

from pathlib import Path

from diag.kernels.cache import cache_dir, is_lasting

__all__ = ["cache_dir", "data_dir", "is_lasting"]


def data_dir(name: str) -> Path:
    """The folder `modelica` or `fmu`: inside the installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parent
    beside = package.parent / name
    return beside if (package.parent / "pyproject.toml").is_file() and beside.is_dir() else package / "data" / name
