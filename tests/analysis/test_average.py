import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xspectra as xs
from tests.support import no_compute
from tests.transforms.calls import cube

OBJECTS = np.array([[2, 2, np.nan, 1, 1]] * 2 + [[np.nan] * 5, [7, 7, 7, 1, np.nan]])


@given(st.integers(0, 1000), st.integers(1, 30), st.sampled_from([None, 1, 4]))
def test_equals_pandas(seed, count, chunk):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((count, 3)) < 0.3, np.nan, rng.random((count, 3)))
    plots = rng.choice(["b", "a", "c10", "c9"], count)
    scans = xs.spectra(values, [500, 600, 700], coords={"plot": plots})
    result = (scans.chunk(sample=chunk) if chunk else scans).spec.average("plot").compute()
    expected = pd.DataFrame(values).groupby(plots).mean()
    np.testing.assert_allclose(result, expected, rtol=1e-12)
    assert result.sample.values.tolist() == expected.index.tolist()
    used = pd.Series(np.isfinite(values).any(axis=1)).groupby(plots).sum()
    assert result["count"].values.tolist() == used.tolist()


@pytest.mark.parametrize("dims", [("y", "x", "wavelength"), ("wavelength", "x", "y")])
def test_objects_of_a_lazy_cube_after_other_steps(dims):
    spectra = cube().astype("f4").transpose(*dims)
    objects = xr.DataArray(OBJECTS, dims=("y", "x"))
    with no_compute():
        lazy = spectra.chunk(y=1, x=2, wavelength=7).spec.savgol(5).spec.average(objects)
    smooth = cube().spec.savgol(5).values
    np.testing.assert_allclose(lazy, [smooth[k == OBJECTS].mean(0) for k in (1, 2, 7)], rtol=1e-6)
    assert (lazy.dims, lazy.dtype, lazy.name) == (("sample", "wavelength"), "f4", "reflectance")
    assert set(lazy.coords) == {"sample", "count", "site", "wavelength", "detector", "good_band"}
    assert (lazy["count"].values.tolist(), lazy.spec.recipe[-1].name) == ([5, 4, 3], "savgol")


def test_chunks_without_an_object_are_not_read():
    def read(block, block_id=None):
        assert block_id[0] != 2
        return block

    values = dask.array.from_array(cube().values, (1, 5, 60)).map_blocks(read, meta=np.empty(0))
    assert np.isfinite(xs.spectra(values).spec.average(OBJECTS)).all()


def test_fills_of_the_cube_and_of_a_raster_of_objects():
    counts = xs.spectra(np.array([[[60000, 2], [60002, 9], [9, 9], [5, 5]]], "u2"))
    counts.attrs = {"_FillValue": 9, "scale_factor": 0.5}
    objects = xr.DataArray([[[1, 1, 1, 0]]], {"band": [1]}, ("band", "y", "x"))
    result = counts.spec.average(objects.assign_attrs(_FillValue=0))
    assert (result.values.tolist(), result["count"].item()) == ([[30000.5, 1]], 2)
    assert not result.attrs


def scans(**coords):
    nm = np.arange(900.0, 1900, 10)
    coords = {"plot": list("bbaa"), "splice1": [1000.0] * 4, **coords}
    values = 0.3 + 0.05 * (nm > np.array(coords["splice2"])[:, None])
    return xs.spectra(values, nm, units="nm", coords=coords)


def test_constant_coordinates_are_kept_and_saved(tmp_path):
    spectra = scans(
        splice2=[1800.0, 1800, 1700, 1700],
        clay=[np.nan, np.nan, 3, 3],
        note=np.array(["wet", "wet", None, None]),
        count=[5, 5, 6, 6],
        scan=[1, 2, 1, 2],
        partly=[1, np.nan, 1, 1],
    )
    plots = spectra.spec.average("plot")
    np.testing.assert_array_equal(plots.clay, [3, np.nan])
    assert (plots.note[1], plots.source_count.values.tolist()) == ("wet", [6, 5])
    assert not {"scan", "partly"} & set(plots.coords)
    np.testing.assert_allclose(plots.spec.splice_correction(bands=3), 0.3)
    spectra.chunk(sample=1).spec.average("plot").spec.to_netcdf(tmp_path / "plots.nc")
    xr.testing.assert_identical(xs.open_spectra(tmp_path / "plots.nc"), plots)


def test_joins_that_differ_in_a_group_are_not_kept_in_part():
    plots = scans(splice2=[1800.0, 1700, 1700, 1700]).spec.average("plot")
    with pytest.warns(UserWarning, match="record no detector joins"):
        plots.spec.splice_correction(bands=3)


def test_a_series_is_matched_by_label_and_a_multiindex_by_level():
    spectra = xs.spectra([[1.0], [3], [8]], coords={"sample": list("abc")})
    result = spectra.spec.average(pd.Series({"c": 2, "a": 1, "b": 1}))
    assert result.values.ravel().tolist() == [2, 8]
    rows = cube().stack(pixel=("y", "x")).spec.average("y")
    np.testing.assert_allclose(rows.T, cube().mean("x").sortby("y"))


@pytest.mark.parametrize("group", ["nonsense", [1, 2], np.full((4, 5), np.nan)])
def test_bad_groups(group):
    with pytest.raises(ValueError, match="group"):
        cube().spec.average(group)
