"""Tests keep built FMUs and filter designs in a cache of their own, which all workers and subprocesses share."""

import os
from pathlib import Path

import pytest

TESTS = Path(__file__).parent

os.environ.setdefault("DCMG_CACHE", str(TESTS.parent / ".pytest_cache" / "dcmg"))
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(name, "1")

COLLECTED = set()


def pytest_itemcollected(item):
    COLLECTED.add(item.path)


@pytest.fixture
def collected_files():
    """The files in which pytest found a test."""
    return COLLECTED
