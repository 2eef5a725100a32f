"""netCDF and Zarr that xspectra did not write, including simulated EMIT and PACE granules."""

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


@settings(max_examples=100)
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


def add(root, name, dims, values, fill=None, **attrs):
    for dim, size in zip(dims, np.shape(values), strict=True):
        if dim not in root.dimensions:
            root.createDimension(dim, size)
    variable = root.createVariable(name, values.dtype, dims, fill_value=fill, zlib=True)
    variable[:] = values
    variable.setncatts(attrs)


def emit_file(path, flags=True):
    values = numbers((2, 4, 3)) / 100
    values[..., 1], values[0, 0] = -0.01, -9999
    pixels = ("downtrack", "crosstrack")
    with netCDF4.Dataset(path, "w") as root:
        root.title, root.geotransform = "Simulated EMIT L2A", np.arange(6.0)
        add(root, "reflectance", (*pixels, "bands"), values, -9999, units="unitless")
        group = "sensor_band_parameters"
        add(root, f"{group}/wavelengths", ["bands"], np.float32([1200, 1400, 1600]), units="nm")
        add(root, f"{group}/fwhm", ["bands"], np.float32([8, 8.5, 9]), -9999, units="nm")
        if flags:
            add(root, f"{group}/good_wavelengths", ["bands"], np.float32([1, 0, 1]), -9999)
        for number, name in enumerate(["lat", "lon", "elev"]):
            add(root, f"location/{name}", pixels, numbers((2, 4), "f8") + number, -9999)
        add(root, "location/glt_x", ("ortho_y", "ortho_x"), numbers((5, 5), "i4"))
    return np.where(values == -9999, np.nan, values)


def test_emit(tmp_path):
    expected = emit_file(tmp_path / "emit.nc")
    with no_compute():
        cube = xs.open_spectra(tmp_path / "emit.nc")
    assert (cube.name, cube.dims, cube.dtype) == ("reflectance", ("y", "x", "wavelength"), "f4")
    np.testing.assert_array_equal(xs.open_spectra(tmp_path / "emit.nc", mask=False), expected)
    expected[..., 1] = np.nan
    np.testing.assert_array_equal(cube, expected)
    np.testing.assert_array_equal(cube.lon, numbers((2, 4)) + 1)
    assert cube.wavelength.values.tolist() == [1200, 1400, 1600] and cube.wavelength.units == "nm"
    assert cube.fwhm.values.tolist() == [8, 8.5, 9] and cube.chunks
    assert cube.good_band.values.tolist() == [True, False, True]
    assert_reopens(cube, tmp_path / "saved.nc")
    assert_reopens(cube, tmp_path / "saved.zarr")


def test_emit_without_band_flags(tmp_path):
    expected = emit_file(tmp_path / "emit.nc", flags=False)
    np.testing.assert_array_equal(xs.open_spectra(tmp_path / "emit.nc"), expected)


def pace_file(path, name, axis):
    stored = numbers((2, 4, 3), "i2")
    stored[1, 1] = -32767
    pixels, band = ("number_of_lines", "pixels_per_line"), axis.rpartition("/")[2]
    packing = {"scale_factor": np.float32(2e-6), "add_offset": np.float32(0.05), "valid_max": 9000}
    with netCDF4.Dataset(path, "w") as root:
        for cube in (name, f"{name}_unc"):
            add(root, f"geophysical_data/{cube}", (*pixels, band), stored, -32767, **packing)
        add(root, "geophysical_data/l2_flags", pixels, numbers((2, 4), "i4"))
        add(root, "sensor_band_parameters/wavelength", ["number_of_bands"], np.int32([1, 2, 3]))
        if band != "absent":
            add(root, axis, [band], np.int32([412, 443, 490]), -32767, units="nm")
        for coord in ("latitude", "longitude"):
            add(root, f"navigation_data/{coord}", pixels, numbers((2, 4)), -999)
    return np.where(stored == -32767, np.nan, stored * 2e-6 + 0.05)


@pytest.mark.parametrize("name", ["Rrs", "rhos"])
@pytest.mark.parametrize(
    "axis", ["geophysical_data/wavelength", "sensor_band_parameters/wavelength_3d"]
)
def test_pace(tmp_path, name, axis):
    expected = pace_file(tmp_path / "pace.nc", name, axis)
    cube = xs.open_spectra(tmp_path / "pace.nc")
    assert (cube.name, cube.dims, cube.dtype) == (name, ("y", "x", "wavelength"), "f4")
    np.testing.assert_allclose(cube, expected, rtol=2e-7)
    assert cube.wavelength.values.tolist() == [412, 443, 490] and "valid_max" not in cube.attrs
    assert set(cube.coords) == {"wavelength", "latitude", "longitude", "l2_flags"}
    assert xs.open_pace(tmp_path / "pace.nc", variable=f"{name}_unc").name == f"{name}_unc"
    assert_reopens(cube, tmp_path / "saved.nc")


def test_the_sensors_bands_are_never_the_pace_axis(tmp_path):
    pace_file(tmp_path / "pace.nc", "Rrs", "absent")
    with pytest.raises(xs.FormatError, match="wavelength_3d"):
        xs.open_spectra(tmp_path / "pace.nc")
