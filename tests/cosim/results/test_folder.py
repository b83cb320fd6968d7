import os
import signal

import pytest

from cosim import InputError
from cosim.monitor import Monitor
from cosim.results.folder import PARTIAL, output_folder, uninterrupted


def contents(folder):
    return {str(path.relative_to(folder)): path.is_dir() or path.read_text() for path in folder.rglob("*")}


@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
def test_a_failure_leaves_earlier_results_and_nothing_else(tmp_path, error):
    (tmp_path / "summary.json").write_text("old")
    for out in (tmp_path, tmp_path / "new" / "deep"):
        with pytest.raises(error), output_folder(out) as folder:
            (folder / "summary.json").write_text("new")
            raise error
    assert contents(tmp_path) == {"summary.json": "old"}


def test_other_files_stay_and_older_results_are_named(tmp_path):
    for name in ("summary.json", "signals.csv", "notes.txt"):
        (tmp_path / name).write_text("old")
    monitor, told = Monitor(), []
    monitor.notify = told.append
    with output_folder(tmp_path, monitor) as folder:
        (folder / "summary.json").write_text("new")
    assert contents(tmp_path) == {"summary.json": "new", "signals.csv": "old", "notes.txt": "old"}
    assert told[0].endswith(": signals.csv.")


def test_nothing_moves_if_one_file_cannot(tmp_path):
    (tmp_path / "report.html").mkdir()
    with pytest.raises(InputError, match="in the way"), output_folder(tmp_path) as folder:
        for name in ("estimates.csv", "report.html", "summary.json"):
            (folder / name).write_text("new")
    assert contents(tmp_path) == {"report.html": True}


def test_a_file_is_no_output_folder(tmp_path):
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(InputError, match="it is a file"), output_folder(tmp_path / "taken"):
        pass
    assert contents(tmp_path) == {"taken": "mine"}


def test_a_killed_jobs_folder_is_removed_and_a_running_jobs_is_not(tmp_path):
    (tmp_path / f"{PARTIAL}dead").mkdir()
    (tmp_path / f"{PARTIAL}dead" / ".lock").touch()
    with output_folder(tmp_path) as running:
        with output_folder(tmp_path):
            pass
        assert list(tmp_path.iterdir()) == [running]


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_waits_for_the_end_of_the_block():
    reached = []
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt), uninterrupted():
        signal.raise_signal(signal.SIGINT)
        reached.append(True)
    signal.signal(signal.SIGINT, previous)
    assert reached
