"""C to shared libraries, with the compiler of the `ziglang` package."""

import os
import struct
import sys
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

import fmpy

from cosim.builders.tool import run_tool
from cosim.errors import PlantError
from cosim.paths import cache_dir, data_dir

# For each platform: the compiler's target, and the library's folder and suffix within an FMU.
PLATFORMS = {
    "x86_64-linux": ("x86_64-linux-gnu.2.17", "linux64", ".so"),
    "aarch64-linux": ("aarch64-linux-gnu.2.17", "aarch64-linux", ".so"),
    "x86_64-windows": ("x86_64-windows-gnu", "win64", ".dll"),
    "x86_64-darwin": ("x86_64-macos.11.0", "darwin64", ".dylib"),
    "aarch64-darwin": ("aarch64-macos.11.0", "darwin64", ".dylib"),
}
# Without fused multiply-adds, every platform rounds alike.
FLAGS = ["-std=c11", "-O2", "-fvisibility=hidden", "-fno-math-errno", "-ffp-contract=off"]


def compile_libraries(folder: Path, name: str, platforms: Iterable[str] | None = None) -> dict[str, bytes]:
    """Compile the runtime with `folder/model.h`, by default for this machine. Returns the FMU's `binaries/` files."""
    if find_spec("ziglang") is None:
        raise PlantError("the embedded builder needs a compiler: pip install ziglang")
    if platforms is None and fmpy.platform_tuple not in PLATFORMS:
        raise PlantError(f"the embedded builder has no compiler target for {fmpy.platform_tuple}")
    files: dict[str, list[bytes]] = {}
    for platform in platforms or [fmpy.platform_tuple]:
        target, place, suffix = PLATFORMS[platform]
        if platforms is None:
            place = fmpy.platform  # Where FMPy looks on this machine.
        library = compile_library([data_dir("fmu") / "runtime" / "fmi2.c"], folder / f"{name}{suffix}", target, FLAGS)
        files.setdefault(f"binaries/{place}/{name}{suffix}", []).append(library)
    return {path: parts[0] if len(parts) == 1 else _universal(parts) for path, parts in files.items()}


def compile_library(sources: list[Path], library: Path, target: str, flags: list[str]) -> bytes:
    """Compile C that includes FMI's headers, or files beside `library`."""
    headers = Path(fmpy.__file__).parent / "c-code"
    command = [sys.executable, "-m", "ziglang", "cc", "-target", target, "-shared", "-s", "-I.", f"-I{headers}", *flags]
    if "linux" in target:
        command += ["-lm", "-rtlib=none"]  # The second is unused, and would take most of the first build's time.
    if "macos" in target:
        command.append(f"-Wl,-install_name,@rpath/{library.name}")
    caches = {"ZIG_GLOBAL_CACHE_DIR": str(cache_dir("zig")), "ZIG_LOCAL_CACHE_DIR": str(library.parent / "zig")}
    command += [*map(str, sources), "-o", library.name]
    run_tool("the C compiler", command, library.parent, caches | dict(os.environ))
    return library.read_bytes()


def _universal(libraries: list[bytes]) -> bytes:
    """One Mach-O file for several processors: FMI 2 has a single folder for macOS."""
    alignment = 14
    header, body = struct.pack(">2I", 0xCAFEBABE, len(libraries)), b""
    for library in libraries:
        body += bytes(-len(body) % 2**alignment)
        processor = struct.unpack_from("<2I", library, 4)
        header += struct.pack(">5I", *processor, 2**alignment + len(body), len(library), alignment)
        body += library
    return header.ljust(2**alignment, b"\0") + body
