"""Running a compiler."""

import subprocess
from pathlib import Path

from cosim.errors import PlantError


def run_tool(what: str, command: list[str], folder: Path, environment: dict[str, str] | None = None) -> str:
    """Run `command` in `folder`, and return what it printed. Raises PlantError with the end of that if it fails."""
    try:
        result = subprocess.run(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
    except OSError as error:
        raise PlantError(f"{what} cannot be started: {error}") from None
    if result.returncode != 0:
        raise PlantError(f"{what} failed with exit code {result.returncode}:\n{last_lines(result.stdout)}")
    return result.stdout


def last_lines(output: str) -> str:
    return "\n".join(line[:400] for line in output.strip().splitlines()[-20:])
