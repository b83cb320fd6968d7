"""The report in a real browser, opened as a local file."""

import shutil
from contextlib import contextmanager
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from diag import Event
from tests.support.large_grids import ring_scenario
from tests.support.pages import noise_chunks, page_of, renamed
from tests.support.summaries import field

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(BROWSER is None, reason="needs chromium on PATH")

NAMES = {"1": "</script><img src=x onerror=alert(1)>", "2": '<a href="x">&amp;', "3": "<b>$x$ %{y}</b>"}
ALARM = Event(0.7, "line_fault", line=NAMES["1"], details={"type": "short"})
RANGES = "Object.entries(document.querySelector('.plot').layout).filter(([k]) => /^xaxis/.test(k)).map(a => a[1].range)"
PATIENCE = 60_000


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield (launched := playwright.chromium.launch(executable_path=BROWSER))
        launched.close()


@contextmanager
def opened(browser, folder, **options):
    """The page. In the end it must have logged nothing, and asked for nothing but itself."""
    page, troubles, address = browser.new_page(offline=True, **options), [], (folder / "report.html").as_uri()
    for happening in ("console", "pageerror", "dialog"):
        page.on(happening, lambda trouble: troubles.append(str(trouble)))
    page.on("request", lambda request: request.url == address or troubles.append(request.url))
    page.goto(address)
    yield page
    page.close()
    assert troubles == []


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """The folder of a report in which every name is markup, and its samples."""
    scenario, folder = renamed(field(stop=1.0), NAMES), tmp_path_factory.mktemp("report")
    chunks = list(noise_chunks(scenario, [ALARM], [f"P_{NAMES['1']}", f"mine_{NAMES['2']}"]))
    page_of(scenario, [ALARM], chunks, notes=[NAMES["1"]], method_file="mine.py").write(folder)
    return folder, np.concatenate([chunk.signals[f"V_{NAMES['1']}"] for chunk in chunks]), scenario.sample_time


@pytest.fixture(scope="module")
def shared_page(browser, report):
    with opened(browser, report[0]) as page:
        page.wait_for_selector(".chart.drawn", timeout=PATIENCE)
        yield page


@pytest.fixture
def page(shared_page):
    shared_page.click(".whole")
    return shared_page


def point_in_first_row(page, share):
    page.evaluate("document.querySelector('.chart').scrollIntoView()")
    box = page.locator(".nsewdrag[data-subplot=xy]").bounding_box()
    return box["x"] + share * box["width"], box["y"] + box["height"] / 2


def test_a_drag_zooms_every_row_and_a_double_click_goes_back(page):
    page.mouse.move(*point_in_first_row(page, 0.25))
    page.mouse.down()
    page.mouse.move(*point_in_first_row(page, 0.5), steps=3)
    page.mouse.up()
    ranges = page.evaluate(RANGES)
    assert len(ranges) >= 6
    assert ranges == [pytest.approx([250, 500], abs=3)] * len(ranges)
    page.wait_for_timeout(400)  # Or the drag would count as the first click.
    page.mouse.dblclick(*point_in_first_row(page, 0.5))
    assert page.evaluate(RANGES) == [pytest.approx([0, 1000])] * len(ranges)


def test_an_event_has_every_sample_and_the_pointer_shows_its_value(page, report):
    _, V, step = report
    expect(page.locator(".resolution")).to_have_text("Thinned, with every peak kept.")
    page.select_option(".marks", index=1)
    expect(page.locator(".resolution")).to_have_text("Every sample is shown.")
    (start, end), curve = page.evaluate(RANGES)[0], page.evaluate("document.querySelector('.plot').data[0]")
    assert (start, end) == pytest.approx((695, 710))
    time, values = np.array(curve["x"]), np.array(curve["y"])
    inside = (time >= start - 1e-6) & (time <= end + 1e-6)
    assert values[inside] == pytest.approx(V[round(start / 1e3 / step) : round(end / 1e3 / step) + 1], rel=1e-6)
    page.mouse.move(*point_in_first_row(page, (700 - start) / (end - start)))
    expect(page.locator(".hoverlayer")).to_contain_text(f"{V[round(0.7 / step)]:.6g}")


def test_names_with_markup_stay_text(page):
    page.mouse.move(*point_in_first_row(page, 0.3))
    for part in (".hoverlayer", ".shown", ".owners", ".drawing", "table >> nth=-2"):
        for name in NAMES.values():
            expect(page.locator(part)).to_contain_text(name)
    expect(page.locator(".box")).to_contain_text(NAMES["1"])
    assert page.locator("img[src=x], a[href=x], .plot svg a, b").count() == 0


def test_a_users_own_estimate_has_its_curve(page):
    assert f"mine_{NAMES['2']}" in [
        name.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&")
        for name in page.evaluate("document.querySelector('.plot').data.map(curve => curve.name)")
    ]


def test_one_click_shows_a_node_alone_and_each_has_its_own_colour(page):
    names = page.locator(".shown button:first-child")
    colours = page.locator(".shown span").evaluate_all("all => all.map(pair => pair.style.borderLeftColor)")
    assert len(set(colours)) == len(colours) > 2
    names.first.click()
    expect(names).to_have_count(1)
    names.first.click()
    expect(names).to_have_count(len(colours))


@pytest.mark.parametrize("button", ["a[download='diagram.svg']", "button.save"])
def test_the_diagram_and_the_curves_can_be_saved(page, button):
    with page.expect_download() as download:
        page.click(button)
    assert NAMES["3"] in "".join(ElementTree.parse(download.value.path()).getroot().itertext())


def test_on_a_phone_the_toolbar_is_low_and_the_diagram_legible(page):
    size = page.viewport_size
    page.set_viewport_size({"width": 400, "height": 800})
    toolbar, words = page.locator(".tools").bounding_box(), page.locator(".drawing text").first.bounding_box()
    page.set_viewport_size(size)
    assert toolbar["height"] < 110
    assert words["height"] >= 10


def test_without_scripts_there_is_still_a_figure(browser, report, page):
    expect(page.locator(".stand-in")).to_be_hidden()
    with opened(browser, report[0], java_script_enabled=False) as plain:
        expect(plain.locator(".stand-in img")).to_be_visible()
        expect(plain.locator(".chart")).to_be_hidden()


def test_a_hundred_nodes_with_many_events_stay_legible_and_under_10_mb(browser, tmp_path):
    events = [Event(0.001 * (k + 1), "line_fault", line=f"l{k}", details={"type": "short"}) for k in range(0, 100, 2)]
    page_of(ring_scenario(100, stop=0.11), events).write(tmp_path)
    assert 7e6 < (tmp_path / "report.html").stat().st_size < 10e6
    with opened(browser, tmp_path) as page:
        page.wait_for_selector(".chart.drawn", timeout=PATIENCE)
        names = page.locator("[data-owner^=unit] > text:first-of-type")
        assert names.all_text_contents() == [f"u{k}" for k in range(100)]
        boxes = names.evaluate_all("texts => texts.map(text => text.getBoundingClientRect().toJSON())")
        assert min(box["height"] for box in boxes) >= 12
        for a, b in combinations(boxes, 2):
            assert a["right"] < b["left"] or b["right"] < a["left"] or a["bottom"] < b["top"] or b["bottom"] < a["top"]
        names.nth(77).click()
        expect(page.locator(".shown")).to_contain_text("unit u77")
        assert "unit u77, measured" in page.evaluate("document.querySelector('.plot').data.map(curve => curve.name)")
