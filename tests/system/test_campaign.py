"""`dcmg campaign` with real processes: killed and resumed, and on a real Dask cluster on the loopback address."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import psutil
import pytest

from cosim import run_campaign
from cosim.batch import cluster
from cosim.batch.batch import Options
from cosim.batch.cluster import DaskCluster
from cosim.errors import InputError, PlantError
from cosim.jobs.campaign.runner import campaign_into
from cosim.monitor import SILENT
from cosim.scenario import load_scenario
from cosim.user_code import load_method
from diag import Output
from tests.cosim.batch.jobs import Squares
from tests.support.batches import in_process
from tests.support.detectors import write_alarm

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")

RUNS = 16
ROOT = Path(__file__).parents[2]
DCMG = [sys.executable, "-c", "import sys; from cosim.cli import main; sys.exit(main())"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def started(command, folder, **environment):
    """A process in its own session, which is killed at the end with all that it started."""
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    with (folder / "log").open("ab") as log:
        process = psutil.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log, start_new_session=True)
    try:
        yield process
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@contextmanager
def dask_scheduler(folder):
    file = folder / "scheduler.json"
    command = [sys.executable, "-m", "dask", "scheduler", *LOOPBACK, "--port", "0", "--scheduler-file", file]
    with started(command, folder) as process:
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        yield json.loads(file.read_text())["address"], process


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    path = tmp_path_factory.mktemp("scenario") / "short.toml"
    path.write_text('grid = "case1"\nstop = 0.06\n')
    return path


@pytest.fixture(scope="module")
def reference(scenario):
    """runs.csv from this process, never disturbed."""
    with pytest.MonkeyPatch.context() as patch:
        in_process(patch)
        campaign_into(scenario.parent / "out", load_scenario(scenario), Options(RUNS))
    return (scenario.parent / "out" / "runs.csv").read_bytes()


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """The address of a scheduler whose worker has its own cache and working folder."""
    folder = tmp_path_factory.mktemp("dask")
    with ExitStack() as stack:
        address, _ = stack.enter_context(dask_scheduler(folder))
        command = [sys.executable, "-m", "dask", "worker", address, *LOOPBACK, "--nthreads", "2"]
        own = {"DCMG_CACHE": str(folder / "cache"), "DASK_TEMPORARY_DIRECTORY": str(folder)}
        stack.enter_context(started(command, folder, **own))
        yield address


def test_killed_outright_it_leaves_no_worker_and_resumes_to_the_same_bytes(scenario, reference, tmp_path):
    out = tmp_path / "out"
    command, journal = [*DCMG, "campaign", scenario, "--workers", "2", "--out", out], out / "campaign.jsonl"
    with started([*command, "--runs", "100000"], tmp_path) as campaign:
        wait_for(lambda: campaign.poll() is not None or (journal.exists() and journal.read_bytes().count(b"\n") > 4))
        workers = campaign.children()
        campaign.kill()
    assert len(workers) == 2
    wait_for(lambda: all(map(ended, workers)))
    assert not (out / "summary.json").exists()
    journal.write_bytes(journal.read_bytes()[:-20])

    resumed = subprocess.run([*command, "--runs", str(RUNS)], capture_output=True, text=True, cwd=ROOT, check=True)
    assert "Resuming" in resumed.stderr
    assert resumed.stdout.startswith("The two-ended method found")
    assert (out / "runs.csv").read_bytes() == reference
    assert {path.name for path in out.iterdir()} == {"campaign.jsonl", "runs.csv", "report.html", "summary.json"}


def test_dask_gives_the_same_bytes(scenario, reference, dask, tmp_path):
    campaign_into(tmp_path, load_scenario(scenario), Options(RUNS, scheduler=dask))
    assert (tmp_path / "runs.csv").read_bytes() == reference


def test_a_users_method_reaches_dask_workers_that_lack_its_file(scenario, dask, tmp_path):
    class Quiet:
        def __init__(self, *_):
            self.step = lambda samples: Output()

    methods = [load_method(write_alarm(tmp_path / "mine.py", 0.05)), Quiet]
    (tmp_path / "mine.py").unlink()
    rows = run_campaign(scenario, runs=2, methods=methods, scheduler=dask).rows
    assert [(row["Timer_alarms"], row["Quiet_alarms"]) for row in rows] == [("series on line 1", "")] * 2


def test_on_dask_a_crash_costs_one_run_and_no_process_stays(dask, tmp_path):
    with closing(DaskCluster(dask, SILENT)) as executor:
        answers = dict(executor.map(Squares(tmp_path, crashes=3, unlucky=6), range(12)))
    assert answers.pop(3) is None
    assert {run: square for run, (square, _) in answers.items()} == {run: run * run for run in range(12) if run != 3}
    assert not any(psutil.pid_exists(pid) for _, pid in answers.values())


def test_other_versions_are_refused(dask, monkeypatch):
    monkeypatch.setitem(cluster.environment(), "numpy", "0.1")
    with pytest.raises(PlantError, match=r"has other versions than this machine: numpy \S+ \(here 0.1\)"):
        DaskCluster(dask, SILENT)


def test_a_scheduler_without_workers_and_one_that_goes_away(tmp_path, monkeypatch):
    class Killer(type(SILENT)):
        def notify(self, text):
            scheduler.kill()

    with dask_scheduler(tmp_path) as (address, scheduler):
        with monkeypatch.context() as patch, pytest.raises(PlantError, match="has had no worker"):
            patch.setattr(cluster, "PATIENCE", 0.0)
            DaskCluster(address, SILENT)
        monkeypatch.setattr(cluster, "CONNECT", 2.0)
        with pytest.raises(PlantError, match="connection to the Dask scheduler was lost"):
            DaskCluster(address, Killer())


def test_an_unreachable_scheduler_leaves_nothing(scenario, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT", 0.2)
    with socket.socket() as deaf, pytest.raises(PlantError, match="no Dask scheduler answered"):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        campaign_into(tmp_path / "out", load_scenario(scenario), Options(scheduler=address))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("address", ["", "tcp://", "127.0.0.1:port", "127.0.0.1:70000"])
def test_a_malformed_address_is_bad_input(address):
    with pytest.raises(InputError, match="is no address"):
        DaskCluster(address, SILENT)


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"dcmg-cosim\[dask\]"):
        DaskCluster("", SILENT)
