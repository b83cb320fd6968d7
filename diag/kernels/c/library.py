"""C text to a loaded library, through a cache on disk."""

import ctypes
import hashlib
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from diag.kernels.cache import cache_dir

# Without fused multiply-adds, C rounds as Python does.
FLAGS = ("-std=c99", "-O2", "-fno-math-errno", "-ffp-contract=off", "-shared")
SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")


def load(source: str) -> ctypes.CDLL:
    """A library is named by the hashes of its source and of itself, so one that is damaged is never loaded."""
    folder, key = cache_dir("kernels"), _digest(f"{source}{FLAGS}{sys.platform}{platform.machine()}".encode())
    for path in folder.glob(f"{key}-*{SUFFIX}"):
        if path.stem == f"{key}-{_digest(path.read_bytes())}":
            return ctypes.CDLL(str(path))
    with tempfile.TemporaryDirectory(dir=folder) as work:
        built = _compile(source, Path(work))
        return ctypes.CDLL(str(built.replace(folder / f"{key}-{_digest(built.read_bytes())}{SUFFIX}")))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]


def _compile(source: str, work: Path) -> Path:
    (work / "kernel.c").write_text(source, encoding="utf-8")
    caches = {"ZIG_GLOBAL_CACHE_DIR": str(cache_dir("zig")), "ZIG_LOCAL_CACHE_DIR": str(work / "zig")}
    failure = "no C compiler was found: pip install ziglang"
    for compiler in _compilers():
        command = [*compiler, *FLAGS, "kernel.c", "-o", f"kernel{SUFFIX}", "-lm"]
        done = subprocess.run(command, cwd=work, env=caches | dict(os.environ), capture_output=True, check=False)
        if done.returncode == 0:
            return work / f"kernel{SUFFIX}"
        failure = done.stderr.decode(errors="replace").strip()[-2000:]
    raise OSError(f"the diagnosis could not be compiled: {failure}")


def _compilers() -> Iterator[list[str]]:
    """The machine's own starts sooner than the one that is installed with this package."""
    if sys.platform == "linux" and (own := shutil.which("cc")):
        yield [own, "-fPIC"]
    if find_spec("ziglang"):
        yield [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline", *["-fPIC"] * (sys.platform != "win32")]
