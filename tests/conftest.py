"""Tests keep built FMUs and filter designs in a cache of their own, which all workers and subprocesses share."""

import os
import tempfile
from pathlib import Path

import pytest

TESTS = Path(__file__).parent

os.environ.setdefault("DCMG_CACHE", str(TESTS.parent / ".pytest_cache" / "dcmg"))
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(name, "1")
os.environ.setdefault("CMAKE_TOOLCHAIN_FILE", str(TESTS / "support" / "quick_build.cmake"))
# omc writes its runtime anew, into a new folder, for each FMU.
os.environ.setdefault("CCACHE_DIR", str(TESTS.parent / ".pytest_cache" / "ccache"))
os.environ.setdefault("CCACHE_BASEDIR", tempfile.gettempdir())
os.environ.setdefault("CCACHE_SLOPPINESS", "include_file_mtime,include_file_ctime")

COLLECTED = set()


def pytest_addoption(parser):
    parser.addoption("--require-omc", action="store_true", help="fail a test that needs OpenModelica if it is skipped")


def pytest_runtest_setup(item):
    if item.get_closest_marker("omc"):
        from cosim.builders.omc import find_omc

        if find_omc() is None:
            pytest.skip("OpenModelica's omc is not installed")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.get_closest_marker("omc") and item.config.getoption("require_omc"):
        report.outcome, report.longrepr = "failed", f"--require-omc forbids to skip this test: {report.longrepr}"
    return report


def pytest_itemcollected(item):
    COLLECTED.add(item.path)


@pytest.fixture
def collected_files():
    """The files in which pytest found a test."""
    return COLLECTED
