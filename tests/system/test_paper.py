import json

from cosim.paper.bound_section import EXPERIMENTS
from cosim.scenario import builtin_names
from tests.support.cases import dcmg


def test_every_experiment_is_run_and_judged(tmp_path, capsys):
    assert dcmg(capsys, "paper", "--seeds", 4, "--out", tmp_path).status == 0
    claims = json.loads((tmp_path / "summary.json").read_text())["claims"]
    verdicts = {(claim["where"], claim["statement"]): claim["verdict"] for claim in claims}
    assert verdicts["5.1", "The estimate follows an incipient and a step fault"] == "holds with compensation"
    assert verdicts["5.1", "Both observers respond more slowly"] == "does not hold"
    assert verdicts["Case I", "The estimate tracks the faulty current"] == "holds with steps of 25 samples"
    assert verdicts["Case II", "It beats the multiple fault estimator"] == "holds"
    assert verdicts["App. D", "A fast ramp does the estimate no harm"] == "does not hold"
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert html.index("does not hold") < html.index("<img")
    assert "is beaten in speed by" in html
    assert set(EXPERIMENTS) == set(builtin_names()) - {"six-units"}
    assert all(f"Scenario {name}." in html for name in EXPERIMENTS)
