"""Plain tables without spectra, in and out."""

import io

import numpy as np
import pandas as pd
import pytest

import xspectra as xs
from xspectra._io.formats.table.writer import write_frame
from xspectra._io.support.tabular.frame import read_frame

CLEAN = "ID,clay,site\n007,12.5,Grün\n008,NA,Plot 12 a\n010,3,\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "raw",
    [
        CLEAN.encode(),
        CLEAN.replace(",", "\t").encode("utf-16"),
        GERMAN.encode("cp1252"),
        f"Results, March\nOperator:;Kim\n\n{GERMAN}".encode(),
        f"Results,,\n,,\n{CLEAN},,\n".encode(),
        CLEAN.replace("site\n", "site\n,%,\n").encode(),
        f"Details,,Place\n{CLEAN}".encode(),
        CLEAN.replace("NA", "#N/A").replace("\n", ",\r\n").encode(),
    ],
)
def test_laboratory_tables_read_like_the_clean_one(raw):
    frame = read_frame(io.BytesIO(raw))
    assert list(frame) == ["ID", "clay", "site"]
    assert frame.ID.tolist() == ["007", "008", "010"]
    np.testing.assert_array_equal(frame.clay, [12.5, np.nan, 3])
    assert frame.site[:2].tolist() == ["Grün", "Plot 12 a"]
    assert pd.isna(frame.site[2])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ID;Ca\na;1,250\n", "decimals or thousands"),
        ("ID,clay,pH\na,1,7\nb,2", "cut short"),
        ("ID,clay\n", "no rows"),
        ("Nothing\nhere\n", "no table"),
    ],
)
def test_doubtful_tables_are_refused(text, cause):
    with pytest.raises(xs.FormatError, match=cause):
        read_frame(io.BytesIO(text.encode()))


@pytest.mark.parametrize(
    "text",
    [
        '"","id","clay"\n"1",3,30\n"2",1,10\n"3",2,20\n',  # write.csv
        '"id" "clay"\n"1" 3 30\n"2" 1 10\n"3" 2 20\n',  # write.table
        ",id,clay\n7,3,30\n2,1,10\n5,2,20\n",  # pandas, after sorting
        "X,plot,clay\n1,3,30\n2,1,10\n3,2,20\n",  # saved twice by R
        ",clay\n1,10\n2,20\n3,30\n",  # nothing else could be the key
    ],
)
def test_saved_row_numbers_are_not_the_key(text):
    scans = xs.spectra(np.ones((3, 2)), coords={"sample": ["1.asd", "2.asd", "3.asd"]})
    assert scans.spec.join(io.BytesIO(text.encode())).clay.values.tolist() == [10, 20, 30]


@pytest.mark.parametrize(
    ("rows", "expected", "warning"),
    [
        ("a;1.250;7\nb;980;6\n", [1250, 980], "read as thousands"),
        ("a;1.250;7\nb;2.310;6\n", [1.25, 2.31], "read as decimals"),
        ("a;1.250;7,5\nb;2.310;6\n", [1250, 2310], None),
        ("a;1.250;7.5\nb;980;6\n", [1.25, 980], None),
    ],
)
def test_points_that_may_mark_thousands(rows, expected, warning, recwarn):
    assert read_frame(io.BytesIO(f"id;K;pH\n{rows}".encode())).K.tolist() == expected
    assert [warning in str(one.message) for one in recwarn] == [True] * bool(warning)


@pytest.mark.parametrize("name", ["picks.csv", "picks.tsv", "picks.xlsx"])
def test_a_frame_comes_back(tmp_path, name):
    pytest.importorskip("openpyxl")
    frame = pd.DataFrame(
        {
            "sample": ["007", "=1+1", "'=2"],
            "rank": pd.array([1, -2, 3], dtype="Int64"),
            "clay": [0.1 + 0.2, np.nan, -1e-30],
            "outlier": [True, False, True],
            "@when": pd.to_datetime(["2024-03-01 10:00:01", None, "1850-01-01 00:00:00"]).as_unit(
                "ns"
            ),
        }
    )
    write_frame(frame.set_index("sample"), tmp_path / name)
    back = read_frame(tmp_path / name)
    pd.testing.assert_frame_equal(back, frame, check_dtype=False, check_exact=True)
    if name == "picks.tsv":
        assert '\n"\'=1+1"\t-2\tNaN\tFALSE' in (tmp_path / name).read_text()


def test_a_frame_is_not_written_under_another_format_s_name(tmp_path):
    with pytest.raises(ValueError, match=r"ends in \.nc"):
        write_frame(pd.DataFrame({"a": [1]}), tmp_path / "picks.nc")
