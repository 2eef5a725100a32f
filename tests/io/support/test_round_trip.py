"""Whatever is saved to netCDF or Zarr reopens identical."""

import datetime
import json
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xspectra as xs
from tests.io.cubes import assert_reopens, save, table

pytestmark = pytest.mark.filterwarnings("error")

NAMES = ["Ca++ (%)", "Ca++ [%]", "Ca", "ca", "C/N", "Grün", "Gru\u0308n", " pH ", "", "..", "a\nb"]
NAMES += ["x" * 300, "zarr.json", "_FillValue", "%", "粘土", 7, ("a", 1), "a\0b"]
COLUMNS = {
    "bool": np.array([True, False, True]),
    "bool with missing": np.array([True, None, False], dtype=object),
    "uint64": np.array([0, 2**64 - 1, 5], dtype=np.uint64),
    "float16": np.array([0.5, np.nan, 3], dtype=np.float16),
    "big-endian": np.array([1, 2, 3], dtype=">i4"),
    "text": np.array(["007", "", "Grün"]),
    "text with missing": np.array(["", None, np.nan], dtype=object),
    "only missing": np.array([None] * 3, dtype=object),
    "mixed": np.array(["1", 1, 2.5], dtype=object),
    "numbers as objects": np.array([1, 2.5, np.nan], dtype=object),
    "nul": np.array(["a\0b", "a?b", "\0"], dtype=object),
    "bytes": np.array([b"a", b"\xff", b""]),
    "complex": np.array([1j, 2, 3]),
    "times": np.array(["2020-01-01T10:00:01.5", "NaT", "1999-12-31"], dtype="M8[ms]"),
    "nanoseconds": np.array(["2020-01-01T10:00:01.123456789", "NaT", "1999"], dtype="M8[ns]"),
    "old times": np.array(["1500-01-01", "2020-01-01", "2500-01-01"], dtype="M8[s]"),
    "no times": np.array(["NaT"] * 3, dtype="M8[s]"),
    "durations": np.array([1, "NaT", 90], dtype="m8[s]"),
    "dates": np.array([datetime.date(2020, 1, 2), None, datetime.time(3, 4)], dtype=object),
    "categories": pd.Categorical(["a", None, "b"]),
    "pandas text": pd.array(["a", None, "b"], dtype="str"),
    "nullable": pd.array([1, None, 3], dtype="Int64"),
    "bins": pd.interval_range(0, 3),
    "model calendar": xr.date_range("2020", periods=3, calendar="noleap", use_cftime=True).values,
    "zoned": pd.date_range("2020-01-01", periods=3, tz="Europe/Brussels"),
}
ATTRS = {
    "none": None,
    "flag": True,
    "nested": {"a": [1, (2, "x")], 3: None},
    "empty": [],
    "one": [1.5],
    "pair": [1000.0, 1830.0],
    "words": ["a", "b"],
    "matrix": np.eye(2),
    "single": np.array([4]),
    "float32": np.float32(0.1),
    "huge": 10**30,
    "blank": "",
    "nul": "a\0b",
    "surrogate": "\udc80",
    "when": datetime.datetime(2020, 1, 2, 3, 4),
    "day": np.datetime64("2020-01-02"),
    "path": Path("a/b"),
    "raw": b"\xff",
    "a/b (%)": 1,
    5: "five",
    "NAME": "x",
    "_NCProperties": "x",
    "coordinates": "lat lon",
    "dtype": "bool",
    "units": "years since planting",
    "grid_mapping": "absent",
    "missing_value": "n/a",
}


@pytest.fixture(params=["saved.nc", "saved.zarr"])
def path(request, tmp_path):
    return tmp_path / request.param


def test_any_property_names(path):
    coords = {name: ("sample", np.arange(3.0) + n) for n, name in enumerate(NAMES)}
    array = table().assign_coords(coords)
    assert_reopens(array, path)
    np.testing.assert_array_equal(xr.load_dataarray(path), array)


@pytest.mark.parametrize("name", [None, "absorbance", "log(1/R)", "wavelength", "", 3])
def test_any_array_name(path, name):
    array = table()
    array.name = name
    assert_reopens(array, path)


def test_any_dimension_names(path):
    assert_reopens(table(sample=["a", "b", "c"]).rename(sample="plot / year"), path)


@pytest.mark.parametrize("kind", COLUMNS)
@pytest.mark.parametrize("name", ["property", "sample"])
def test_any_kind_of_property(path, kind, name):
    if name == "sample" and kind in ("float16", "big-endian"):
        name = "other"  # pandas has no such index
    assert_reopens(table().assign_coords({name: ("sample", COLUMNS[kind])}), path)


@pytest.mark.parametrize("kind", ["text", "only missing", "times", "bool", "mixed", "bytes"])
@pytest.mark.parametrize("row", [0, 1])
def test_one_spectrum_with_scalar_properties(path, kind, row):
    assert_reopens(table(property=COLUMNS[kind])[row], path)


def test_awkward_attributes(path):
    array = table(time=[1.0, 2.0, 3.0]).assign_attrs(ATTRS)
    array["time"].attrs = {"units": "seconds", "checked": False}
    assert_reopens(array, path)
    assert xs.open_spectra(path).attrs["flag"] is True
    np.testing.assert_array_equal(xr.load_dataarray(path, decode_timedelta=False), array)


def test_nan_as_an_attribute(path):
    assert np.isnan(xs.open_spectra(save(table().assign_attrs(limit=np.nan), path)).limit)


def test_an_unknown_object_is_saved_as_text_with_a_warning(path):
    with pytest.warns(UserWarning, match="type range is saved as text"):
        save(table().assign_attrs(rows=range(3)), path)
    assert xs.open_spectra(path).attrs == {"rows": "range(0, 3)"}


def test_stacked_pixels_and_no_samples(path):
    cube = xs.spectra(np.ones((2, 3, 2)), [1, 2], coords={"y": [5, 6], "x": [1.5, 2.5, 3.5]})
    assert_reopens(cube.stack(pixel=("y", "x")), path)
    assert_reopens(table(sample=["a", "b", "c"])[:0], path)


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4", ">f8", "?"])
@pytest.mark.parametrize("chunks", [None, {"sample": (1, 4, 2), "wavelength": 2}])
def test_values_of_any_type_and_chunking(path, dtype, chunks):
    array = (table(7) * 3).astype(dtype).T
    assert_reopens(array if chunks is None else array.chunk(chunks), path)
    assert xs.open_spectra(path, chunks={}).identical(array)


@given(st.lists(st.text(max_size=6), min_size=1, max_size=4, unique=True), st.data())
def test_random_names_and_text(tmp_path_factory, names, data):
    cells = st.lists(st.none() | st.text(max_size=4), min_size=3, max_size=3)
    coords = {name: ("sample", np.array(data.draw(cells), dtype=object)) for name in names}
    array = table().assign_coords(coords).assign_attrs(dict.fromkeys(names, names[0]))
    suffix = data.draw(st.sampled_from([".nc", ".zarr"]))
    assert_reopens(array.rename(names[-1]), tmp_path_factory.mktemp("text") / f"a{suffix}")


def test_inherited_packing_never_touches_the_values(path):
    array = table() - 0.899
    array.encoding = {"dtype": "uint16", "scale_factor": 1e-4, "_FillValue": 65535}
    array["wavelength"].encoding = {"dtype": "int8"}
    assert_reopens(array, path)
    assert array.encoding["dtype"] == "uint16"


def test_a_packed_file_leaves_no_packing_behind(tmp_path):
    packing = {"dtype": "uint16", "scale_factor": 1e-4, "_FillValue": 65535}
    table().rename("r").to_netcdf(tmp_path / "packed.nc", encoding={"r": packing})
    array = xs.open_spectra(tmp_path / "packed.nc")
    np.testing.assert_allclose(array, table(), atol=5e-5)
    array.copy(data=array.values - 2).to_netcdf(tmp_path / "plain.nc")
    np.testing.assert_array_equal(xr.load_dataarray(tmp_path / "plain.nc"), array - 2)


def test_packing_in_attributes_keeps_its_meaning_for_others(path):
    attrs = {"scale_factor": 0.5, "_FillValue": np.int16(-1)}
    array = xs.spectra(np.array([[2, -1]], dtype="i2"), [1, 2]).assign_attrs(attrs)
    assert_reopens(array, path)
    np.testing.assert_array_equal(xr.load_dataarray(path), [[1, np.nan]])


def test_plain_xarray_gets_an_ordinary_array_with_its_recipe(path):
    array = table(clay=[1.0, 2, 3], sample=["a", "b", "c"]).spec.snv()
    plain = xr.load_dataarray(save(array, path))
    xr.testing.assert_identical(plain, array)
    assert plain.spec.recipe == array.spec.recipe


def test_notes_survive_a_subset_made_with_plain_xarray(tmp_path):
    array = table(**{"C/N": np.array(["a", None, "b"], dtype=object)})
    subset = xr.load_dataarray(save(array, tmp_path / "a.nc"))[1:]
    subset.to_netcdf(tmp_path / "plain.nc")
    assert xs.open_spectra(tmp_path / "plain.nc").identical(array[1:])
    assert xs.open_spectra(save(subset, tmp_path / "ours.nc")).identical(array[1:])


def test_the_documented_layout_opens(tmp_path):
    """Files with these notes exist, so this test may grow but never change."""
    main = {"names": {"log_1_R": "log(1/R)"}, "attrs": [["flag", True], ["t", {"tuple": [1]}]]}
    site = {"names": {"site_name": "site name"}, "text": {"": None}}
    xr.DataArray(
        np.array([[4], [6]], dtype="i2"),
        {"site_name": ("sample", ["a", ""], {"xspectra_restore": json.dumps(site)})},
        ("sample", "wavelength"),
        "log_1_R",
        {"xspectra_restore": json.dumps(main | {"literal": ["scale_factor"]}), "scale_factor": 2},
    ).to_netcdf(tmp_path / "old.nc")
    array = xs.open_spectra(tmp_path / "old.nc")
    assert (array.name, array.values.tolist()) == ("log(1/R)", [[4], [6]])
    assert array.attrs == {"flag": True, "t": (1,), "scale_factor": 2}
    assert array["site name"].values.tolist() == ["a", None]


def test_compression_is_lossless(tmp_path):
    array = table(300, 200).round(1).rename("r")
    array.chunk(sample=70).spec.to_netcdf(tmp_path / "small.nc", compress=True)
    assert xs.open_spectra(tmp_path / "small.nc").identical(array)
    assert (tmp_path / "small.nc").stat().st_size < array.nbytes * 0.8
    with netCDF4.Dataset(tmp_path / "small.nc") as root:
        assert root.data_model == "NETCDF4" and root.Conventions.startswith("CF-")


@pytest.mark.parametrize(("dtype", "code"), [("<i2", 2), ("<f4", 4)])
def test_stored_numbers_that_were_asked_for_are_saved_as_they_are(tmp_path, dtype, code):
    np.arange(8).astype(dtype).tofile(tmp_path / "a.img")
    fields = "reflectance scale factor = 100\ndata ignore value = 4\nwavelength = {400, 500}"
    size = f"samples = 2\nlines = 2\nbands = 2\ndata type = {code}\ninterleave = bip"
    (tmp_path / "a.hdr").write_text(f"ENVI\n{size}\n{fields}\n")
    stored = xs.open_spectra(tmp_path / "a.hdr", mask=False)
    stored.spec.to_netcdf(tmp_path / "a.nc")
    reopened = xs.open_spectra(tmp_path / "a.nc")
    xr.testing.assert_identical(reopened, stored)
    xr.testing.assert_equal(reopened.spec.diff(), xs.open_spectra(tmp_path / "a.hdr").spec.diff())
