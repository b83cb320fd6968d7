"""A whole grid's diagnosis: a line method, and beside it whatever watches the actuators."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from diag.block import Block, DesignError, Output, Samples
from diag.grid import Communication, Grid
from diag.local import merge
from diag.methods import METHODS
from diag.settings import Settings
from diag.synthesis import DesignStore
from diag.two_ended.block import has_duty
from diag.two_ended.residuals.windows import COARSEST_SAMPLE

# The bilinear rule keeps a pole within 2 % while pole × sample time is below this.
FASTEST_POLE = 0.5
LIMITS = ("smallest_actuator_fault", "smallest_V_error", "smallest_It_error")


class Diagnosis:
    """The block that `dcmg run` and `dcmg diagnose` step. Raises DesignError for settings that cannot work.

    `copy.deepcopy` gives a complete snapshot.

    Parameters
    ----------
    grid : the grid as it is known; `grid.averaged()` for data without switching. Its loads are not read.
    sample_time : of the samples to come (s)
    store : keeps filter designs, which take a solver to make
    method : makes a block from (grid, sample_time, settings), which takes the place of the line method
    seed : decides the links' jitter and loss

    Examples
    --------
    >>> from cosim import Plant, load_scenario
    >>> from diag import Diagnosis
    >>> short = {"kind": "short", "line": "2", "at": 0.03, "R_f": 0.5}
    >>> scenario = load_scenario({"grid": "case1", "stop": 0.04, "event": [short]})
    >>> with Plant(scenario) as plant:
    ...     samples, _ = plant.advance(scenario.n_samples)
    >>> Diagnosis(scenario.grid, scenario.sample_time).step(samples).events[0].line
    '2'
    """

    def __init__(
        self,
        grid: Grid,
        sample_time: float,
        settings: Settings | None = None,
        store: DesignStore | None = None,
        *,
        method: Callable[[Grid, float, Settings], Block] | None = None,
        seed: int = 0,
    ) -> None:
        self._settings = settings = settings or Settings()
        self._grid = grid = grid.without_loads()
        self._sample_time, self._store = sample_time, store
        self._lines: Block
        if method:
            self._lines = method(grid, sample_time, settings)
        elif declared := METHODS.get(settings.method):
            self._lines = declared.make(
                grid, sample_time, settings, store, **({"seed": seed} if declared.is_linked else {})
            )
        else:
            raise DesignError("method", f"unknown method {settings.method!r}; known: {', '.join(METHODS)}")
        if max(settings.poles) * sample_time > FASTEST_POLE:
            raise DesignError(
                "sample_time",
                f"{sample_time:g} s is too coarse for poles up to {max(settings.poles):g} rad/s; "
                f"at most {FASTEST_POLE / max(settings.poles):g} s",
            )
        # Which of them can run depends on the signals, which the first sample shows.
        self._actuators: list[Block] | None = None
        self._watcher = "beside" if method else METHODS[settings.method].actuators
        if self._watcher == "filter":
            self._actuators = [self._papers_filter(grid)]

    def __deepcopy__(self, memo: dict[int, Any]) -> "Diagnosis":
        other = copy.copy(self)
        other._lines, other._actuators = copy.deepcopy((self._lines, self._actuators), memo)
        return other

    def step(self, samples: Samples) -> Output:
        """Take the next chunk, which may be a single sample."""
        if self._actuators is None:
            if not len(samples):
                return self._lines.step(samples)
            self._actuators = self._actuator_blocks(samples)
        if not self._actuators:
            return self._lines.step(samples)
        outputs = [block.step(samples) for block in (*self._actuators, self._lines)]
        merged = merge(outputs)
        if self._watcher == "own":  # It has the same names, with NaN.
            for output in outputs[:-1]:
                merged.estimates.update(output.estimates)
        return merged

    def lines(self) -> dict[str, dict[str, Any]]:
        """What the two-ended method knows of each line by now: `smallest_fault`, and its `faults` as they settled."""
        summary = getattr(self._lines, "summary", None)
        return {name: {"watched_from": None, **line} for name, line in summary().items()} if summary else {}

    def findings(self) -> dict[str, Any]:
        """What was watched and how closely, as the keys `lines`, `units`, `unwatched` and `absurd_loads`."""
        units = {node.name: dict.fromkeys(("watched_from", *LIMITS)) for node in self._grid.nodes}
        found: dict[str, Any] = {"lines": self.lines(), "units": units, "unwatched": [], "absurd_loads": []}
        for block in (self._lines, *(self._actuators or ())):
            own = block.findings() if hasattr(block, "findings") else {}
            if self._watcher == "own" and block is not self._lines:  # It does what that one cannot.
                found["unwatched"] = [gap for gap in found["unwatched"] if gap.get("unit") not in own["units"]]
            for name, unit in own.get("units", {}).items():
                starts = [t for t in (units[name]["watched_from"], unit.get("watched_from")) if t is not None]
                units[name] |= {key: x for key, x in unit.items() if x is not None}
                units[name]["watched_from"] = max(starts, default=None)
            found["lines"] |= own.get("lines", {})
            found["unwatched"] += own.get("unwatched", ())
            found["absurd_loads"] += own.get("absurd_loads", ())
        found["unwatched"].sort(key=lambda gap: gap["from"])
        return found

    def _actuator_blocks(self, first: Samples) -> list[Block]:
        """r where a unit has its duty, and else the paper's filter where a unit is the paper's."""
        grid = self._grid if self._settings.compensate else self._grid.averaged()
        is_fine = self._sample_time <= COARSEST_SAMPLE
        by_duty = [i for i, unit in enumerate(grid.units) if is_fine and has_duty(unit, i, first)]
        by_filter = [i for i, unit in enumerate(grid.units) if unit.as_in_paper and i not in by_duty]
        blocks: list[Block] = []
        if by_duty and self._watcher == "beside":
            blocks.append(ActuatorsOnly(self._grid, self._sample_time, self._settings, by_duty))
        if by_filter:
            units = replace(self._grid, units=tuple(self._grid.units[i] for i in by_filter), buses=(), lines=())
            blocks.append(SomeUnits(self._papers_filter(units), by_filter))
        return blocks

    def _papers_filter(self, grid: Grid) -> Block:
        from diag.actuator import ActuatorEstimator

        return ActuatorEstimator(grid, self._sample_time, self._settings, self._store)


class SomeUnits:
    """A block that takes V, I_t, v and the compensation of some units only."""

    def __init__(self, block: Any, rows: list[int]) -> None:
        self._block = block
        self._rows = slice(len(rows)) if rows == list(range(len(rows))) else rows

    def step(self, samples: Samples) -> Output:
        rows = self._rows
        subtracted = None if samples.compensation is None else samples.compensation[rows]
        own = Samples(samples.time, samples.V[rows], samples.It[rows], samples.v[rows], compensation=subtracted)
        output: Output = self._block.step(own)
        return output

    def findings(self) -> dict[str, Any]:
        found: dict[str, Any] = self._block.findings()
        return found


class ActuatorsOnly:
    """What the default method says of these units' actuators, beside another line method."""

    def __init__(self, grid: Grid, sample_time: float, settings: Settings, rows: list[int]) -> None:
        self._block: Any = METHODS[Settings.method].make(
            replace(grid, link=Communication()), sample_time, settings, None
        )
        self._units = [grid.units[i].name for i in rows]
        self._columns = [f"{quantity}_{name}" for name in self._units for quantity in ("fa", "falimit")]

    def step(self, samples: Samples) -> Output:
        output = self._block.step(samples)
        events = [event for event in output.events if event.details.get("of", event.kind) == "actuator_fault"]
        return Output({name: output.estimates[name] for name in self._columns}, events, [])

    def findings(self) -> dict[str, Any]:
        found, keys = self._block.findings(), ("watched_from", "smallest_actuator_fault")
        return {
            "units": {name: {key: found["units"][name][key] for key in keys} for name in self._units},
            "unwatched": [gap for gap in found["unwatched"] if gap.get("unit") in self._units],
        }
