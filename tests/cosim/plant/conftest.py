import tempfile

import pytest

from tests.support.small_fmus import write_fmu


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The folder of temporary files, also of child processes. A test must leave it empty."""
    folder = tmp_path / "témp files"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    yield folder
    assert not list(folder.iterdir())


@pytest.fixture
def pack(tmp_path, scratch):
    return lambda files: write_fmu(tmp_path / "mön plant.fmu", files)
