"""Times that count from 1970, made to count from a capture's first row."""

from datetime import UTC, datetime

import numpy as np

from diag.block import Array

DAY = 86400
# The day of a time that has no date, or one whose order of day and month cannot be known: 2000-01-01.
UNDATED = 10957 * DAY
# Seconds since 1970, from the year 1985 to 2128. No recorder has run for so long.
EARLIEST, LATEST = 5e8, 5e9


def epoch_power(first: float) -> int | None:
    """0, -3, -6 or -9 if a time is one since 1970 in s, ms, µs or ns."""
    return next((power for power in (0, -3, -6, -9) if EARLIEST <= first * 10.0**power < LATEST), None)


class Calendar:
    """All the clocks of a capture share one."""

    def __init__(self) -> None:
        self._origin: float | None = None

    def since_start(self, time: Array, latest: float) -> Array:
        """`time` is in seconds. `latest` is the last result for the same clock, or -inf.

        A double holds such a time to a quarter of a microsecond, so it is rounded to whole ones.
        """
        dated = (time >= EARLIEST) & (time < LATEST)
        if not dated.any():
            return time
        if self._origin is None:
            self._origin = float(time[dated][0])
        since = time - self._origin
        if abs(self._origin - UNDATED) < 2 * DAY:  # A time of day starts again at midnight.
            since -= DAY * np.rint((since - max(latest, 0.0)) / DAY)
        return np.round(since, 6)

    def notes(self) -> list[str]:
        if self._origin is None:
            return []
        form = "%H:%M:%S.%f" if abs(self._origin - UNDATED) < 2 * DAY else "%Y-%m-%d %H:%M:%S.%f"
        return [f"Times count from the first row, which is at {datetime.fromtimestamp(self._origin, UTC):{form}}."]
