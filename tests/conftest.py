"""Tests keep built FMUs and filter designs in a cache of their own, which all workers and subprocesses share."""

import os
from pathlib import Path

os.environ.setdefault("DCMG_CACHE", str(Path(__file__).parent.parent / ".pytest_cache" / "dcmg"))
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(name, "1")
