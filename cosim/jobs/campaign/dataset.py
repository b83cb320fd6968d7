"""A campaign's runs as a labelled data set: one Parquet file a run, a table of labels, and a card about them."""

import hashlib
import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, cast

import numpy as np

from cosim.batch.rows import FAULT_KEYS, LOAD_COLUMNS, PART_KEYS, Row, fault_of, own_keys, write_runs
from cosim.jobs.campaign.summary import CampaignSummary
from cosim.pipeline import Chunk
from cosim.results.folder import refuse_foreign
from cosim.scenario import Scenario, scenario_to_dict
from cosim.signals import true_rows

FOLDER, DATA = "dataset", "data"
LABELS = (
    "file",
    "run",
    "seed",
    "simulated",
    "fault",
    *FAULT_KEYS,
    *PART_KEYS,
    "true_size",
    *LOAD_COLUMNS,
    "load_noises",
)
CARD = Path(__file__).with_name("dataset.md")


class RunData:
    """A sink that packs one run's samples and labels into the bytes of a Parquet file."""

    def __init__(self, drawn: Scenario, run: int, mark: str) -> None:
        import pyarrow

        fault = fault_of(drawn)
        self._healthy = drawn.sample_at(fault.at) if fault else math.inf
        self._truth = {name for rows in true_rows(drawn.grid).values() for name in rows.values()}
        scenario = json.dumps(scenario_to_dict(drawn))
        self._metadata = {"origin": "simulated by dcmg-cosim", "campaign": mark, "run": str(run), "scenario": scenario}
        self._buffer, self._seen = pyarrow.BufferOutputStream(), 0
        self._writer: Any = None

    def add(self, chunk: Chunk) -> None:
        import pyarrow.parquet

        signals = {f"true_{n}" if n in self._truth else n: x.astype(np.float32) for n, x in chunk.signals.items()}
        faulty = (self._seen + np.arange(len(chunk.time)) >= self._healthy).astype(np.int8)
        table = pyarrow.table({"time": chunk.time, **signals, "label": faulty}, metadata=self._metadata)
        if self._writer is None:
            self._writer = pyarrow.parquet.ParquetWriter(
                self._buffer, table.schema, compression="zstd", use_dictionary=False
            )
        self._writer.write_table(table)
        self._seen += len(chunk.time)

    def content(self) -> bytes:
        self._writer.close()
        return bytes(self._buffer.getvalue())


class Dataset:
    """The folder `dataset` of a campaign. A run's file is written as the run ends, so that it outlives a stop.

    Attributes
    ----------
    mark : stands in each file, and tells it from one that another campaign left here
    """

    def __init__(self, out: Path, identity: dict[str, Any]) -> None:
        self._folder = out / FOLDER
        self.mark = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:16]

    def has(self, run: int) -> bool:
        return self._mark_of(run) == self.mark.encode()

    def _mark_of(self, run: int) -> bytes | None:
        import pyarrow.parquet

        try:
            metadata = pyarrow.parquet.read_schema(self._folder / _name(run)).metadata or {}
        except (OSError, ValueError):
            return b""  # It is not there, or cut short.
        return cast(bytes | None, metadata.get(b"campaign"))

    def keep(self, run: int, content: bytes) -> None:
        if self._mark_of(run) is None:
            refuse_foreign(self._folder, Path(_name(run)))
        self._folder.mkdir(exist_ok=True)
        partial = self._folder / ".partial"
        partial.write_bytes(content)
        partial.replace(self._folder / _name(run))

    def describe(self, folder: Path, rows: Iterable[Row], summary: CampaignSummary, kinds: Iterable[str]) -> None:
        """Write the labels and the card into `folder`, which will become the campaign's. It drew these `kinds`."""
        (folder / FOLDER).mkdir()
        whole = (row for row in rows if row["status"] == "ok" and self.has(row["run"]))
        labels = (row | {"file": _name(row["run"]), "simulated": True} for row in whole)
        write_runs(folder / FOLDER / "labels.csv", [*LABELS, *own_keys(kinds)], labels)
        values = {
            "plant": summary.plant.kind,
            "version": summary.versions["dcmg-cosim"],
            **summary.scenario.given,
        }
        card = CARD.read_text(encoding="utf-8").format_map(values)
        (folder / FOLDER / "README.md").write_text(card, encoding="utf-8", newline="\n")


def _name(run: int) -> str:
    return f"run-{run:06d}.parquet"
