"""A campaign's summary in words."""

from cosim.batch.summary import BatchSummary, Estimate
from cosim.jobs.campaign.summary import CampaignSummary, MethodRates, ProtectionRates, Rates
from cosim.report.text.verdict import Verdict
from cosim.results.stored_scenario import StoredScenario
from cosim.results.words import FAULT_NAMES, amount, count, listed, sentence
from cosim.scenario.events import KINDS

# The run's own words call both kinds of short "short".
KIND_NAMES = FAULT_NAMES | {"bus_short": "short at a node"}
# A fault needs about this long to show in a method's window (s).
TIME_TO_DETECT = 0.02


def campaign_verdict(summary: CampaignSummary) -> Verdict:
    """Each method's main rates; then what the rates leave out."""
    rates = summary.rates
    headline = _headline(rates)
    findings = []
    for method, own in rates.items():
        findings += [*_findings(method, own), *(f"{method}: {words}" for words in _protection(own.protection))]
    findings += _at_nodes(rates)
    headline = headline or "No run had a line fault, and none was healthy"
    return Verdict(failure_warnings(summary), f"{headline}.", findings, _remarks(summary))


def failure_warnings(summary: BatchSummary) -> list[str]:
    """Which runs of a campaign or a sweep failed."""
    if not (failed := summary.failed).count:
        return []
    numbers = listed([str(entry.run) for entry in failed.first[:5]]) + (" first" * (failed.count > 5))
    return [
        f"{failed.count} of {summary.runs} runs failed (no. {numbers}) and count towards no figure. "
        f"The first: {failed.first[0].error}."
    ]


def percent(share: float) -> str:
    """Never 0 or 100 for a share that is not."""
    digits = 0 if share in (0, 1) or share >= 10 else 2 if min(share, abs(1 - share)) < 0.001 else 1
    text = f"{100 * share:.{digits}f}"
    return {"0.00": "<0.01", "100.00": ">99.99"}.get(text, text)


def as_percent(estimate: Estimate) -> str:
    """Such as "97.5 % (95.1 to 98.7)"."""
    return _with_interval([x if x is None else percent(x) for x in _three(estimate)], "%")


def as_delay(estimate: Estimate) -> str:
    return as_amount(estimate, "ms", 1e3)


def as_amount(estimate: Estimate, unit: str, scale: float = 1.0) -> str:
    return _with_interval([x if x is None else amount(scale * x, "").strip() for x in _three(estimate)], unit)


def _three(estimate: Estimate) -> tuple[float | None, ...]:
    return estimate.value, estimate.low, estimate.high


def _with_interval(texts: list[str | None], unit: str) -> str:
    value, low, high = texts
    return "–" if value is None else f"{value} {unit}" + (f" ({low} to {high})" if low and high else "")


def _headline(rates: Rates) -> str:
    """A clause for each of one or two methods. More are easier to compare in a list for each rate."""
    if len(rates) <= 2:
        return sentence("; ".join(filter(None, (_brief(method, own) for method, own in rates.items()))))
    doubts = {method: own.line_faults.as_doubt for method, own in rates.items()}
    shares = {
        "Line faults found": {method: own.line_faults.detection for method, own in rates.items()},
        "Found only as a doubt": {method: share for method, share in doubts.items() if share.value},
        "Healthy runs with a false alarm": {method: own.false_alarm for method, own in rates.items()},
    }
    lists = {
        what: ", ".join(
            f"{method} {percent(share.value)} %" for method, share in own.items() if share.value is not None
        )
        for what, own in shares.items()
    }
    return ". ".join(f"{what}: {words}" for what, words in lists.items() if words)


def _brief(method: str, rates: MethodRates) -> str:
    found, false = rates.line_faults.detection, rates.false_alarm
    as_doubt = rates.line_faults.as_doubt.value
    doubts = f" ({percent(as_doubt)} % only as a doubt)" if as_doubt else ""
    parts = [f"found {percent(found.value)} % of the line faults{doubts}"] if found.value is not None else []
    parts += (
        [f"raised a false alarm in {percent(false.value)} % of the healthy runs"] if false.value is not None else []
    )
    return f"the {method} method {' and '.join(parts)}" if parts else ""


def _findings(method: str, rates: MethodRates) -> list[str]:
    faults, false, sentences = rates.line_faults, rates.false_alarm, []
    if faults.detection.of:
        sentences.append(
            f"{method}: of {count(faults.detection.of, 'line fault')}, {as_percent(faults.detection)} found; "
            f"a wrong line blamed in {as_percent(rates.wrong_line)}."
        )
    if faults.delay.of:
        error = f", median size error {as_percent(faults.size_error)}" if faults.size_error.of else ""
        sentences.append(f"{method}: median delay {as_delay(faults.delay)}{error}.")
    if false.of:
        sentences.append(f"{method}: of {count(false.of, 'healthy run')}, {as_percent(false)} with a false alarm.")
    if rates.doubt.value or faults.as_doubt.value:
        shares = (("healthy runs", rates.doubt), ("line faults", faults.as_doubt))
        parts = " and ".join(f"{as_percent(share)} of the {runs}" for runs, share in shares if share.of)
        sentences.append(f"{method}: only a doubt (a fault, or loads that changed together) in {parts}.")
    return sentences


def _at_nodes(rates: Rates) -> list[str]:
    """Faults at nodes, by kind. Methods with the same figures share a sentence."""
    methods: dict[str, list[str]] = {}
    for method, own in rates.items():
        for kind, faults in own.faults.items():
            if KINDS[kind].place == "unit":
                delay = f"; median delay {as_delay(faults.delay)}" if faults.delay.of else ""
                words = f"of {faults.detection.of}, {as_percent(faults.detection)} found{delay}."
                methods.setdefault(f"{KIND_NAMES[kind]}: {words}", []).append(method)
    return [f"{listed(names)}, {words}" for words, names in sorted(methods.items())]


def _protection(achieved: ProtectionRates | None) -> list[str]:
    if achieved is None:
        return []
    faulty, healthy, sentences = achieved.faulty, achieved.healthy, []
    cleared, time = achieved.to_clear.cleared, achieved.to_clear.time_to_clear
    if cleared.of:
        when = f", in a median of {as_delay(time)}" if time.of else ""
        sentences.append(f"of {count(cleared.of, 'fault')} of a type that trips, {as_percent(cleared)} cleared{when}.")
    if (recovered := faulty.recovered).of:
        sentences.append(
            f"of {count(recovered.of, 'run')} with a fault, {as_percent(recovered)} recovered; "
            f"a healthy line tripped in {as_percent(faulty.healthy_lines_tripped)}."
        )
    if (tripped := healthy.healthy_lines_tripped).of:
        sentences.append(f"of {count(tripped.of, 'healthy run')}, {as_percent(tripped)} with a trip.")
    return sentences


def _sensors(scenario: StoredScenario) -> str:
    """What the rates depend on most."""
    sensors = dict.fromkeys(("V_noise", "It_noise"), scenario.table("noise")["measurement"]) | scenario.table("sensors")
    words = f"The sensors have {sensors['V_noise']:g} V and {sensors['It_noise']:g} A of noise"
    if sensors.get("V_step") or sensors.get("It_step"):
        words += f", and steps of {sensors.get('V_step', 0):g} V and {sensors.get('It_step', 0):g} A"
    some_differ = any(key.endswith(("_noise", "_step")) for node in scenario.nodes for key in node.given)
    return words + (", but for the nodes that have their own." if some_differ else ".")


def _remarks(summary: CampaignSummary) -> list[str]:
    scenario, ranges = summary.scenario, summary.ranges
    remarks = ["All data is simulated. Brackets hold 95 % confidence intervals.", _sensors(scenario), *summary.notes]
    if scenario.table("protection"):
        remarks.append("Each method had its own run of the plant, as its decisions change what happens.")
    if own := [f"[[{key}]]" for key in ("event", "mismatch") if key in scenario.given]:
        remarks.append(f"The draws replace the scenario's own {' and '.join(own)} tables.")
    if ranges["healthy"] < 1 and (left := scenario.stop - ranges["at"][1]) < TIME_TO_DETECT * (1 - 1e-9):
        remarks.append(f"A run ends as soon as {amount(left * 1e3, 'ms')} after its fault, which lowers detection.")
    return remarks
