"""Peak memory and time of `dcmg diagnose` against the length of a text recording.

    python -m tests.benchmarks.long_recording [ROWS ...]

The recording is simulated: the healthy first 20 ms of a shared one, over and over. Ten million rows take 0.8 GB of
disk, and as much again while they are diagnosed.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.recording_layouts import DATA, GRID_FILE

PATTERN_ROWS = 2000


def write_recording(path, rows):
    header, *lines = (DATA / "fault-plain.csv").read_text().splitlines(keepends=True)
    signals = [line.partition(",")[2] for line in lines[:PATTERN_ROWS]]
    with path.open("w") as file:
        file.write(header)
        file.writelines(f"{k * 1e-5:.5f},{signals[k % PATTERN_ROWS]}" for k in range(rows))


def measure(folder, rows):
    """The size of the file (MB), and the peak memory (MB) and CPU time (s) of the whole command, with its report."""
    path = folder / "recording.csv"
    write_recording(path, rows)
    dcmg = [sys.executable, "-c", "import sys; from cosim.cli import main; sys.exit(main())"]
    child = subprocess.Popen([*dcmg, "diagnose", path, "--grid", GRID_FILE, "--out", folder / "out", "--quiet"])
    _, status, usage = os.wait4(child.pid, 0)
    if status or json.loads((folder / "out" / "summary.json").read_text())["samples"] != rows:
        sys.exit(f"dcmg diagnose did not get through {rows} rows")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return path.stat().st_size / 1e6, peak / 1e6, usage.ru_utime + usage.ru_stime


def main(lengths):
    with tempfile.TemporaryDirectory() as folder:
        measure(Path(folder), PATTERN_ROWS)  # Fills the caches of compiled code and filter designs.
        print("| rows | file (MB) | peak memory (MB) | CPU time (s) |\n|---|---|---|---|")
        for rows in lengths:
            print("| {:,} | {:.0f} | {:.0f} | {:.1f} |".format(rows, *measure(Path(folder), rows)), flush=True)


if __name__ == "__main__":
    main([int(float(text)) for text in sys.argv[1:]] or [10**5, 10**6, 10**7])
