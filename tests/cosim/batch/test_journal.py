"""The journal: whatever is left of it, a campaign carries on."""

import pytest

from cosim.batch.journal import open_journal
from cosim.errors import InputError

JOURNAL = "campaign.jsonl"
HEADER = {"campaign": {"seed": 0, "unit": [{"R_t": 0.2}, {"R_t": 0.3}]}, "versions": {}}


def opened(folder, runs=3, **changes):
    return open_journal(folder, HEADER | {"campaign": HEADER["campaign"] | changes}, ["run", "status"], runs)


def fill(folder, runs=3):
    """Do what is left, last run first. Gives what was left, and the rows."""
    with opened(folder, runs) as journal:
        left = list(journal.to_do())
        for run in reversed(left):
            journal.add({"run": run, "status": "ok"})
        return left, list(journal.rows())


def test_cut_at_any_byte_it_loses_only_what_was_cut(tmp_path):
    _, rows = fill(tmp_path)
    assert [row["run"] for row in rows] == [0, 1, 2]
    whole = (tmp_path / JOURNAL).read_bytes()
    for length in range(len(whole) + 1):
        (tmp_path / JOURNAL).write_bytes(whole[:length])
        kept = whole[:length].count(b'"ok"}')
        assert fill(tmp_path) == (list(range(3 - kept)), rows)
        assert fill(tmp_path) == ([], rows)


def test_a_damaged_record_is_done_again(tmp_path):
    _, rows = fill(tmp_path)
    path = tmp_path / JOURNAL
    path.write_bytes(path.read_bytes().replace(b'{"run":1,', b"\0\xff\0"))
    assert fill(tmp_path) == ([1], rows)


def test_more_runs_extend_it_and_fewer_lose_nothing(tmp_path):
    fill(tmp_path)
    assert len(fill(tmp_path, 2)[1]) == 2
    assert fill(tmp_path, 5)[0] == [3, 4]


def test_a_failed_run_gets_another_try(tmp_path):
    with opened(tmp_path, 1) as journal:
        journal.add({"run": 0, "status": "failed"})
    assert fill(tmp_path, 1) == ([0], [{"run": 0, "status": "ok"}])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 1}, "seed changed from 0 to 1"),
        ({"unit": [{"R_t": 0.2}, {"R_t": 0.4}]}, "unit no. 2 R_t changed from 0.3 to 0.4"),
        ({"event": [{"at": 0}]}, "event changed from none to 1 in all"),
    ],
)
def test_another_campaign_is_refused_with_what_changed(tmp_path, changes, message):
    fill(tmp_path)
    before = (tmp_path / JOURNAL).read_bytes()
    with pytest.raises(InputError, match=message), opened(tmp_path, **changes):
        pass
    assert (tmp_path / JOURNAL).read_bytes() == before


@pytest.mark.parametrize(
    ("content", "message"),
    [('{"format":2}\n', "2 is newer"), ("my notes", "no campaign's journal"), ("[]\n", "line 1")],
)
def test_a_foreign_file_is_never_overwritten(tmp_path, content, message):
    (tmp_path / JOURNAL).write_text(content)
    with pytest.raises(InputError, match=message):
        fill(tmp_path)
    assert (tmp_path / JOURNAL).read_text() == content


def test_a_folder_takes_one_campaign_at_a_time(tmp_path):
    with opened(tmp_path), pytest.raises(InputError, match="another campaign or sweep is running"):
        fill(tmp_path)
    assert not list(tmp_path.iterdir())
