"""Large tables are exact and read like small ones; huge files that are none stay unread."""

# ruff: noqa: E501

import io
import tracemalloc
import warnings

import numpy as np
import pytest

import xspectra as xs
from xspectra._io.formats.table import large
from xspectra._io.support.tabular import bulk

HEADER = "sample,clay,400,402,404,note\n"
ROWS = [f'"s{row}",{row}.5,0.{row + 1},-{row},1e-{row + 1},ok\n' for row in range(30)]


def outcome(text):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            result = xs.read_table(io.BytesIO(text.encode(errors="surrogateescape")))
        except xs.FormatError as error:
            return str(error)
    return repr(result.to_dict()), {str(one.message) for one in said}


@pytest.fixture
def in_bulk(monkeypatch):
    """Make any table count as large, and record whether its bulk was read as such."""
    done, after = [], bulk.Bulk.after

    def start():
        for name, value in {"_WORTH_BULK": 0, "_FIRST_LINES": 8, "_FEWEST_BYTES": 1}.items():
            monkeypatch.setattr(large, name, value)
        monkeypatch.setattr(bulk, "_BYTES_AT_ONCE", 1)
        monkeypatch.setattr(bulk, "_FEWEST_ROWS", 5)
        monkeypatch.setattr(bulk.Bulk, "after", lambda *args: (after(*args), done.append(1))[0])
        return done

    return start


@pytest.mark.parametrize(
    ("line", "is_regular"),
    [
        ("007,NA,,#N/A,1,NA\n", True),
        ('"a, ""b""",1,0.1,0.2,0.3,\n', True),
        ("Grün,1, 0.1,0.2 ,-Inf,007\r\n", True),
        ("\n", True),
        ("cut,1,0.1,0.2\n", False),
        ("cut,1,0.1,0.2,0.3\n", False),
        ("long,1,0.1,0.2,0.3,ok,0.4\n", False),
        ("word,1,0.1,TRUE,0.3,ok\n", False),
        ("wide,1,−0.1,0.2,0.3,ok\n", False),
        ("Gr\udcfcn,1,0.1,0.2,0.3,ok\n", False),
        ("nul,1,0.1,0.2\x005,0.3,ok\n", False),
        (HEADER, False),
        (HEADER.replace("40", "50"), False),
        (",,,,,\n", False),
        ("# pause,,,,,\n", False),
        ("The end\n", False),
    ],
)
@pytest.mark.parametrize("place", [14, 30])
def test_the_bulk_reads_as_each_line_would(line, is_regular, place, in_bulk):
    text = "".join([HEADER, *ROWS[:place], line, *ROWS[place:]])
    expected = outcome(text)
    done = in_bulk()
    assert outcome(text) == expected
    assert bool(done) == is_regular


@pytest.mark.parametrize("tail", ["Total,1,2,3,4,\n", "cut,1,0.1,0.2,0"])
def test_the_last_line_of_the_bulk_is_checked(tail, in_bulk):
    text = "".join([HEADER, *ROWS, tail])
    expected = outcome(text)
    in_bulk()
    assert outcome(text) == expected


@pytest.mark.parametrize("layout", ["%.6f", "%.17g", "%.25E"])
@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize(("sep", "decimal"), [(",", "."), (";", ",")])
def test_numbers_round_as_python_does(layout, is_large, sep, decimal, in_bulk):
    random = np.random.default_rng(0)
    numbers = random.choice([-1, 1], (40, 50)) * 10 ** random.uniform(-30, 19, (40, 50))
    cells = [[layout % number for number in row] for row in numbers]
    lines = [[f"{400 + band} nm" for band in range(50)], *cells]
    text = "".join(sep.join(line) + "\n" for line in lines).replace(".", decimal)
    done = in_bulk() if is_large else []
    spectra = xs.read_table(io.BytesIO(text.encode()))
    assert spectra.values.tolist() == [list(map(float, row)) for row in cells]
    assert bool(done) == is_large


@pytest.mark.parametrize(
    "start",
    [b"Nothing to see here\n" * 20_000, b"12:00:01 INFO took 12 ms\n" * 20_000, b"ID,clay,pH\n" + b"a,1,7\n" * 99_999, b'{"a": 1, "b": [2,3]},' * 20_000, bytes(range(256))],
    ids=["prose", "log", "properties", "one line", "binary"],
)  # fmt: skip
def test_a_huge_file_without_spectra_is_refused_from_its_first_part(start, tmp_path):
    with open(tmp_path / "huge.txt", "wb") as file:
        file.write(start)
        file.truncate(2**28)
    tracemalloc.start()
    try:
        with pytest.raises(xs.FormatError):
            xs.read_table(tmp_path / "huge.txt")
        assert tracemalloc.get_traced_memory()[1] < 2**26
    finally:
        tracemalloc.stop()


def test_a_huge_table_passes_the_first_look(tmp_path, monkeypatch):
    monkeypatch.setattr(large, "_WORTH_A_LOOK", 0)
    monkeypatch.setattr(large, "_FIRST_LINES", 8)
    monkeypatch.setattr(large, "_FEWEST_BYTES", 1)
    (tmp_path / "a.csv").write_text("".join([HEADER, *ROWS]), encoding="utf-16")
    assert xs.read_table(tmp_path / "a.csv").shape == (30, 3)
