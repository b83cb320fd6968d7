from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

from cosim import InputError, Result, load_result
from cosim.report.diagnosis.notebook import plot
from diag import Event
from tests.support.pages import noise_chunks, page_of
from tests.support.summaries import PROTECTION, field, made_up

STORED = Path(__file__).parents[3] / "data" / "format-1"
SHORT = {"kind": "short", "line": "1", "at": 0.05, "R_f": 1}


def test_a_method_with_no_estimate_and_odd_details_gets_a_report(tmp_path):
    odd = {"type": ["x"], "size": "large", "or_lines": 2, "or_causes": "rain", "signal": {}}
    events = [Event(0.06, "line_fault", line="1", details=odd), Event(0.07, "sensor_fault", "2", details=odd)]
    scenario = field(SHORT)
    chunks = noise_chunks(scenario, events, estimates=[])
    page_of(scenario, events, chunks, lines={}, units={}, protection=PROTECTION).write(tmp_path, "pdf")
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert html.index("Found: line fault on line 1 or 2") < html.index("<svg") < html.index("peak current</td>")
    files = {path.name: path.read_bytes()[:4] for path in (tmp_path / "figures").iterdir()}
    assert files == dict.fromkeys(["diagram.pdf", "signals.pdf", "estimates-1.pdf", "events-1.pdf"], b"%PDF")


def test_a_users_own_estimate_is_saved_as_a_figure_under_its_own_name(tmp_path):
    chunks = noise_chunks(field(), estimates=["residual_1"])
    page_of(field(), [], chunks, method_file="mine.py").write(tmp_path, "svg")
    assert "residual_1" in (tmp_path / "figures" / "method-1.svg").read_text(encoding="utf-8")
    assert not (tmp_path / "figures" / "thresholds-1.svg").exists()


@pytest.mark.parametrize("folder", ["run", "diagnosis", "every-key", "compare/switched"])
def test_a_result_of_format_1_shows_in_a_notebook(folder):
    result = load_result(STORED / folder)
    html = result._repr_html_()
    assert str(result).splitlines()[0] in html and "<svg" in html and "<script" not in html


def test_a_plot_marks_the_events_of_a_line_that_has_no_curve():
    summary = made_up(field(SHORT), Event(0.06, "line_fault", line="1"), Event(0.07, "line_fault", line="2"))
    figure = plot(summary, {"time": np.array([0, 0.2]), "V_1": np.ones(2)}, {})
    pyplot.close(figure)
    assert [(line.get_label(), line.get_xdata()[0]) for line in figure.axes[0].lines[1:]] == [
        ("event", 50),
        ("alarm", 60),
    ]


def test_a_plot_has_every_sample_of_what_is_asked_for():
    result = load_result(STORED / "run")
    figure = result.plot(nodes="3", quantities=["It", "fI"])
    pyplot.close(figure)
    assert [axes.get_ylabel() for axes in figure.axes] == ["Filter current I_t (A)", "Faulty line current (A)"]
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), result.signals["It_3"])
    with pytest.raises(InputError, match="nodes: this result has no '9'; it has 1, 2 and 3"):
        result.plot(nodes=["9"])
    with pytest.raises(InputError, match="no signals or estimates"):
        Result(result.summary, {}, {}).plot()
