"""A chart as data for `chart.js`, which draws it with plotly.js. Both are packed into the page."""

import base64
import json
import zlib
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from cosim.report.chart import Chart
from cosim.report.colours import COLOURS, LINE_COLOURS, NODE_COLOURS
from cosim.results.traces import Sheet

# The most characters for a chart's sheets. With plotly.js (2.2 million) and the text, a page stays under 10 MB.
MOST_DATA = 6_000_000


def packed_chart(chart: Chart) -> dict[str, Any]:
    """The description and the sheets that there is room for. All is base64, so no name can be taken for markup."""
    room, sheets, blobs = MOST_DATA, [], []
    for sheet in chart.sheets:
        if len(blob := _pack(_numbers(sheet, chart.origin))) <= room:
            room -= len(blob)
            blobs.append(blob)
            sheets.append({"length": len(sheet.time), "width": sheet.width, "columns": list(sheet.columns)})

    def shown_time(time: float) -> float:
        return (time - chart.origin) * 1e3

    description = {
        "rows": [row._asdict() | {"curves": [curve._asdict() for curve in row.curves]} for row in chart.rows],
        "marks": [
            mark._asdict() | {"time": shown_time(mark.time), "span": list(map(shown_time, mark.span))}
            for mark in chart.marks
        ],
        "sheets": sheets,
        "owners": chart.owners,
        "shown": chart.shown,
        "span": list(map(shown_time, chart.span)),
        "time_label": chart.time_label,
        "colours": {"other": COLOURS, "node": NODE_COLOURS, "line": LINE_COLOURS},
    }
    return {"description": _pack(json.dumps(description).encode()), "sheets": blobs}


@cache
def packed_library() -> str:
    """plotly.js, from the installed package. Reading its file spares the package's import."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("the report needs the package plotly: pip install plotly", name="plotly")
    return _pack((Path(package.origin).parent / "package_data" / "plotly.min.js").read_bytes())


def script() -> str:
    return Path(__file__).with_name("chart.js").read_text(encoding="utf-8")


def _numbers(sheet: Sheet, origin: float) -> bytes:
    """The times in ms as doubles, then each column as singles, which keep seven digits."""
    with np.errstate(over="ignore"):
        columns = np.array(list(sheet.columns.values()), dtype="<f4")
    columns[~np.isfinite(columns)] = np.nan
    return ((sheet.time - origin) * 1e3).astype("<f8").tobytes() + columns.tobytes()


def _pack(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 2)).decode()
