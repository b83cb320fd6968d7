"""A campaign's summary. docs/campaigns.md defines each rate."""

from dataclasses import dataclass, field
from typing import Any

from cosim.batch.summary import BatchSummary, Estimate, ProtectionFigures
from cosim.results.records import OPTIONAL


@dataclass(frozen=True, kw_only=True)
class Detection:
    """Of some runs with a fault.

    Attributes
    ----------
    detection, as_doubt, masked : the shares found, found only as a doubt, and hidden by an earlier false alarm
    delay, size_error : medians, of the faults that were found (s; a share of the true size)
    """

    detection: Estimate
    as_doubt: Estimate
    masked: Estimate
    delay: Estimate
    size_error: Estimate


@dataclass(frozen=True, kw_only=True)
class SizeBin(Detection):
    """The runs whose fault's true size is from `least` up to `most`."""

    least: float = field(metadata={"key": "from"})
    most: float = field(metadata={"key": "to"})


@dataclass(frozen=True)
class MissedRun:
    run: int
    size: float | None


@dataclass(frozen=True, kw_only=True)
class KindRates(Detection):
    """Of one kind of fault. The delays are medians (s)."""

    step_delay: Estimate
    incipient_delay: Estimate
    largest_missed: list[MissedRun]
    by_size: list[SizeBin]


@dataclass(frozen=True)
class Examples:
    """The numbers of the first few runs with each."""

    false_alarm: list[int]
    wrong_line: list[int]
    doubt: list[int]


@dataclass(frozen=True)
class ProtectionRates:
    """In the runs without a fault, with any, with one of a type that trips, and with each kind."""

    healthy: ProtectionFigures
    faulty: ProtectionFigures
    to_clear: ProtectionFigures
    faults: dict[str, ProtectionFigures]


@dataclass(frozen=True, kw_only=True)
class MethodRates:
    """One method's figures.

    Attributes
    ----------
    wrong_line, actuator_blamed, other_blamed : shares of the runs with a line fault
    line_blamed : a share of the runs with an actuator fault
    false_alarm, doubt, false_*_alarm : shares of the healthy runs
    false_line_alarm_by_load : the same, by the least regular load change of a run
    faults : by kind
    """

    line_faults: Detection
    wrong_line: Estimate
    actuator_blamed: Estimate
    other_blamed: Estimate
    line_blamed: Estimate
    false_alarm: Estimate
    doubt: Estimate
    false_other_alarm: Estimate
    false_actuator_alarm: Estimate
    false_line_alarm: Estimate
    false_line_alarm_by_load: dict[str, Estimate]
    faults: dict[str, KindRates]
    examples: Examples
    protection: ProtectionRates | None = field(default=None, metadata=OPTIONAL)


Rates = dict[str, MethodRates]


@dataclass(frozen=True, kw_only=True)
class CampaignSummary(BatchSummary):
    """`rates` is by method, and `ranges` is the [campaign] table with its defaults."""

    rates: Rates
    ranges: dict[str, Any]
