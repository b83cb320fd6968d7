from cosim.designs import DesignCache
from cosim.monitor import Monitor


def test_designs_outlive_the_process_and_a_damaged_one_is_made_again(tmp_path, monkeypatch):
    monkeypatch.setenv("DCMG_CACHE", str(tmp_path))
    DesignCache()["key"] = [[0.1, 1 / 3]]
    assert (DesignCache().get("key"), DesignCache().get("other")) == ([[0.1, 1 / 3]], None)
    (entry,) = (tmp_path / "designs").iterdir()
    entry.write_text(entry.read_text()[:20])
    assert DesignCache().get("key") is None


def test_a_cache_folder_that_cannot_be_made_is_no_failure(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("DCMG_CACHE", str(tmp_path / "file"))
    DesignCache()["key"] = [[2.0]]
    assert DesignCache().get("key") == [[2.0]]
    monitor, told = Monitor(), []
    monitor.notify = told.append
    DesignCache(monitor).get("other")
    assert "To keep them, set DCMG_CACHE" in told[0]
