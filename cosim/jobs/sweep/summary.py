"""A sweep's summary."""

from dataclasses import dataclass, field
from typing import Any

from cosim.batch.summary import BatchSummary, ProtectionFigures
from cosim.results.records import OPTIONAL
from cosim.results.stored_scenario import TrueEvent


@dataclass(frozen=True, kw_only=True)
class SweepSummary(BatchSummary):
    """The outcome of each run is in `runs.csv`.

    Attributes
    ----------
    over : the values of each key that was swept
    judged : the faults of the first run that its outcome and delay are of
    protection : by method, over all runs
    """

    over: dict[str, list[Any]]
    methods: list[str]
    judged: list[TrueEvent]
    protection: dict[str, ProtectionFigures] | None = field(default=None, metadata=OPTIONAL)
