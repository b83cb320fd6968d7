import errno
import os
import shutil
import signal
from pathlib import Path

import pytest

from cosim import InputError
from cosim.cli import main
from cosim.monitor import Monitor
from cosim.results.folder import PARTIAL, output_folder, uninterrupted

DATA = Path(__file__).parents[2] / "data"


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


def write(out, *names):
    """Gives what the user is told."""
    monitor, told = Monitor(), []
    monitor.notify = told.append
    with output_folder(out, monitor) as folder:
        for name in names:
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text("new")
    return " ".join(told)


@pytest.mark.parametrize("release", ["format-1", "release-0.2"])
def test_other_files_stay_and_older_results_are_named(tmp_path, release):
    shutil.copytree(DATA / release / "run", tmp_path, dirs_exist_ok=True)
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "dataset").mkdir()
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures" / "old.svg").write_text("<svg>Matplotlib</svg>")
    told = write(tmp_path, "estimates.csv", "figures/new.pdf")
    assert told.endswith(": signals.csv, dataset, figures/old.svg.")
    (tmp_path / "summary.json").unlink()
    write(tmp_path, "signals.csv")  # It is known by its content.
    assert [(tmp_path / name).read_text() for name in ("notes.txt", "signals.csv")] == ["mine", "new"]


@pytest.mark.parametrize("name", ["report.html", "summary.json", "signals.csv", "dataset/labels.csv", "grid.toml"])
def test_a_file_that_no_job_wrote_is_not_replaced(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("time,V_1,It_1\n")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"{Path(name).name}: would be replaced, but no dcmg job wrote it"):
        write(tmp_path, "estimates.csv", name)
    assert contents(tmp_path) == before


def test_the_command_overwrites_only_when_told_and_trusts_only_a_files_own_summary(tmp_path):
    from cosim.jobs.diagnose import run_plant

    (tmp_path / "report.html").write_text("mine")
    run = ["run", "--set", "event=none", "--set", "stop=0.005", "--quiet", "--out", str(tmp_path)]
    assert (main(run), (tmp_path / "report.html").read_text()) == (2, "mine")
    assert (main([*run, "--overwrite"]), run_plant(tmp_path / "signals.csv")) == (0, "switched")
    assert (main([*run, "--plant", "averaged", "--summary-only"]), run_plant(tmp_path / "signals.csv")) == (0, None)
    assert main(run) == 0


def test_a_full_disk_names_the_file(tmp_path):
    with pytest.raises(OSError, match="File too large") as raised, output_folder(tmp_path) as folder:
        (folder / "estimates.csv").write_text("1")
        (folder / "signals.csv").write_text("123")
        raise OSError(errno.EFBIG, "File too large")
    assert raised.value.filename == str(tmp_path / "signals.csv")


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
