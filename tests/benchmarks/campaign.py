"""The headline rates of a campaign, for the paper's sensors and for the 12-bit ones of case1-12-bit.toml.

python -m tests.benchmarks.campaign [--runs N] [--scaling]

--scaling also compares one worker with two, and the peak memory with that of a short campaign. It needs idle cores.
"""

import argparse
import os
import platform
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from cosim.batch.pool import usable_cores
from cosim.jobs.campaign.summary import CampaignSummary
from cosim.jobs.campaign.verdict import as_delay, as_percent
from cosim.results.summary_file import read_summary

DCMG = [sys.executable, "-c", "import sys; from cosim.cli import main; sys.exit(main())"]
SENSORS = {"fine sensors": "case1", "12-bit sensors": Path(__file__).with_name("case1-12-bit.toml")}
LEAST_SPEED_UP, MOST_GROWTH = 1.7, 1.1
# Memory is read every LOOK seconds. Listing the workers costs more, and is done every tenth time.
LOOK = 0.05


class Measured(NamedTuple):
    """Seconds on the clock and of CPU, and the peak memory of the command and of its largest worker (MB)."""

    runs: int
    workers: int
    seconds: float
    cpu: float
    client: float
    worker: float
    folder: Path


def measure(runs, workers, parent, scenario="case1"):
    folder, start = parent / f"{Path(scenario).stem}-{runs}-{workers}", time.perf_counter()
    cpu = children_cpu()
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
    seconds, cpu = time.perf_counter() - start, children_cpu() - cpu
    return Measured(runs, workers, seconds, cpu, peaks.pop(client), max(peaks.values()), folder)


def children_cpu():
    return os.times().children_user + os.times().children_system


def table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print()


def print_rates(summary, sensors):
    def row(what, show, pick):
        return [what, *(show(pick(own)) for own in rates.values())]

    rates = summary.rates
    first = next(iter(rates.values()))
    faults, healthy = first.wrong_line.of, first.false_alarm.of
    rows = [
        row(f"line faults found, of {faults}", as_percent, lambda own: own.line_faults.detection),
        row("found only as a doubt", as_percent, lambda own: own.line_faults.as_doubt),
        row("a wrong line blamed", as_percent, lambda own: own.wrong_line),
        row("median delay", as_delay, lambda own: own.line_faults.delay),
        row("median size error", as_percent, lambda own: own.line_faults.size_error),
        row(f"false alarms, of {healthy} healthy runs", as_percent, lambda own: own.false_alarm),
        row("doubts in healthy runs", as_percent, lambda own: own.doubt),
    ]
    if actuator := first.faults.get("actuator"):
        what = f"actuator faults found, of {actuator.detection.of}"
        rows.append(row(what, as_percent, lambda own: own.faults["actuator"].detection))
    table([f"{summary.runs} simulated runs, {sensors}, with 95 % intervals", *rates], rows)


def scaling_checks(two, scratch):
    short, one = measure(two.runs // 10, 2, scratch), measure(two.runs, 1, scratch)
    speed_up, growth = one.seconds / two.seconds, max(two.client / short.client, two.worker / short.worker)
    same = (one.folder / "runs.csv").read_bytes() == (two.folder / "runs.csv").read_bytes()
    return {
        f"two workers are {speed_up:.2f} times as fast as one (required: {LEAST_SPEED_UP})": speed_up >= LEAST_SPEED_UP,
        f"ten times the runs take {growth:.2f} times the memory (at most {MOST_GROWTH})": growth <= MOST_GROWTH,
        "runs.csv is the same for one and two workers": same,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help="at least 100; default: 1000")
    parser.add_argument("--scaling", action="store_true")
    args = parser.parse_args()
    print(f"case1 on {usable_cores()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    checks = {}
    with tempfile.TemporaryDirectory() as scratch:
        measure(2, 1, Path(scratch))  # Fills the caches.
        done = {name: measure(max(args.runs, 100), 2, Path(scratch), scenario) for name, scenario in SENSORS.items()}
        for sensors, m in done.items():
            summary = read_summary(m.folder / "summary.json").as_record(CampaignSummary)
            print_rates(summary, sensors)
            print(f"{m.seconds:.0f} s, {m.cpu:.0f} s of CPU; command {m.client:.0f} MB, worker {m.worker:.0f} MB\n")
            checks[f"failed runs with {sensors}: {summary.failed.count}"] = not summary.failed.count
        if args.scaling:
            checks |= scaling_checks(done["fine sensors"], Path(scratch))
    for claim, holds in checks.items():
        print(f"- {claim}: {'met' if holds else 'MISSED'}")
    sys.exit(not all(checks.values()))


if __name__ == "__main__":
    main()
