"""A campaign with one and with two workers: times, peak memory against a short one, and the headline rates.

python -m tests.benchmarks.campaign [--runs N]

The rates are given for the paper's sensors, and for the 12-bit ones of case1-12-bit.toml.
"""

import argparse
import json
import platform
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from cosim.campaign.pool import usable_cores
from cosim.campaign.verdict import as_delay, as_percent

DCMG = [sys.executable, "-c", "import sys; from cosim.cli import main; sys.exit(main())"]
TWELVE_BITS = Path(__file__).with_name("case1-12-bit.toml")
LEAST_SPEED_UP, MOST_GROWTH = 1.7, 1.1
# Memory is read every LOOK seconds. Listing the workers costs more, and is done every tenth time.
LOOK = 0.05


class Measured(NamedTuple):
    """Seconds from start to exit, and the peak resident memory of the command and of its largest worker (MB)."""

    runs: int
    workers: int
    seconds: float
    client: float
    worker: float
    folder: Path


def measure(runs, workers, parent, scenario="case1"):
    folder, start = parent / f"{Path(scenario).stem}-{runs}-{workers}", time.perf_counter()
    flags = ["--runs", str(runs), "--workers", str(workers), "--out", folder, "--quiet"]
    client = psutil.Popen([*DCMG, "campaign", scenario, *flags])
    peaks, looks = {client: 0}, 0
    while client.poll() is None:
        with suppress(psutil.Error):
            if looks % 10 == 0:
                peaks = dict.fromkeys(client.children(), 0) | peaks
        for process in peaks:
            with suppress(psutil.Error):
                peaks[process] = max(peaks[process], process.memory_info().rss / 1e6)
        looks += 1
        time.sleep(LOOK)
    if client.returncode:
        sys.exit(f"the campaign ended with exit status {client.returncode}")
    return Measured(runs, workers, time.perf_counter() - start, peaks.pop(client), max(peaks.values()), folder)


def table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print()


def print_rates(summary, sensors):
    def row(what, show, pick):
        return [what, *(show(pick(own)) for own in rates.values())]

    rates = summary["rates"]
    first = next(iter(rates.values()))
    faults, healthy = first["wrong_line"]["of"], first["false_alarm"]["of"]
    rows = [
        row(f"line faults found, of {faults}", as_percent, lambda own: own["line_faults"]["detection"]),
        row("a wrong line blamed", as_percent, lambda own: own["wrong_line"]),
        row("median delay", as_delay, lambda own: own["line_faults"]["delay"]),
        row("median size error", as_percent, lambda own: own["line_faults"]["size_error"]),
        row(f"false alarms, of {healthy} healthy runs", as_percent, lambda own: own["false_alarm"]),
    ]
    if actuator := first["faults"].get("actuator"):
        what = f"actuator faults found, of {actuator['detection']['of']}"
        rows.append(row(what, as_percent, lambda own: own["faults"]["actuator"]["detection"]))
    table([f"{summary['runs']} simulated runs, {sensors}, with 95 % intervals", *rates], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000, help="at least 100; default: 2000")
    runs = max(parser.parse_args().runs, 100)
    with tempfile.TemporaryDirectory() as scratch:
        measure(2, 1, Path(scratch))  # Fills the caches.
        short, one, two = (measure(n, workers, Path(scratch)) for n, workers in ((runs // 10, 2), (runs, 1), (runs, 2)))
        same = (one.folder / "runs.csv").read_bytes() == (two.folder / "runs.csv").read_bytes()
        summary = json.loads((two.folder / "summary.json").read_text(encoding="utf-8"))
        coarse = json.loads((measure(runs, 2, Path(scratch), TWELVE_BITS).folder / "summary.json").read_bytes())
    print(f"case1 on {usable_cores()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    table(
        ["runs", "workers", "time, report included", "peak memory, command", "peak memory, worker"],
        [
            (m.runs, m.workers, f"{m.seconds:.1f} s", f"{m.client:.0f} MB", f"{m.worker:.0f} MB")
            for m in (short, one, two)
        ],
    )
    print_rates(summary, "1 mV and 1 mA of noise")
    print_rates(coarse, "12-bit sensors")
    speed_up, growth = one.seconds / two.seconds, max(two.client / short.client, two.worker / short.worker)
    checks = {
        f"two workers are {speed_up:.2f} times as fast as one (required: {LEAST_SPEED_UP})": speed_up >= LEAST_SPEED_UP,
        f"ten times the runs take {growth:.2f} times the memory (at most {MOST_GROWTH})": growth <= MOST_GROWTH,
        "runs.csv is the same for one and two workers": same,
        f"failed runs: {summary['failed']['count']}": not summary["failed"]["count"],
    }
    for claim, holds in checks.items():
        print(f"- {claim}: {'met' if holds else 'MISSED'}")
    sys.exit(not all(checks.values()))


if __name__ == "__main__":
    main()
