"""No test is passed over, as those in a folder named `build`, or in a file with another name, would be."""

import re
from pathlib import Path

import pytest

TESTS = Path(__file__).parent


def files_with_tests(folder):
    defines_test = re.compile(r"^(def test_|class Test)", re.MULTILINE)
    files = (path for path in folder.rglob("*.py") if "data" not in path.relative_to(folder).parts[:1])
    return {path for path in files if path.name.startswith("test_") or defines_test.search(path.read_text("utf-8"))}


def test_every_file_with_tests_is_collected(collected_files, request):
    if request.config.args_source != pytest.Config.ArgsSource.TESTPATHS:
        pytest.skip("only a part of the tests was asked for")
    assert files_with_tests(TESTS) - collected_files == set()


def test_files_that_pytest_passes_over_are_found(tmp_path):
    (tmp_path / "build").mkdir()
    hidden = [tmp_path / "build" / "test_a.py", tmp_path / "checks.py"]
    for path in hidden:
        path.write_text("def " + "test_it(): ...")
    (tmp_path / "support.py").write_text("x = 1")
    assert files_with_tests(tmp_path) == set(hidden)
