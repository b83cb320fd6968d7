"""Why each alarm was raised: the residuals that decided, beside what each of the best causes would have given."""

from cosim.report.colours import BLACK, BLUE, GREEN, GREY, ORANGE
from cosim.report.drawing import Box, Drawing, Part, Shape, Stroke, Words
from cosim.report.page import Page
from cosim.results.alarms import settled_alarms
from cosim.results.decision import Cause, Decision, Residual
from cosim.results.summary import Summary
from cosim.results.words import alarm_name, amount, clock, named_nodes, place, sentence

MOST_ALARMS, MOST_RESIDUALS, LONGEST_LABEL = 8, 6, 52
COLOURS = (BLUE, ORANGE, GREEN)
# In pixels. The drawing fits a phone.
WIDTH, ZERO, REACH, ROW, BAR = 368, 184, 122, 18, 13
EXPLANATION = (
    "A residual is what a balance leaves over: it is near zero on a healthy grid. The black bar is what was seen, and "
    "the grey band is one standard deviation of no event. Each coloured bar is what a cause would have given at its "
    "best size. A score is the logarithm of a cause's odds against no change: the higher, the likelier."
)


def add_reasons(page: Page, summary: Summary) -> None:
    alarms = [alarm for alarm in settled_alarms(summary) if alarm.causes]
    if not alarms:
        return
    page.heading("Why")
    page.text(EXPLANATION)
    for alarm in alarms[:MOST_ALARMS]:
        caption = f"{clock(alarm.time)}: {alarm_name(alarm, summary.buses)}. {alarm.because or ''}"
        page.drawing(None, _reason(alarm, summary), caption)
    if len(alarms) > MOST_ALARMS:
        page.text(f"summary.json has the reasons of {len(alarms) - MOST_ALARMS} more alarms.")


def _reason(alarm: Decision, summary: Summary) -> Drawing:
    """All bars are drawn in standard deviations, so that volts and amperes can be compared."""
    causes = alarm.causes[: len(COLOURS)]
    residuals = sorted(alarm.residuals, key=lambda x: -abs(x.seen) / x.deviation)[:MOST_RESIDUALS]
    title = sentence(f"{alarm_name(alarm, summary.buses)} at {clock(alarm.time)}")
    parts = [_label(ROW / 2, title, bold=True)]
    for k, (cause, colour) in enumerate(zip(causes, COLOURS, strict=False), 1):
        y = ROW * (k + 0.5)
        parts += [Part([Box((7, y), 12, 10, colour, colour)]), _label(y, _cause(cause, summary), x=19)]
    values = [[x.seen, *x.fitted[: len(causes)]] for x in residuals]
    sigmas = [abs(value) / x.deviation for x, own in zip(residuals, values, strict=True) for value in own]
    y, pixels = ROW * (len(causes) + 1.5), REACH / max([3.0, *sigmas])
    for residual, own in zip(residuals, values, strict=True):
        parts += [_label(y + ROW / 2, _name(residual, summary), bold=True), _bars(y + ROW, residual, own, pixels)]
        y += 1.5 * ROW + BAR * len(own)
    return Drawing(WIDTH, y, parts)


def _bars(top: float, residual: Residual, values: list[float], pixels: float) -> Part:
    """`pixels` is the length of one standard deviation."""
    height, unit = BAR * len(values), "V" if residual.residual == "r" else "A"
    shapes: list[Shape] = [Box((ZERO, top + height / 2), 2 * pixels, height, "#e4e8ec", "#e4e8ec")]
    for k, (value, colour) in enumerate(zip(values, (BLACK, *COLOURS), strict=False)):
        y, length = top + BAR * (k + 0.5), value / residual.deviation * pixels
        shapes.append(Box((ZERO + length / 2, y), abs(length), BAR - 4, colour, colour, edge=0.5))
        text = amount(round(value, 3) + 0.0, unit)
        shapes.append(Words((ZERO + max(length, 0) + 5, y), text, size=11, left=True))
    shapes.append(Stroke([(ZERO, top), (ZERO, top + height)], GREY, 1))
    return Part(shapes, f"One standard deviation is {amount(residual.deviation, unit)}.")


def _label(y: float, text: str, x: float = 0, bold: bool = False) -> Part:
    shown = text if len(text) <= LONGEST_LABEL else f"{text[: LONGEST_LABEL - 1]}…"
    return Part([Words((x, y), shown, bold=bold, left=True)], text)


def _cause(cause: Cause, summary: Summary) -> str:
    where = f" {place(cause, summary.buses)}" if cause.unit or cause.line else ""
    return f"{cause.cause}{where}" if cause.score is None else f"score {cause.score:.0f}: {cause.cause}{where}"


def _name(residual: Residual, summary: Summary) -> str:
    node = named_nodes([str(residual.unit)], summary.buses)
    if residual.line is not None:
        return f"Current of line {residual.line} at {node}, less its model"
    return f"{'Inductor voltage' if residual.residual == 'r' else 'Current'} balance at {node}"
