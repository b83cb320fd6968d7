import pytest

from cosim import load_scenario
from cosim.paper import line_claims
from cosim.paper.claims import Claim, Measured, judge
from cosim.paper.lab import Lab


class EchoLab:
    """Its trial is the plant and setup that were asked for."""

    scenario = staticmethod(load_scenario)

    def trial(self, name, plant, method, setup):
        return plant, setup


@pytest.mark.parametrize(
    ("passes", "verdict"),
    [
        (lambda plant, setup: True, "holds"),
        (lambda plant, setup: False, "does not hold"),
        (lambda plant, setup: plant == "averaged" or setup.compensate, "holds with compensation"),
        (lambda plant, setup: setup.long_steps, "holds with steps of 25 samples"),
        (lambda plant, setup: setup.long_steps and setup.compensate, "holds with steps of 25 samples and compensation"),
        (lambda plant, setup: plant == "averaged", "holds with the averaged plant only"),
        (lambda plant, setup: not setup.long_steps and setup.compensate, "holds with steps of one sample"),
        (lambda plant, setup: plant == "switched" and not setup.compensate, "does not hold"),
    ],
)
def test_the_verdict_names_the_least_that_a_claim_needs(passes, verdict):
    claim = Claim("", "", lambda trials: Measured("", passes(*trials("any"))))
    assert judge(claim, EchoLab()).verdict == verdict


def test_a_verdict_follows_the_run():
    lab, detects = Lab(), line_claims.CASE_1[1]
    assert judge(detects, lab).verdict == "holds with steps of 25 samples"
    deaf = lab.scenario("case1").with_diagnosis(alpha=1000.0)
    lab = Lab()
    lab.scenario = lambda name: deaf
    assert judge(detects, lab).verdict == "does not hold"
