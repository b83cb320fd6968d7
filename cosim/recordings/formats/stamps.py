"""Dates and times of day in a cell, as seconds since 1970."""

import re
from datetime import UTC, datetime

from cosim.recordings.timing.calendar import UNDATED

_STAMP = re.compile(
    r"(?:(?P<date>\d{4}[-/.]\d\d[-/.]\d\d)[T _]+|(?:\d{1,2}[-/. ](?:\d{1,2}|[a-z]{3,9})[-/. ]\d{2,4},?|0 days) +)?"
    r"(?:(?P<hour>\d{1,2}):)?(?P<minute>\d{1,2}):(?P<second>[0-6]\d(?:[.,]\d+)?)"
    r" *(?P<half>[ap]m)? *(?:z|utc|(?P<sign>[+-])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)


def stamp(cell: str) -> float | None:
    """None if the cell is no such time. One without a zone is taken to be in UTC."""
    found = _STAMP.fullmatch(cell.strip())
    if found is None:
        return None
    hour = int(found["hour"] or 0)
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "pm")
    zone = 60 * int(found["zone_hour"] or 0) + int(found["zone_minute"] or 0)
    minutes = 60 * hour + int(found["minute"]) + (zone if found["sign"] == "-" else -zone)
    try:
        day = datetime.fromisoformat(re.sub("[/.]", "-", found["date"])).replace(tzinfo=UTC) if found["date"] else None
    except ValueError:
        return None
    return (day.timestamp() if day else UNDATED) + 60 * minutes + float(found["second"].replace(",", "."))
