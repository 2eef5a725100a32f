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
from xspectra._model.classes import class_attrs
from xspectra._model.record import is_intact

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


def test_a_table_whose_axis_is_not_found_is_not_taken_for_a_map():
    with pytest.raises(ValueError, match="No spectral dimension"):
        xr.DataArray(np.ones((3, 5))).spec.average([1, 1, 2])


def series():
    dates = [cube() * factor for factor in (1, 2, 4)]
    dates[1] = dates[1].where(dates[1].x != dates[1].x[0])
    return xr.concat(dates, pd.Index([1, 2, 3], name="time"))


@pytest.mark.parametrize("chunks", [None, {"time": 2, "y": 3, "wavelength": 40}])
@pytest.mark.parametrize("labels", [OBJECTS, xr.DataArray(OBJECTS.T, dims=("x", "y"))])
def test_dates_are_averaged_apart(labels, chunks):
    spectra = series().transpose("y", "wavelength", "time", "x")
    with no_compute():
        means = (spectra.chunk(chunks) if chunks else spectra).spec.average(labels)
    assert means.dims == ("sample", "time", "wavelength")
    expected = series().groupby(xr.DataArray(OBJECTS, dims=("y", "x"), name="sample")).mean()
    np.testing.assert_allclose(means, expected.transpose(*means.dims))
    assert means["count"].values.tolist() == [[5, 5, 5], [4, 2, 4], [3, 2, 3]]
    assert means.time.values.tolist() == [1, 2, 3]


def test_labels_of_dates_give_a_composite_image_for_each():
    spectra = series().assign_coords(season=("time", ["wet", "dry", "wet"]))
    means = spectra.chunk(time=1, y=2).spec.average("season")
    assert means.dims == ("sample", "y", "x", "wavelength")
    np.testing.assert_allclose(means.sel(sample="wet"), 2.5 * cube())


def test_labels_of_lines_pool_their_columns_too():
    core = cube().assign_coords(layer=("y", ["top", "top", "base", "base"]))
    np.testing.assert_allclose(core.spec.average("layer")[1], cube()[:2].mean(("y", "x")))


def test_a_kept_dimension_named_sample_makes_way():
    scans = xs.spectra(np.arange(12.0).reshape(2, 3, 2)).rename(y="sample", x="day")
    means = scans.spec.average(xr.DataArray([0, 0, 1], dims="day"))
    assert means.dims == ("sample", "source_sample", "wavelength")
    np.testing.assert_allclose(means[0], scans[:, :2].mean("day"))


def maps():
    """Two objects. The first has a pixel without data, which is not flagged."""
    image = ("y", "x")
    classes = class_attrs(["water", "grass", "soil"])
    labels = np.array([["", "soil", "water"], ["soil", "soil", "grass"]], object)
    return xr.Dataset(
        {
            "clay": (image, [[np.nan, 10, 20], [1, 2, 6]], {"units": "%"}),
            "outlier": (image, [[False, True, False], [False] * 3]),
            "index": (image, [[-1, 2, 0], [2, 2, 1]], classes),
            "label": (image, labels, classes),
            "share": ((*image, "endmember"), np.ones((2, 3, 2))),
            "snr": ("component", [3.0, 2.0]),
        },
        {"object": (image, [[1, 1, 1], [2, 2, 2]])},
    ).assign(share=lambda maps: maps.share.where(maps.clay > 0))


@pytest.mark.parametrize("lazy", [False, True])
def test_maps_give_means_shares_of_flags_and_most_frequent_classes(lazy):
    with no_compute():
        means = (maps().chunk(x=2) if lazy else maps()).spec.average("object")
    assert means.clay.values.tolist() == [15, 3] and means.clay.units == "%"
    assert means.outlier.values.tolist() == [0.5, 0]
    assert means["index"].values.tolist() == [0, 2]  # a tie goes to the first class
    assert means.label.values.tolist() == ["water", "soil"]
    assert means["count"].values.tolist() == [2, 3]
    assert means.share.dims == ("sample", "endmember") and means.snr.values.tolist() == [3, 2]
    assert maps().clay.spec.average("object").values.tolist() == [15, 3]


@pytest.mark.parametrize(
    ("name", "groups"), [("label", ["grass", "soil", "water"]), ("index", [0, 1, 2])]
)
def test_pixels_without_a_class_are_no_group(name, groups):
    assert maps().spec.average(name).sample.values.tolist() == groups


@pytest.mark.parametrize("changed", [False, True])
def test_the_record_keeps_its_state(changed):
    spectra = 1 - cube().spec.snv() if changed else cube().spec.snv()
    spectra.attrs = cube().spec.snv().attrs
    assert is_intact(spectra.spec.average(OBJECTS)) != changed
    assert is_intact(spectra.to_dataset().spec.average(OBJECTS).reflectance) != changed


def test_a_comparison_with_a_class_gives_that_class_share():
    is_soil = (maps().label == "soil").assign_attrs(maps().label.attrs)
    for image in (is_soil, is_soil.astype(float)):
        np.testing.assert_allclose(image.spec.average("object"), [1 / 3, 2 / 3])
