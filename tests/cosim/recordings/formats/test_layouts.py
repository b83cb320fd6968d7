"""A table reads back the same from every layout, and a damaged file never gives a traceback."""

import random

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from cosim.errors import InputError
from tests.support.recording_layouts import LAYOUTS, NAMES, UNITS, Data, read, save, shared

seeded = settings(derandomize=True, deadline=None, database=None, phases=[Phase.generate])
draws = st.integers(0, 2**32).map(random.Random)


def table(draw):
    rows = draw.randint(12, 60)
    step, start = draw.choice([2e-7, 1e-6, 1e-5, 1.25e-5, 1e-4]), draw.choice([0, -1e-4, 0.25])
    values = shared().values[:, :1] + np.random.default_rng(draw.getrandbits(32)).uniform(-1, 1, (9, rows))
    return Data(start + step * np.arange(rows), values.round(4))


def assert_same(found, recording, data, start=None):
    np.testing.assert_allclose(found.values, data.values, rtol=0, atol=1e-8)
    shift = 0 if start is None else start - data.time[0]
    np.testing.assert_allclose(found.time, data.time + shift, rtol=0, atol=1e-9)
    assert recording.sample_time == pytest.approx(data.time[1] - data.time[0], rel=1e-8)


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(seeded, max_examples=5)
@given(draw=draws)
def test_a_table_reads_back_from_each_layout(tmp_path_factory, layout, draw):
    data = table(draw)
    found, recording = read(*LAYOUTS[layout](tmp_path_factory.mktemp("layout"), data))
    assert_same(found, recording, data, start=0 if "comtrade" in layout else None)
    assert recording.notes == []


def spelled_header(draw, units):
    names, form = ["Time", *NAMES], draw.choice(["{} ({})", "{} [{}]", "{} / {}", "{}_{}", None])
    head = [[form.format(*pair) for pair in zip(names, units, strict=True)]] if form else [names, units]
    recase = draw.choice([str, str.lower, str.upper, str.swapcase])
    return [[cell if recase is str else recase(cell.replace("µ", "u")) for cell in row] for row in head]


def spelled(draw, data):
    """The lines, encoding and line end of one way to write a table."""
    separator = draw.choice([",", ", ", ";", "\t", "|", "  "])
    mark, number = "." if "," in separator else draw.choice(".,"), draw.choice(["{:.10f}", "{:.12E}", "{:+.12g}"])
    prefixes = draw.choices(["", "m", "µ"], k=10)
    head = spelled_header(draw, [prefix + unit for prefix, unit in zip(prefixes, ["s", *UNITS], strict=True)])
    scaled = np.vstack([data.time, data.values]).T * [{"": 1, "m": 1e3, "µ": 1e6}[prefix] for prefix in prefixes]
    body = [[number.format(x).replace(".", mark) for x in row] for row in scaled]
    repeated = draw.randrange(len(body))
    body[repeated:repeated] = [body[repeated]] * draw.randint(0, 2)
    order, quote, end = draw.sample(range(10), 10), draw.choice(["", '"']), draw.choice(["", separator])
    lines = [separator.join(quote + row[j] + quote for j in order) + end for row in head + body]
    lines.insert(draw.randint(1, len(lines)), draw.choice(["", "  ", separator * 9]))
    title = draw.choice([[], ["Prüfstand 7, run 2", ""], [f"Points{separator}5001", "# exported 2024-03-21"]])
    encoding = draw.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
    return title + lines, encoding, draw.choice(["\n", "\r\n", "\r"])


@settings(seeded, max_examples=100)
@given(draws)
def test_any_spelling_of_a_text_file_gives_the_same(tmp_path_factory, draw):
    data = table(draw)
    assert_same(*read(save(tmp_path_factory.getbasetemp() / "spelled.csv", *spelled(draw, data))), data)


def damaged(draw, content):
    """With some bytes changed, added or lost, most often near the start."""
    pieces = [b"", b"\0", b"\n", b",", b'"', b"\xff\xfe", b"1e999", b"-", b"9" * 12, b"nan", b"\n\n,,", b";", b" "]
    for _ in range(draw.randint(1, 3)):
        at, put = (
            int(draw.random() ** 2 * len(content)),
            draw.choice([*pieces, *(draw.randbytes(n) for n in (1, 2, 4))]),
        )
        content = content[:at] + put + content[at + draw.choice([len(put)] * 4 + [0, 1, 40, 10**6]) :]
    return content


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_damaged_file_is_read_or_refused(tmp_path, layout):
    path, channels = LAYOUTS[layout](tmp_path, shared()[:30])
    whole = {file: file.read_bytes() for file in sorted(tmp_path.iterdir())}

    @settings(seeded, max_examples=12)
    @given(draws)
    def check(draw):
        victim = draw.choice(list(whole))
        for file, content in whole.items():
            file.write_bytes(damaged(draw, content) if file == victim else content)
        try:
            found, recording = read(path, channels)
        except InputError as error:
            assert str(error).startswith(f"{path}: ")
        else:
            assert recording.sample_time > 0
            assert not np.isinf(found.values).any()
            assert (np.diff(found.time) > 0).all()

    check()
