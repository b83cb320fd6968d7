"""Filter designs on disk, so that the solver runs once for each unit and set of poles."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path

from cosim.monitor import SILENT, Monitor
from cosim.paths import cache_dir, is_lasting


class DesignCache:
    """A `DesignStore` in the user's cache folder. A damaged or unwritable entry is simply designed again."""

    def __init__(self, monitor: Monitor = SILENT) -> None:
        self._folder, self._monitor = cache_dir("designs"), monitor

    def get(self, key: str, /) -> list[list[float]] | None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            entry = json.loads(self._path(key).read_text(encoding="utf-8"))
            if entry["key"] == key:
                return [[float(x) for x in row] for row in entry["design"]]
        lasting = is_lasting(self._folder)
        kept = "They are kept for later runs" if lasting else "To keep them, set DCMG_CACHE to a writable folder"
        self._monitor.notify(f"Designing filters with cvxpy. {kept}.")
        return None

    def __setitem__(self, key: str, value: list[list[float]], /) -> None:
        partial = self._path(key).with_suffix(f".{os.getpid()}")
        with suppress(OSError):
            try:
                partial.write_text(json.dumps({"key": key, "design": value}), encoding="utf-8")
                partial.replace(self._path(key))
            finally:
                partial.unlink(missing_ok=True)

    def _path(self, key: str) -> Path:
        return self._folder / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.json"
