"""Speed, scaling and memory, and the plant beside its peers, as Markdown.

python -m tests.benchmarks.speed [--largest UNITS]
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import tomli_w

from cosim.builders import export_fmu
from cosim.pipeline import chunk_size, make_diagnosis
from cosim.plant import Plant
from cosim.scenario import load_scenario, scenario_to_dict
from tests.benchmarks import closed_loop
from tests.benchmarks.peers import compare_with_peers
from tests.benchmarks.timing import Row, in_turn, loop_time, seconds
from tests.support.large_grids import ring_scenario

DCMG = [sys.executable, "-m", "cosim"]
# A child starts from its parent's peak memory, so a small process stands between this one and the command.
PEAK_MEMORY = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == 'darwin' else 1024))"
)


def loop_rows(peers):
    scenario = replace(load_scenario(), stop=2.0)
    ours = loop_time(scenario)
    text = f"{ours * 1e6:.2f} µs a sample: {scenario.sample_time / ours:.1f} times real time"
    factor = peers["ngspice"][0] / ours if "ngspice" in peers else None
    text += f", {factor:.0f} times ngspice" if factor else "; ngspice is not on PATH"
    what = "switched plant, noise and default diagnosis, 3 units at 10 µs"
    yield Row(what, text)


def diagnosis_rows():
    scenario = replace(load_scenario(), stop=1.0)
    size = chunk_size(scenario.grid)
    with Plant(scenario) as plant:
        chunks = [plant.advance(size)[0] for _ in range(scenario.n_samples // size)]

    def diagnose(method):
        block = make_diagnosis(scenario.with_diagnosis(method=method), scenario.grid, scenario.sample_time)
        return seconds(lambda: [block.step(chunk).events for chunk in chunks])

    for method in ("two-ended", "paper"):
        each = min(diagnose(method) for _ in range(4)) / (len(chunks) * size * len(scenario.grid.units))
        what = f"`{method}` diagnosis in chunks, per unit and sample"
        yield Row(what, f"{each * 1e6:.3f} µs")


def scaling_rows(folder, largest):
    small, large = in_turn(*(lambda size=size: loop_time(ring_scenario(size), repeats=1) for size in (10, 100)))
    text = f"{small * 1e6:.1f} to {large * 1e6:.1f} µs a sample: {large / small:.1f} times"
    yield Row("from 10 to 100 units", text)
    build = seconds(lambda: export_fmu(ring_scenario(100), "switched", "embedded", folder))
    yield Row("building the 100-unit FMU", f"{build:.1f} s")
    if largest > 100:
        scenario = ring_scenario(largest, stop=0.03)
        build = seconds(lambda: export_fmu(scenario, "switched", "embedded", folder))
        text = f"{loop_time(scenario, repeats=1) * 1e6:.0f} µs a sample; the FMU builds in {build:.0f} s"
        yield Row(f"{largest:,} units", text)


def command_rows(folder):
    def dcmg(*arguments):
        return lambda: subprocess.run([*DCMG, *arguments], check=True, stdout=subprocess.DEVNULL)

    took = seconds(dcmg("--help"), 3)
    yield Row("`dcmg --help`", f"{took:.2f} s")
    run = dcmg("run", "--quiet", "--out", str(folder / "run"))
    run()
    took = seconds(run)
    yield Row("a second `dcmg run`, report included", f"{took:.1f} s")


def memory_rows(folder):
    def peak(stop, flags):
        file = folder / "long.toml"
        file.write_text(tomli_w.dumps(scenario_to_dict(replace(load_scenario(), stop=stop))), encoding="utf-8")
        command = [*DCMG, "run", str(file), "--quiet", "--out", str(folder / "run"), *flags]
        return int(subprocess.check_output([sys.executable, "-c", PEAK_MEMORY, *command]).split()[-1])

    for what, flags in (("with `signals.csv`", []), ("`--summary-only`", ["--summary-only"])):
        short, long = peak(1.0, flags), peak(10.0, flags)
        text = f"{short / 1e6:.0f} and {long / 1e6:.0f} MB"
        yield Row(f"peak memory for 1 s and for 10 s, {what}", text)


def peer_table(peers):
    names = {"plant": "this plant", "fmpy": "a plain FMPy loop over the same FMU", "ngspice": "ngspice, 0.2 µs step"}
    names["pulsim"] = "Pulsim 2.0, 10 µs step"
    rows = [
        (names[name], f"{each * 1e6:.2f} µs", f"{volts * 1e3:.2f} mV", f"{amperes * 1e3:.1f} mA")
        for name, (each, volts, amperes) in peers.items()
    ]
    return markdown(("the plant alone, without noise", "time a sample", "error in V", "error in I_t"), rows)


def markdown(header, rows):
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (header, ["---"] * len(header), *rows))


def machine():
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    model = next((line.partition(":")[2].strip() for line in lines if line.startswith("model name")), None)
    system = f"{platform.system()} on {platform.machine()}"
    return f"{model or platform.processor()}, {os.cpu_count()} cores, {system}, Python {platform.python_version()}."


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", type=int, default=1000, metavar="UNITS", help="the largest grid (default: 1000)")
    largest = parser.parse_args().largest
    peers = compare_with_peers()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = [*closed_loop.pulsim_rows(), *loop_rows(peers), *closed_loop.breaker_rows()]
        rows += [*closed_loop.controller_rows(), *closed_loop.single_step_rows(), *diagnosis_rows()]
        rows += [*scaling_rows(folder, largest), *command_rows(folder)]
        rows += [*closed_loop.compiling_rows(folder), *memory_rows(folder)] if os.name == "posix" else []
    print(machine(), markdown(("what", "measured"), rows), peer_table(peers), sep="\n\n")


if __name__ == "__main__":
    main()
