"""The user's cache folder, which holds compiled kernels, FMUs and filter designs."""

import atexit
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

import platformdirs


def cache_dir(name: str) -> Path:
    """A writable folder in $DCMG_CACHE or the user's cache folder; failing that, one that lasts until exit."""
    folder = Path(os.environ.get("DCMG_CACHE") or platformdirs.user_cache_dir("dcmg-cosim")).absolute() / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = _scratch() / name
        folder.mkdir(exist_ok=True)
    return folder


def is_lasting(folder: Path) -> bool:
    """Whether a `cache_dir` outlives this process."""
    return not (_scratch.cache_info().currsize and folder.is_relative_to(_scratch()))


@cache
def _scratch() -> Path:
    folder = tempfile.mkdtemp(prefix="dcmg-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
