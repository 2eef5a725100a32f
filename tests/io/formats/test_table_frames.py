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
