"""What protection achieved, in words."""

from collections.abc import Collection

from cosim.results.stored_scenario import TrueEvent
from cosim.results.summary import Achievement, Clearing, Summary
from cosim.results.words import amount, clock, is_number, listed, named, named_nodes, true_fault

MOST_FAULTS = 6


def tripped_lines(summary: Summary) -> dict[str, float]:
    """When each line's breakers first opened."""
    trips = [(str(event.line), event.time) for event in summary.events if event.kind == "trip"]
    trips += [(trip.line, trip.time) for trip in summary.protection.trips] if summary.protection else []
    first: dict[str, float] = {}
    for line, time in trips:
        first.setdefault(line, time)
    return first


def protection_sentences(summary: Summary) -> list[str]:
    """The trips; what each fault did until it was cleared; and how the grid came through."""
    trips = [f"line {line} at {clock(time)}" for line, time in tripped_lines(summary).items()]
    opened = f"Breakers opened: {listed(trips)}."
    if summary.protection is None:
        return [opened] if trips else []
    protection, buses = summary.protection, summary.buses
    if healthy := healthy_trips(protection):
        opened += f" Healthy, but tripped: {named('line', healthy)}."
    stops = [f"unit {stop.unit} at {clock(stop.time)}" for stop in protection.stops]
    stopped = [f"Converters stopped: {listed(stops)}."] if stops else []
    faults = [_fault(fault) for fault in protection.faults[:MOST_FAULTS]]
    if len(protection.faults) > MOST_FAULTS:
        faults.append(f"summary.json has {len(protection.faults) - MOST_FAULTS} more faults under protection.")
    outcome = f"The grid {'recovered' if protection.recovered else 'did not recover'}. "
    if holds_uncleared(protection):
        outcome = "The voltages were normal at the end all the same. "
    outcome += f"Lowest voltage: {lowest_voltage(protection, buses)}. Load lost: {load_lost(protection, buses)}."
    return [opened if trips else "No breaker opened.", *stopped, *faults, outcome]


def holds_uncleared(protection: Achievement) -> bool:
    """`recovered` is of the voltages alone. With a fault that no breaker cleared, that word would mislead."""
    return protection.recovered and any(fault.time_to_clear is None for fault in protection.faults)


def healthy_trips(protection: Achievement) -> list[str]:
    """The lines that were opened without a fault."""
    return list(dict.fromkeys(trip.line for trip in protection.trips if trip.healthy))


def lowest_voltage(protection: Achievement, buses: Collection[str]) -> str:
    lowest = protection.lowest_voltage
    if lowest.unit is None or lowest.time is None or not is_number(lowest.V):
        return "not known"
    where = named_nodes([lowest.unit], buses)
    return f"{amount(lowest.V, 'V')} ({lowest.share * 100:.0f} %) at {where}, at {clock(lowest.time)}"


def load_lost(protection: Achievement, buses: Collection[str]) -> str:
    if not protection.lost_at:
        return amount(protection.load_lost, "W") if protection.load_lost else "none"
    return f"{amount(protection.load_lost, 'W')} at {named_nodes(protection.lost_at, buses)}"


def fault_name(fault: Clearing) -> str:
    """An entry of `protection.faults`."""
    return true_fault(TrueEvent(kind=fault.kind, line=fault.line, at=fault.at))


def fault_figures(fault: Clearing) -> dict[str, str]:
    """The same entry's numbers, by their names."""
    clear, peak, I2t = fault.time_to_clear, fault.peak_current, fault.I2t
    return {
        "time to clear": "never" if clear is None else clock(clear),
        "peak current": amount(peak, "A") if is_number(peak) else "not known",
        "I²t": amount(I2t, "A²s") if is_number(I2t) else "not known",
    }


def _fault(fault: Clearing) -> str:
    figures = fault_figures(fault)
    cleared = "never cleared by a breaker" if fault.time_to_clear is None else f"cleared in {figures['time to clear']}"
    carried = f"peak current {figures['peak current']} at one end of the line, I²t {figures['I²t']}"
    return f"The {fault_name(fault)} was {cleared}; {carried}."
