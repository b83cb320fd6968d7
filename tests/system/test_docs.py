"""The docs' examples run, and what they point to exists."""

import doctest
import os
import pkgutil
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas
import pytest

from cosim import load_result, load_scenario, run_scenario
from cosim.scenario import scenario_from_dict, scenario_to_dict
from tests.support import api_reference
from tests.support.batches import in_process
from tests.support.cases import dcmg

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", text(name), re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def saved_files(name):
    """Write each file that the page says to save, into the current folder."""
    for file, content in re.findall(r"as `([\w./]+)`:\n\n```\w+\n(.*?)```", text(name), re.DOTALL):
        Path(file).parent.mkdir(exist_ok=True)
        Path(file).write_text(content, encoding="utf-8")


def commands(name):
    """The arguments of each `dcmg` line, as a shell would give them."""
    for line in re.findall(r"^dcmg (.*)", "\n".join(blocks(name, "sh")), re.MULTILINE):
        words = shlex.split(line, comments=True)
        yield [found for word in words for found in (sorted(Path().glob(word)) if "/*" in word else [word])]


def python_examples(name):
    """By the heading above each."""
    sections = re.split(r"^## (.*)", text(name), flags=re.MULTILINE)
    for heading, section in zip(sections[1::2], sections[2::2], strict=True):
        for code in re.findall(r"```python\n(.*?)```", section, re.DOTALL):
            yield pytest.param(heading, code, id=heading)


@pytest.fixture
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


# What the example under each heading must print.
PRINTED = {
    "A whole run": "2 of 2 faults found",
    "In a notebook": r"^(1\.9|2\.0)\d* 2\.0",
    "Scenarios": "R=0.08",
    "Many runs": "'value': ",
    "Step by step": "actuator_fault",
    "Blocks beside the diagnosis": r" 4\.9",
    "Controllers in Python": "^380 V",
    "Stepping a closed loop": r"60\.\d+ ms: trip 2",
    "Plot a run": "3 of 3 faults found; no false alarm",
    "Write a scenario in Python": "line_fault on line 2, .*short",
    "Find the smallest fault that is seen": r"(?s)0\.003\d* +missed.*3\.0+ +found",
    "See what a slow link costs": "found the fault in 3 of 3, with no false alarm",
    "See how slow a breaker may be": r"(?s)0\.0001 +0\.000\d+ +0\.9.*0\.0050 +0\.005\d* +0\.[5-8]",
    "Tune a threshold of your own": "tight method found .* loose method found",
    "Compare the averaged and the switched plant": r"ripple: 0\.\d",
    "Diagnose a CSV file": "fault on line 2",
    "Export data to train a detector": r"\(5001, 6\) \d+% of the samples",
}


@pytest.mark.parametrize(
    ("heading", "code"), [x for page in ("python.md", "gallery.md", "closed-loop.md") for x in python_examples(page)]
)
def test_the_python_examples_run(heading, code, elsewhere, monkeypatch, capsys):
    in_process(monkeypatch)
    exec(code, {"__name__": "__main__"})
    assert re.search(PRINTED[heading], capsys.readouterr().out)


def test_the_tutorial_leads_to_a_campaign_of_ones_own_method(elsewhere, monkeypatch, capsys):
    in_process(monkeypatch)
    saved_files("tutorial.md")
    said = []
    for arguments in commands("tutorial.md"):
        shorter = ["--runs", 6] if arguments[0] == "campaign" else []
        said.append(dcmg(capsys, *arguments, *shorter))
    assert [command.status for command in said] == [0] * 10, [command.err for command in said]
    _, _, own_grid, sweep, _, identified, _, refitted, own_method, campaign = (command.out for command in said)
    assert "short on line east" in own_grid
    assert "1 of 1 fault found; no false alarm" in own_grid
    assert re.search("missed at event.2.R_f = .*10000", sweep)
    assert re.search(r"R of line west: (30|31)\d mΩ", identified)
    assert "short on line east" in refitted
    assert "1 of 1 fault found; no false alarm" in own_method
    assert re.match(r"Line faults found: two-ended [\d.]+ %, paper [\d.]+ %, Balance [\d.]+ %", campaign)


def test_the_ci_page_needs_no_compiler_and_notices_a_stale_fmu(elsewhere, monkeypatch, capsys):
    saved_files("ci.md")
    prebuilt, build, kept = commands("ci.md")
    assert dcmg(capsys, *build).status == 0
    monkeypatch.setenv("DCMG_CACHE", "empty-cache")
    monkeypatch.setattr("subprocess.run", lambda *command, **_: pytest.fail(f"started {command}"))
    assert [dcmg(capsys, *arguments, "--summary-only").status for arguments in (prebuilt, kept)] == [0, 0]
    assert dcmg(capsys, *kept, "--summary-only", "--set", "event.1.within=1e-6").status == 3
    stale = dcmg(capsys, *kept, "--set", "line.2.from=2")
    assert (stale.status, "is stale" in stale.err) == (2, True)
    page = runpy.run_path("test_scenarios.py")
    (scenario,) = page["SCENARIOS"]
    page["test_scenario"](scenario)


def test_the_sweep_pages_commands_run(elsewhere, monkeypatch, capsys):
    in_process(monkeypatch)
    run, sweep = commands("sweeps.md")
    assert "2 of 2 faults found" in dcmg(capsys, *run, "--summary-only").out
    assert dcmg(capsys, *sweep).out.startswith("6 runs over event.3.size and noise.measurement")


def test_a_controller_a_topology_an_event_kind_and_a_method_take_only_their_own_files(elsewhere):
    for folder in ("cosim", "diag", "modelica", "fmu"):
        shutil.copytree(ROOT / folder, folder)
    shutil.copy(ROOT / "pyproject.toml", ".")
    saved_files("extending.md")
    run, campaign = ([sys.executable, "-m", "cosim", *arguments] for arguments in commands("extending.md"))
    alone = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(run, capture_output=True, text=True, env=alone)
    assert "1 of 1 fault found; no false alarm" in done.stdout, done.stdout + done.stderr
    signals = load_result("results/new").signals
    assert (signals["P_b"][0], signals["P_b"][-1]) == (200, 100)
    assert signals["d_a"][0] == pytest.approx(signals["V_a"][0] / (signals["V_a"][0] + 60), abs=0.01)
    assert signals["It_a"][0] == pytest.approx(4 * (48 - signals["V_a"][0]), rel=0.02)

    done = subprocess.run([*campaign, "--workers", "1"], capture_output=True, text=True, env=alone)
    assert "the drop method found 100 % of the line faults" in done.stdout, done.stdout + done.stderr
    runs = pandas.read_csv("results/new-campaign/runs.csv")
    joints = runs[runs["fault"] == "joint"]
    assert set(runs["fault"]) == {"joint", "none"}
    assert joints["ohms"].between(0.6, 0.8).all()
    assert (joints["true_size"].abs() > 10).all()
    assert "Loose joint" in Path("results/new-campaign/report.html").read_text(encoding="utf-8")
    subprocess.run([*campaign[:5], "--row", "0"], check=True, capture_output=True, env=alone)
    drawn = tomllib.loads(Path("results/new-campaign/run-0/scenario.toml").read_text(encoding="utf-8"))["event"]
    shares = [event["share"] for event in drawn if event["kind"] == "shed"]
    assert shares
    assert all(0.05 <= share <= 0.1 for share in shares)


def test_the_plant_pages_controller_droops(elsewhere):
    saved_files("plant.md")
    tables = scenario_to_dict(load_scenario("case1", changes={"event": [], "stop": 0.002}))
    del tables["unit"][0]["K"]
    tables["unit"][0] |= {"control": "Own", "parameters": {"k": 700, "droop": 0.1}}
    signals = run_scenario(load_scenario(tables, modelica=["Own.mo"]), "averaged").signals
    assert signals["V_1"].mean() == pytest.approx(48 - 0.1 * signals["It_1"].mean(), abs=0.005)


def test_the_scenario_examples_load():
    scenario = scenario_from_dict(tomllib.loads("\n".join(blocks("scenarios.md", "toml"))))
    assert (len(scenario.events), len(scenario.mismatches)) == (1, 2)


def test_each_equations_function_exists():
    names = re.findall(r"`(diag\.[\w.]+)`", text("paper.md"))
    assert len(names) > 15
    assert all(callable(pkgutil.resolve_name(name)) for name in names)


class ShortNames(doctest.OutputChecker):
    """An example names an exception as users import it, and not by the module that defines it."""

    def check_output(self, want, got, flags):
        return super().check_output(want, re.sub(r"^(?:cosim|diag)[\w.]*\.(\w+Error)", r"\1", got), flags)


@pytest.mark.parametrize("name", [f"{x.__name__}.{name}" for x in api_reference.PACKAGES for name in x.__all__])
def test_each_public_name_has_an_example_of_its_own_that_holds(name, elsewhere, monkeypatch):
    in_process(monkeypatch)
    docstring, report = pkgutil.resolve_name(name).__doc__, []
    example = doctest.DocTestParser().get_doctest(docstring, {"__name__": "__main__"}, name, None, 0)
    assert any(step.want for step in example.examples), "it has no example with a result"
    runner = doctest.DocTestRunner(ShortNames(), optionflags=doctest.ELLIPSIS)
    assert not runner.run(example, out=report.append).failed, "".join(report)


def test_the_api_reference_is_current():
    assert text("api.md") == api_reference.reference(), "run: python -m tests.support.api_reference"


def test_links_lead_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            assert not anchor or anchor in anchors(target), f"{page.name}: {file}#{anchor}"
