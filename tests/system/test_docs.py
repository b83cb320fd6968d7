"""The docs' examples run, and what they point to exists."""

import pkgutil
import re
import tomllib
from pathlib import Path

import pytest

import cosim
import diag
import diag.baselines
from cosim.scenario import scenario_from_dict

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", text(name), re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(("number", "printed"), [(0, "2 of 2 faults found"), (1, "actuator_fault"), (2, " 4.9")])
def test_the_python_examples_run(number, printed, capsys):
    exec(blocks("python.md", "python")[number], {})
    assert printed in capsys.readouterr().out


def test_the_scenario_examples_load():
    scenario = scenario_from_dict(tomllib.loads("\n".join(blocks("scenarios.md", "toml"))))
    assert (len(scenario.events), len(scenario.mismatches)) == (1, 2)


def test_each_equations_function_exists():
    names = re.findall(r"`(diag\.[\w.]+)`", text("paper.md"))
    assert len(names) > 15
    assert all(callable(pkgutil.resolve_name(name)) for name in names)


@pytest.mark.parametrize("package", [cosim, diag, diag.baselines])
def test_each_public_name_exists_and_is_documented(package):
    for name in package.__all__:
        assert getattr(package, name).__doc__
        assert re.search(rf"`{name}\b", text("python.md")), name


def test_links_lead_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            assert not anchor or anchor in anchors(target), f"{page.name}: {file}#{anchor}"
