"""The tables [map] and [fmu_map]: where a recording, and a user's FMU, keep each signal."""

from collections.abc import Mapping

from cosim.scenario.model import Channel
from cosim.scenario.table import Table


def read_channels(table: Table) -> dict[str, Channel]:
    """Each value is text such as "CH3*10", or `{name = "CH3", scale = 10}`."""
    channels = {}
    for signal, value in table.data.items():
        if isinstance(value, Mapping):
            entry = table.table(signal).allow(("name", "scale"))
            channels[signal] = Channel(entry.text("name"), entry.number("scale", 1.0))
            if channels[signal].scale == 0:
                entry.fail("scale", "must not be zero")
        else:
            channels[signal] = Channel.parse(table.text(signal))
    return channels
