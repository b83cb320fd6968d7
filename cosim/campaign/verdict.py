"""A campaign's summary in words."""

from typing import Any

from cosim.campaign.intervals import Estimate
from cosim.results.summary import Summary
from cosim.results.verdict import Verdict, amount, listed, sentence

UNITS = {"line": "A", "line_resistance": "A", "short": "A", "actuator": "V"}
# A fault needs about this long to show in either method's window (s).
TIME_TO_DETECT = 0.02


def campaign_verdict(summary: Summary) -> Verdict:
    """Each method's main rates; then what the rates leave out."""
    rates, failed = summary["rates"], summary["failed"]
    headline = sentence("; ".join(filter(None, (_brief(method, own) for method, own in rates.items()))))
    findings = [words for method, own in rates.items() for words in _findings(method, own)]
    findings += _actuator(next(iter(rates.values())))
    warnings = []
    if failed["count"]:
        numbers = listed([str(entry["run"]) for entry in failed["first"][:5]]) + (" first" * (failed["count"] > 5))
        warnings.append(
            f"{failed['count']} of {summary['runs']} runs failed (no. {numbers}) and count towards no rate. "
            f"The first: {failed['first'][0]['error']}."
        )
    return Verdict(
        warnings, f"{headline or 'No run had a line fault, and none was healthy'}.", findings, _remarks(summary)
    )


def percent(share: float) -> str:
    """Never 0 or 100 for a share that is not."""
    digits = 0 if share in (0, 1) or share >= 10 else 2 if min(share, abs(1 - share)) < 0.001 else 1
    text = f"{100 * share:.{digits}f}"
    return {"0.00": "<0.01", "100.00": ">99.99"}.get(text, text)


def as_percent(estimate: Estimate) -> str:
    """Such as "97.5 % (95.1 to 98.7)"."""
    return _with_interval([x if x is None else percent(x) for x in _three(estimate)], "%")


def as_delay(estimate: Estimate) -> str:
    return _with_interval([x if x is None else amount(1e3 * x, "").strip() for x in _three(estimate)], "ms")


def _three(estimate: Estimate) -> tuple[float | None, ...]:
    return estimate["value"], estimate["low"], estimate["high"]


def _with_interval(texts: list[str | None], unit: str) -> str:
    value, low, high = texts
    return "–" if value is None else f"{value} {unit}" + (f" ({low} to {high})" if low and high else "")


def _brief(method: str, rates: dict[str, Any]) -> str:
    found, false = rates["line_faults"]["detection"], rates["false_alarm"]
    parts = [f"found {percent(found['value'])} % of the line faults"] if found["of"] else []
    parts += [f"raised a false alarm in {percent(false['value'])} % of the healthy runs"] if false["of"] else []
    return f"the {method} method {' and '.join(parts)}" if parts else ""


def _findings(method: str, rates: dict[str, Any]) -> list[str]:
    faults, false, sentences = rates["line_faults"], rates["false_alarm"], []
    if faults["detection"]["of"]:
        sentences.append(
            f"{method}: of {faults['detection']['of']} line faults, {as_percent(faults['detection'])} found; "
            f"a wrong line blamed in {as_percent(rates['wrong_line'])}."
        )
    if faults["delay"]["of"]:
        error = f", median size error {as_percent(faults['size_error'])}" if faults["size_error"]["of"] else ""
        sentences.append(f"{method}: median delay {as_delay(faults['delay'])}{error}.")
    if false["of"]:
        sentences.append(f"{method}: of {false['of']} healthy runs, {as_percent(false)} with a false alarm.")
    return sentences


def _actuator(rates: dict[str, Any]) -> list[str]:
    """Both methods have the same actuator estimator."""
    if not (faults := rates["faults"].get("actuator")):
        return []
    delay = f"; median delay {as_delay(faults['delay'])}" if faults["delay"]["of"] else ""
    return [
        f"actuator estimator: of {faults['detection']['of']} faults, {as_percent(faults['detection'])} found{delay}."
    ]


def _remarks(summary: Summary) -> list[str]:
    scenario, ranges = summary["scenario"], summary["ranges"]
    remarks = ["All data is simulated. Brackets hold 95 % confidence intervals."]
    if own := [f"[[{key}]]" for key in ("event", "mismatch") if key in scenario]:
        remarks.append(f"The draws replace the scenario's own {' and '.join(own)} tables.")
    if ranges["healthy"] < 1 and (left := scenario["stop"] - ranges["at"][1]) < TIME_TO_DETECT * (1 - 1e-9):
        remarks.append(f"A run ends as soon as {amount(left * 1e3, 'ms')} after its fault, which lowers detection.")
    return remarks
