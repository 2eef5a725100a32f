"""netCDF and Zarr that xspectra did not write."""

import contextlib

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xspectra as xs
from tests.io.cubes import assert_reopens, numbers, save, table
from tests.support import no_compute


def soil():
    return xr.Dataset(
        {
            "absorbance": (("sample", "band"), numbers((3, 4))),
            "clay": ("sample", [1.0, 2, 3]),
            "wavelength": ("band", [400.0, 500, 600, 700], {"units": "nm"}),
        }
    )


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT", 2, 3])
@pytest.mark.parametrize("chunks", [None, "auto"])
def test_properties_and_the_axis_become_coordinates(tmp_path, kind, chunks):
    path = tmp_path / "soil"
    if isinstance(kind, int):
        soil().to_zarr(path, zarr_format=kind, consolidated=False)
    else:
        soil().to_netcdf(path, format=kind)
    with no_compute():
        array = xs.open_spectra(path, chunks=chunks)
    xr.testing.assert_identical(array, soil().set_coords(["clay", "wavelength"])["absorbance"])


def test_time_units_that_are_no_dates_stay_numbers(tmp_path):
    soil().assign(age=("sample", [5, 6, 7], {"units": "days since sowing"})).to_netcdf(
        tmp_path / "a.nc"
    )
    assert xs.open_spectra(tmp_path / "a.nc").age.values.tolist() == [5, 6, 7]


def test_seconds_stay_numbers(tmp_path):
    soil().assign(exposure=("sample", [5, 6, 7], {"units": "seconds"})).to_netcdf(tmp_path / "a.nc")
    exposure = xs.open_spectra(tmp_path / "a.nc").exposure
    assert (exposure.dtype.kind, exposure.units) == ("i", "seconds")


def test_choosing_a_variable_or_group(tmp_path):
    path = tmp_path / "two.nc"
    soil().assign(error=soil().absorbance / 2).to_netcdf(path)
    with pytest.raises(xs.FormatError, match=r"'absorbance', 'error'.*variable="):
        xs.open_spectra(path)
    np.testing.assert_array_equal(xs.open_spectra(path, variable="error"), numbers((3, 4)) / 2)
    with pytest.raises(ValueError, match="no variable 'eror'"):
        xs.open_spectra(path, variable="eror")
    soil().to_netcdf(path, group="lab/nir")
    with pytest.raises(xs.FormatError, match="group="):
        xs.open_spectra(path)
    with pytest.raises(ValueError, match="lab/nir"):
        xs.open_spectra(path, group="nir")
    np.testing.assert_array_equal(
        xs.open_spectra(path, group="lab/nir", chunks={}), numbers((3, 4))
    )


@pytest.mark.parametrize("stored", [None, (1, 2000, 1000), (10, 50, 1000)])
def test_a_large_file_is_lazy_in_small_chunks_of_whole_spectra(tmp_path, stored):
    with netCDF4.Dataset(tmp_path / "large.nc", "w") as root:
        sizes = {"wavelength": 250, "y": 2000, "x": 1000}
        dims = [root.createDimension(dim, size) for dim, size in sizes.items()]
        root.createVariable(
            "r", "f4", dims, chunksizes=stored
        )  # never written, so the file is tiny
    with no_compute():
        cube = xs.open_spectra(tmp_path / "large.nc")
    assert cube.data.chunksize == (250, 50 if stored and stored[1] == 50 else 16, 1000)


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT"])
def test_every_cut_is_a_format_error(tmp_path, kind):
    soil().to_netcdf(tmp_path / "whole.nc", format=kind)
    raw = (tmp_path / "whole.nc").read_bytes()
    for size in [*range(0, len(raw), len(raw) // 40), len(raw) - 1]:
        (tmp_path / f"cut{size}.nc").write_bytes(raw[:size])
        with pytest.raises(xs.FormatError, match=f"cut{size}"):
            xs.open_spectra(tmp_path / f"cut{size}.nc")


@settings(max_examples=50)
@given(st.data())
def test_altered_zarr_metadata_raises_only_format_error(tmp_path_factory, data):
    store = tmp_path_factory.getbasetemp() / "altered.zarr"
    if not store.exists():
        save(table(**{"C/N": ["a", None, "b"]}).rename("r / 2").assign_attrs(a=(1, None)), store)
    path = data.draw(st.sampled_from(sorted(store.rglob("zarr.json"))))
    raw = path.read_bytes()
    start = data.draw(st.sampled_from(range(len(raw))))
    piece = data.draw(st.sampled_from([b"", b"0", b"x", b'"', b"99999999999"]))
    path.write_bytes(raw[:start] + piece + raw[start + data.draw(st.sampled_from([0, 1, 9999])) :])
    try:
        with contextlib.suppress(xs.FormatError):
            assert xs.open_spectra(store).ndim in (1, 2)
    finally:
        path.write_bytes(raw)


def test_damaged_zarr(tmp_path):
    store = save(table().rename("r"), tmp_path / "a.zarr")
    with pytest.raises(xs.FormatError, match="bare Zarr array"):
        xs.open_spectra(store / "r")
    (store / "r" / "c" / "0" / "0").write_bytes(b"cut")
    for chunks in (None, {}):
        with pytest.raises(xs.FormatError, match=r"a\.zarr"):
            xs.open_spectra(store, chunks=chunks).compute()


@pytest.mark.parametrize("chunks", [None, {}])
@pytest.mark.parametrize("dtype", ["f4", "f8", "i2", "u2", "i4"])
def test_the_default_fill_is_missing_as_the_library_has_it(tmp_path, dtype, chunks):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as root:
        dims = [root.createDimension(*pair) for pair in [("sample", 3), ("wavelength", 2)]]
        root.createVariable("r", dtype, dims)[:2] = [[1, 2], [3, 4]]
        root.createVariable("clay", dtype, dims[:1])[1:] = [5, 6]
        root.createVariable("plot", "i4", dims[:1])[:] = [7, 8, 9]
        expected = {name: root[name][:].astype(float).filled(np.nan) for name in ("r", "clay")}
    array = xs.open_spectra(tmp_path / "a.nc", chunks=chunks)
    assert np.isnan(expected["r"][2]).all() and array["plot"].dtype == "i4"
    np.testing.assert_array_equal(array, expected["r"])
    np.testing.assert_array_equal(array.clay, expected["clay"])


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_huge_magnitudes_are_missing_unless_we_saved_them(tmp_path, name):
    array = xs.spectra([[-1.23e34, 1e20, 2e20]], [1, 2, 3], coords={"atoms": [6e23]}).rename("r")
    path = tmp_path / name
    array.to_netcdf(path) if name == "a.nc" else array.to_zarr(path, consolidated=False)
    for chunks in (None, {}):
        assert xs.open_spectra(path, chunks=chunks).identical(array.where([[False, True, False]]))
    assert_reopens(array, path)


def test_only_a_range_of_packed_numbers_is_applied(tmp_path):
    ends = {"valid_range": np.int16([0, 100])}
    packed = xr.DataArray(np.int16([[-1, 0, 100, 101]]), dims=("sample", "wavelength"), attrs=ends)
    packed.assign_attrs(scale_factor=0.5).to_netcdf(tmp_path / "packed.nc")
    array = xs.open_spectra(tmp_path / "packed.nc")
    np.testing.assert_array_equal(array, [[np.nan, 0, 50, np.nan]])
    assert not array.attrs
    packed.astype("f4").to_netcdf(tmp_path / "floats.nc")
    assert xs.open_spectra(tmp_path / "floats.nc").identical(packed)


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_units_for_an_axis_that_states_none(tmp_path, name):
    path = save(xs.spectra([[1.0, 2]], [4000, 5000]), tmp_path / name)
    assert xs.open_spectra(path, units="cm-1").wavenumber.units == "cm-1"
    with pytest.raises(ValueError, match="states nm"):
        xs.open_spectra(save(table(), path), units="um")


def test_too_large_is_not_called_damaged(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as root:
        root.createVariable("sample", "i8", [root.createDimension("sample", 2**50)], chunksizes=[9])
    with pytest.raises(xs.FormatError, match=r"a\.nc is too large"):
        xs.open_spectra(tmp_path / "a.nc")


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_a_single_spectrum_beside_variables_that_label_its_bands(tmp_path, name):
    about = {"units": "nm", "standard_name": "radiation_wavelength"}
    sun = xr.Dataset(
        {"SSI": ("n", [0.5, 2]), "In Vacuum": ("n", [202.0, 203], about), "fwhm": ("n", [1.0, 1])}
    )
    path = tmp_path / name
    sun.to_netcdf(path) if name == "a.nc" else sun.to_zarr(path, consolidated=False)
    for variable in (None, "SSI"):
        found = xs.open_spectra(path, variable=variable)
        assert found.values.tolist() == [0.5, 2] and "202 to 203 nm" in repr(found.spec)
        assert "fwhm" in found.coords
    assert xs.open_spectra(path, variable="In Vacuum").values.tolist() == [202, 203]


def test_a_group_takes_its_axis_from_its_parent(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as root:
        root.createDimension("wavelength", 2)
        root.createVariable("wavelength", "f8", ["wavelength"])[:] = [400, 500]
        root.createGroup("a/b").createVariable("r", "f4", ["wavelength"])[:] = [1, 2]
    found = xs.open_spectra(tmp_path / "a.nc", group="a/b", chunks={})
    assert (found.wavelength.values.tolist(), found.values.tolist()) == ([400, 500], [1, 2])
