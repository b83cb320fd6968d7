"""A table reads back the same from every layout, and a damaged file never gives a traceback."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim.errors import InputError
from tests.support.recording_layouts import LAYOUTS, NAMES, UNITS, Data, read, save, shared

seeded = settings(derandomize=True, deadline=None, database=None)


@st.composite
def tables(draw):
    rng, rows = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.integers(12, 60))
    step, start = draw(st.sampled_from([2e-7, 1e-6, 1e-5, 1.25e-5, 1e-4])), draw(st.sampled_from([0, -1e-4, 0.25]))
    values = shared().values[:, :1] + rng.uniform(-1, 1, (9, rows))
    return Data(start + step * np.arange(rows), values.round(4))


def assert_same(found, recording, data, start=None):
    np.testing.assert_allclose(found.values, data.values, rtol=0, atol=1e-8)
    shift = 0 if start is None else start - data.time[0]
    np.testing.assert_allclose(found.time, data.time + shift, rtol=0, atol=1e-9)
    assert recording.sample_time == pytest.approx(data.time[1] - data.time[0], rel=1e-8)


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(seeded, max_examples=8)
@given(data=tables())
def test_a_table_reads_back_from_each_layout(tmp_path_factory, layout, data):
    found, recording = read(*LAYOUTS[layout](tmp_path_factory.mktemp("layout"), data))
    assert_same(found, recording, data, start=0 if "comtrade" in layout else None)
    assert recording.notes == []


@st.composite
def spellings(draw):
    """A table, and the lines, encoding and line end of one way to write it."""
    data = draw(tables())
    separator, mark = draw(
        st.sampled_from([*((s, ".") for s in (",", ", ", ";", "\t", "|", "  ")), (";", ","), ("\t", ",")])
    )
    prefixes = draw(st.lists(st.sampled_from(["", "m", "µ"]), min_size=10, max_size=10))
    units = [prefix + unit for prefix, unit in zip(prefixes, ["s", *UNITS], strict=True)]
    form = draw(st.sampled_from(["{} ({})", "{} [{}]", "{} / {}", "{}_{}", None]))
    names = ["Time", *NAMES]
    head = [[form.format(*pair) for pair in zip(names, units, strict=True)]] if form else [names, units]
    recase = draw(st.sampled_from([str, str.lower, str.upper, str.swapcase]))
    head = [[recase(cell.replace("µ", "u")) if recase is not str else cell for cell in row] for row in head]
    scales = np.array([{"": 1, "m": 1e3, "µ": 1e6}[prefix] for prefix in prefixes])
    number = draw(st.sampled_from(["{:.10f}", "{:.12E}", "{:+.12g}"]))
    body = [
        [number.format(x).replace(".", mark) for x in row] for row in np.vstack([data.time, data.values]).T * scales
    ]
    repeated = draw(st.integers(0, len(body) - 1))
    body[repeated:repeated] = [body[repeated]] * draw(st.integers(0, 2))
    order, quote = draw(st.permutations(range(10))), draw(st.sampled_from(["", '"']))
    end = draw(st.sampled_from(["", separator]))
    lines = [separator.join(quote + row[j] + quote for j in order) + end for row in head + body]
    lines.insert(draw(st.integers(1, len(lines))), draw(st.sampled_from(["", "  ", separator * 9])))
    title = draw(st.sampled_from([[], ["Prüfstand 7, run 2", ""], [f"Points{separator}5001", "# exported 2024-03-21"]]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]))
    return data, title + lines, encoding, draw(st.sampled_from(["\n", "\r\n", "\r"]))


@settings(seeded, max_examples=200)
@given(spellings())
def test_any_spelling_of_a_text_file_gives_the_same(tmp_path_factory, spelling):
    data, *written = spelling
    assert_same(*read(save(tmp_path_factory.getbasetemp() / "spelled.csv", *written)), data)


@st.composite
def damage(draw):
    """Where, how many bytes to take out, and what to put there."""
    pieces = [b"", b"\0", b"\n", b",", b'"', b"\xff\xfe", b"1e999", b"-", b"9" * 12, b"nan", b"\n\n,,", b";", b" "]
    put = draw(st.sampled_from(pieces) | st.binary(max_size=4))
    return draw(st.floats(0, 1)) ** 2, draw(st.sampled_from([len(put), 0, 1, 40, 10**6])), put


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_damaged_file_is_read_or_refused(tmp_path, layout):
    path, channels = LAYOUTS[layout](tmp_path, shared()[:30])
    whole = {file: file.read_bytes() for file in sorted(tmp_path.iterdir())}

    @settings(seeded, max_examples=25)
    @given(st.sampled_from(list(whole)), st.lists(damage(), min_size=1, max_size=3))
    def check(victim, blows):
        for file, content in whole.items():
            for share, cut, put in blows if file == victim else ():
                at = int(share * len(content))
                content = content[:at] + put + content[at + cut :]
            file.write_bytes(content)
        try:
            found, recording = read(path, channels)
        except InputError as error:
            assert str(error).startswith(f"{path}: ")
        else:
            assert recording.sample_time > 0
            assert not np.isinf(found.values).any()
            assert (np.diff(found.time) > 0).all()

    check()
