"""From a fresh clone to a result, with nothing but Python. It imports the standard library alone.

    python -m cosim.bootstrap run [...]     any dcmg command
    python -m cosim.bootstrap test [...]    the tests; further arguments go to pytest
    python -m cosim.bootstrap lint          ruff on all code; mypy and the layers' check on the source

The first call installs the checkout, editable, into `.venv`. Later calls install again only if pyproject.toml changed.
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# The extras of the tests and the lint. They are installed together, so that the two can run side by side.
TOOLS = "test,lint"


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - nothing has checked the version yet
        sys.exit(f"dcmg-cosim needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    if not (ROOT / "pyproject.toml").is_file():
        sys.exit("This command is for a clone of dcmg-cosim. The package is installed already: use 'dcmg'.")
    if arguments[:1] == ["test"]:
        install(TOOLS)
        return _python(
            "-m", "pytest", "-n", "auto", "--maxprocesses", "4", "--dist", "worksteal", *arguments[1:], cwd=ROOT
        )
    if arguments == ["lint"]:
        install(TOOLS)
        checks = (("ruff", "check", "."), ("ruff", "format", "--check", "."), ("mypy",))
        failures = [_python("-m", *check, cwd=ROOT) for check in checks]
        failures.append(subprocess.call([PYTHON.with_name("lint-imports"), "--no-cache"], cwd=ROOT))
        return max(map(abs, failures))
    install("")
    return _python("-m", "cosim", *arguments)


def install(extra: str) -> None:
    """Make `.venv` hold the package and this extra, unless a stamp says that it does."""
    stamp = VENV / f"installed-{extra or 'package'}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    if PYTHON.exists() and stamp.is_file() and stamp.read_text() == wanted:
        return
    print(f"Installing dcmg-cosim and what it needs into {VENV}. This takes a minute or two.", file=sys.stderr)
    if not (PYTHON.exists() and any(PYTHON.parent.glob("pip*"))) and subprocess.call(
        [sys.executable, "-m", "venv", VENV]
    ):
        sys.exit(f"Could not make {VENV}. On Debian and Ubuntu, install the package python3-venv.")
    target = f".[{extra}]" if extra else "."
    if _python("-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", target, cwd=ROOT):
        sys.exit("pip could not install the package; its message is above.")
    for done in {stamp, VENV / "installed-package"}:
        done.write_text(wanted)


def _python(*arguments: str, cwd: Path | None = None) -> int:
    with subprocess.Popen([PYTHON, *arguments], cwd=cwd) as process:
        while True:
            try:
                return process.wait()
            except KeyboardInterrupt:  # The child has it too, and is tidying up.
                continue


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
