"""An FMU that crashes or hangs. The fixture `scratch` checks that no folder is left."""

import json
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from cosim.errors import PlantError
from cosim.plant import Plant, remote
from cosim.scenario import scenario_to_dict
from tests.support.cases import dcmg, write_toml
from tests.support.plant_cases import simulate
from tests.support.small_fmus import OVERLOAD, behaving, one_unit

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")


@pytest.fixture
def scenario_file(tmp_path):
    return write_toml(tmp_path / "source.toml", scenario_to_dict(one_unit(OVERLOAD)))


@posix_only
@pytest.mark.parametrize(
    ("how", "message"),
    [
        ("crashes at the start", r"crashed \(SIGSEGV\) while it was initialised"),
        ("crashes", r"crashed \(SIGSEGV\) between t = 0 s and 0.001 s. The FMU's log:\n  Smoke."),
        ("exits", r"ended its process \(exit code 7\) between"),
    ],
)
def test_a_crash_is_an_error_that_names_the_fmu(pack, how, message):
    with pytest.raises(PlantError, match=f"mön plant.fmu: the plant {message}"):
        simulate(one_unit(OVERLOAD), pack(behaving(how)))


@posix_only
def test_a_crash_in_terminate_loses_nothing(pack, scenario_file, tmp_path, capsys):
    out, note = tmp_path / "out", "After its last sample, the FMU crashed (SIGSEGV) while it was terminated"
    fmu = pack(behaving("crashes at the end"))
    assert note in dcmg(capsys, "run", scenario_file, "--plant", fmu, "--out", out, "--summary-only").out
    assert any(note in text for text in json.loads((out / "summary.json").read_text())["notes"])


@pytest.mark.parametrize(
    ("how", "note"),
    [("fails at the end", "fmi2Terminate failed with the status 'error'"), ("hangs at the end", "did not terminate")],
)
def test_a_bad_end_is_a_note(pack, monkeypatch, how, note):
    monkeypatch.setattr(remote, "CLOSING_TIME", 0.5 if "hangs" in how else 60)
    with Plant(one_unit(), pack(behaving(how))) as plant:
        plant.advance(10)
    assert note in plant.notes()[-1]


def test_what_an_fmu_prints_does_no_harm(pack):
    assert simulate(one_unit(OVERLOAD), pack(behaving("prints")))[0].It[0, -1] == 12


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@posix_only
@pytest.mark.parametrize(
    ("how", "name", "status"),
    [("hangs", "SIGINT", 130), ("hangs at the start", "SIGTERM", 130), ("hangs", "SIGKILL", -9)],
)
def test_a_hung_fmu_ends_with_the_command(pack, scenario_file, tmp_path, monkeypatch, how, name, status):
    monkeypatch.setenv("SOURCE_HANGS", str(hung := tmp_path / "hung"))
    arguments = ["run", scenario_file, "--plant", pack(behaving(how)), "--out", tmp_path / "out", "--quiet"]
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # A job in the background passes on "ignore".
    with subprocess.Popen([sys.executable, "-m", "cosim", *arguments], stderr=subprocess.PIPE, text=True) as command:
        signal.signal(signal.SIGINT, usual)
        try:
            wait_until(lambda: hung.exists() or command.poll() is not None)
            (host,) = psutil.Process(command.pid).children()
            command.send_signal(signal.Signals[name])
            assert command.wait(30) == status
        finally:
            command.kill()
        wait_until(lambda: has_ended(host))
        if status == 130:
            assert command.stderr.read() == "dcmg: interrupted\n"
            assert not (tmp_path / "out").exists()
