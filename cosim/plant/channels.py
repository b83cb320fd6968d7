"""How each row of a chunk comes about: from the FMU's outputs, through the sensors, or from the events' levels."""

import math
from typing import NamedTuple

import numpy as np

from cosim.plant.drive import CHANNEL, DIVERGED
from cosim.plant.interference import Disturbance
from cosim.plant.noise import SensorNoise
from cosim.plant.wiring import Wiring
from cosim.scenario import Scenario
from cosim.signals import measured_rows, true_rows

SENSED = ("V", "It", "v", "Ia", "Ib")
# The key of [sensors] that puts a filter before each of these.
BANDWIDTHS = {"V": "V_bandwidth", "It": "It_bandwidth", "Ia": "It_bandwidth", "Ib": "It_bandwidth"}


class Row(NamedTuple):
    """One element of a `CHANNEL` array."""

    read: int = -1
    level: int = -1
    noise: int = -1
    scale: float = 1.0
    gain: float = 1.0
    offset: float = 0.0
    sigma: float = 0.0
    step: float = 0.0
    limit: float = 0.0


UNKNOWN = Row(offset=math.nan)


class Channels:
    """The rows of a chunk. With `breakers` they also hold the breakers' states, and the true V and line currents.
    With `stops` they say when each converter runs.

    Attributes
    ----------
    table, outputs : the rows as a `CHANNEL` array, and the value references that they read
    measured, true : the rows of each field of `Samples` and of `Truth`
    row_of : the row of each measured signal
    owners : for each measured row, the node whose clock samples it
    noise : the columns of errors that the sensors take
    """

    def __init__(self, scenario: Scenario, wiring: Wiring, levels: dict[str, int], breakers: bool, stops: bool) -> None:
        self._grid, self._wiring, self._levels = scenario.true_grid(), wiring, levels
        self._errors = scenario.node_mismatches()
        self._rows: list[Row] = []
        self._reads: dict[str, int] = {}
        self.row_of: dict[str, int] = {}
        self.owners: dict[int, int] = {}
        names = measured_rows(self._grid)
        self._columns = {signal: k for k, signal in enumerate(x for field in SENSED for x in names[field].values())}
        usual = len(self._columns)
        names["Vdc"] = {i: x for i, x in names["Vdc"].items() if self._grid.sensors_of(self._grid.units[i]).Vdc}
        self._columns |= {signal: usual + k for k, signal in enumerate(names["Vdc"].values())}
        self._rough: list[Disturbance] = []
        fields = ["V", "It", "v"]
        fields += ["d"] * any(wiring.variable(signal) for signal in names["d"].values())
        fields += ["Ia", "Ib"] * bool(names["Ia"] or names["Ib"]) + ["Vdc"] * bool(names["Vdc"]) + ["on"] * stops
        fields += ["probe"] * any(signal in levels for signal in names["probe"].values()) + ["trip"] * breakers
        self.measured = {field: self._add_measured(field, names[field]) for field in fields}
        self.true = {field: self._add_true(field, signals) for field, signals in true_rows(self._grid).items()}
        if breakers:
            self.true["V"] = self._add([self._output(f"V_{name}") for name in self._grid.index])
            for end in ("Ia", "Ib"):
                self.true[end] = self._add([self._output(f"{end}_{line.name}") for line in self._grid.lines])
        self.table, self.outputs = np.array(self._rows, CHANNEL), wiring.references(self._reads)
        noisy = bool((self.table["noise"] >= 0).any())
        self.noise = SensorNoise(usual * noisy, len(names["Vdc"]) * noisy, self._rough)

    def _add(self, rows: list[Row]) -> slice:
        self._rows += rows
        return slice(len(self._rows) - len(rows), len(self._rows))

    def _add_measured(self, field: str, signals: dict[int, str]) -> slice:
        grid = self._grid
        if field in ("Ia", "Ib", "trip"):
            owners = [grid.index[line.target if field == "Ib" else line.source] for line in grid.lines]
        else:
            owners = list(range(len(grid.nodes)))
        rows = [UNKNOWN] * len(owners)
        for k, signal in signals.items():
            self.row_of[signal] = len(self._rows) + k
            if field == "trip":
                rows[k] = self._breakers(grid.lines[k].name)
                continue
            if field == "probe":
                rows[k] = Row(level=self._levels.get(signal, -1))
                continue
            self.owners[len(self._rows) + k] = owners[k]
            rows[k] = self._sensed(field, signal, owners[k]) if signal in self._columns else self._output(signal)
            if field == "on":  # A skewed clock leaves it 0 or 1.
                rows[k] = rows[k]._replace(step=1.0)
        return self._add(rows)

    def _breakers(self, line: str) -> Row:
        """Their state if the FMU gives it, and else their order. A line without breakers is never open."""
        given = [signal for signal in (f"apart_{line}", f"trip_{line}") if self._wiring.variable(signal)]
        return self._output(given[0]) if given else Row()

    def _add_true(self, field: str, signals: dict[int, str]) -> slice:
        rows = [UNKNOWN] * len(self._grid.nodes)
        for k, signal in signals.items():
            rows[k] = Row(level=self._levels[signal]) if self._wiring.is_input(signal) else self._output(signal)
        return self._add(rows)

    def _output(self, signal: str) -> Row:
        if self._wiring.variable(signal) is None:
            return UNKNOWN
        return Row(read=self._reads.setdefault(signal, len(self._reads)), scale=self._wiring.scale(signal))

    def _sensed(self, field: str, signal: str, i: int) -> Row:
        """A line's current is measured by a sensor like that of its node's I_t."""
        node, off = self._grid.nodes[i], self._errors[i]
        sensors, output = self._grid.sensors_of(node), signal
        if field == "Vdc":
            self._wiring.require_output(output := f"Vsource_{node.name}", "[sensors] Vdc")
        elif field in BANDWIDTHS and getattr(sensors, BANDWIDTHS[field]):
            output = f"{field}filtered{signal.removeprefix(field)}"
            self._wiring.require_output(output, f"[sensors] {BANDWIDTHS[field]}")
        if (row := self._output(output)) is UNKNOWN:
            return row
        if field == "v":
            row = row._replace(sigma=sensors.v_noise)
        elif field == "Vdc":
            row = row._replace(sigma=sensors.V_noise, step=sensors.V_step)
        elif field == "V":
            row = row._replace(gain=1 + off.V_gain, offset=off.V_offset, sigma=sensors.V_noise, step=sensors.V_step)
        else:
            row = row._replace(gain=1 + off.It_gain, offset=off.It_offset, sigma=sensors.It_noise, step=sensors.It_step)
        level = self._levels.get(f"{field}error_{node.name}", -1)
        disturbance = Disturbance.of(field, self._columns[signal], i, row.sigma, sensors)
        if not disturbance.is_white:
            self._rough.append(disturbance)
            row = row._replace(sigma=1.0)
        return row._replace(level=level, noise=disturbance.column if row.sigma > 0 else -1, limit=DIVERGED)
