"""`dcmg paper`, run once."""

import json
import re

import pytest

from cosim.cli import main

# Each figure of the paper's results, by the start of its caption here.
FIGURES = {
    "Section 5.1": 2,
    "Section 5.2, Case I": 4,
    "Section 5.2, Case II": 4,
    "Appendix D, Case 1": 1,
    "Appendix D, Case 2": 1,
    "Appendix E": 2,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("paper")
    assert main(["paper", "--seeds", "3", "--out", str(out), "--quiet"]) == 0
    return out


@pytest.fixture(scope="module")
def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def html(folder):
    return re.sub(r'src="data:[^"]*"', "", (folder / "report.html").read_text(encoding="utf-8"))


def test_the_verdicts(summary):
    claims = {(claim["where"], claim["statement"]): claim for claim in summary["claims"]}
    failed = [statement for (_, statement), claim in claims.items() if "does not hold" in claim["verdicts"].values()]
    assert failed == ["The bound is true for every η and prior"]
    follows = claims["5.1", "The estimate follows an incipient and a step fault"]
    assert follows["verdicts"] == {"averaged": "holds", "switched": "holds with compensation"}
    assert "0.25 to 0.9" in claims["5.1", "Both observers respond more slowly"]["open_values"]["averaged"]
    assert claims["Case I", "It beats the multiple fault estimator"]["verdict"] == "holds with long steps"
    ramp = claims["App. D", "A fast ramp does the estimate no harm"]
    assert ramp["verdict"] == "holds with long steps and the earlier prior"
    assert ramp["open_values"]["averaged"] == "α 13 to 45"


def test_the_default_alpha_is_in_the_middle_of_those_that_give_the_papers_results(summary):
    alphas = {row.pop("stride"): row for row in map(dict, summary["alphas"])}
    assert alphas[25] == {"averaged": [13, 16, 20, 24, 28], "switched": [13, 16, 20, 24, 28]}
    assert alphas[1] == {"averaged": [], "switched": []}


def test_the_claims_come_first_and_our_own_results_last(summary, html):
    papers, ours = html.split('<h2 id="corrected-bound">')
    first_table = papers[: papers.index("</table>")]
    assert first_table.count("<tr>") == len(summary["claims"]) + 1
    assert "<img" not in first_table
    assert not re.search("two-ended|corrected", papers, re.IGNORECASE)
    assert "two-ended" in ours
    assert all(row["paper"].keys() == row["two-ended"].keys() for row in summary["methods"])
    assert len(summary["methods"]) == 19


def test_each_of_the_papers_figures_is_drawn_with_its_section(html):
    places = [caption.partition(":")[0] for caption in re.findall("<figcaption>(.*?)</figcaption>", html)]
    assert {place: places.count(place) for place in FIGURES} == FIGURES


def test_no_number_is_long(summary, html):
    results = {key: value for key, value in summary.items() if key != "versions"}
    for text in (html.partition("</style>")[2], json.dumps(results, ensure_ascii=False)):
        assert not re.findall(r"\d{7,}|\bnan\b", text)
