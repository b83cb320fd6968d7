"""Duties, and the states of breakers and converters: signals that jump, and hold their value in between."""

import shlex
from collections.abc import Mapping

import numpy as np

from cosim.recordings.spool import Spool
from cosim.recordings.table import Unreadable

# When each state is 1.
STATES = {"trip": "the breakers are open", "on": "the converter runs"}
HELD = ("d_", *(f"{state}_" for state in STATES))
# A duty that went through a converter to analogue and back may be this far outside [0, 1].
DUTY_SLACK = 0.02
# A state counts as 0 or 1 within this.
STATE_SLACK = 0.25
# No controller swings the duty between its limits this often, and takes no other value.
GATE_EDGES = 20


def check_held(labels: Mapping[str, str], values: Spool) -> list[str]:
    """Refuse a column that cannot be its duty or state, and give notes. `labels` has the column of each of `values`."""
    held = {name: row for row, name in enumerate(labels) if name.startswith(HELD)}
    counts, largest = np.zeros((5, len(held))), np.zeros(len(held))
    for span in values.spans() if held else ():
        x = values.read(*span)[list(held.values())]
        x[np.isinf(x)] = np.nan
        outside = (x < -DUTY_SLACK) | (x > 1 + DUTY_SLACK)
        neither = (np.abs(x) > STATE_SLACK) & (np.abs(x - 1) > STATE_SLACK)
        between = (x > DUTY_SLACK) & (x < 1 - DUTY_SLACK)
        edges = np.abs(np.diff(x)) > 0.5
        counts += [flagged.sum(axis=1) for flagged in (outside, neither, between, edges, np.abs(x) > DUTY_SLACK)]
        largest = np.fmax(largest, np.fmax.reduce(np.abs(x), axis=1))
    notes = []
    for name, (outside, neither, between, edges, nonzero), top in zip(held, counts.T, largest, strict=True):
        column = f"{name} (column {labels[name]})"
        if meaning := STATES.get(name.partition("_")[0]):
            if 2 * neither > nonzero:
                raise Unreadable(
                    f"{column} reaches {top:.4g}, but must be 1 while {meaning}, and else 0; "
                    f"give its scale, as in {_flag(name, labels[name], 1 / top)}"
                )
        elif 2 * outside > nonzero:
            raise Unreadable(
                f"{column} reaches {top:.4g}, but a duty is between 0 and 1; if it is in percent, add "
                f"{_flag(name, labels[name], 0.01)}. If it is no duty, add --map {shlex.quote(f'{name}=none')}"
            )
        elif edges >= GATE_EDGES and between < edges / 2:
            raise Unreadable(
                f"{column} jumps between 0 and 1 like a gate signal, but must be the duty that the controller "
                f"asks for; leave it out with --map {shlex.quote(f'{name}=none')}"
            )
        elif outside:
            notes.append(f"{name} leaves the range from 0 to 1 in {outside:.0f} rows, and is limited to it.")
    return notes


def _flag(signal: str, label: str, scale: float) -> str:
    return f"--map {shlex.quote(f'{signal}={label}*{scale:.3g}')}"
