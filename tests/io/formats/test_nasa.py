"""Simulated EMIT and PACE granules."""

import pickle

import netCDF4
import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from tests.io.cubes import assert_reopens, numbers
from tests.support import no_compute
from xspectra._io.formats.nasa import granule, ortho

WGS84 = (
    'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]'
)
TRANSFORM = (-117.5, 0.0005, 0.0, 36.25, 0.0, -0.0005)
# Rows and columns of the swath, from 1.
TABLE = np.random.default_rng(0).integers(0, [[[3]], [[5]]], (2, 5, 6), dtype="i4")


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
        root.title, root.geotransform, root.spatial_ref = "Simulated EMIT L2A", TRANSFORM, WGS84
        add(root, "reflectance", (*pixels, "bands"), values, -9999, units="unitless")
        group = "sensor_band_parameters"
        add(root, f"{group}/wavelengths", ["bands"], np.float32([1200, 1400, 1600]), units="nm")
        add(root, f"{group}/fwhm", ["bands"], np.float32([8, 8.5, 9]), -9999, units="nm")
        if flags:
            add(root, f"{group}/good_wavelengths", ["bands"], np.float32([1, 0, 1]), -9999)
        for number, name in enumerate(["lat", "lon", "elev"]):
            add(root, f"location/{name}", pixels, numbers((2, 4), "f8") + number, -9999)
        for name, table in zip(["glt_y", "glt_x"], TABLE, strict=True):
            add(root, f"location/{name}", ("ortho_y", "ortho_x"), table, 0)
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


def looked_up(swath):
    result = np.full((*TABLE.shape[1:], *swath.shape[2:]), np.nan)
    for cell in np.ndindex(TABLE.shape[1:]):
        row, column = TABLE[:, *cell]
        if row and column:
            result[cell] = swath[row - 1, column - 1]
    return result


@pytest.mark.parametrize("chunks", [None, {"y": 2, "x": 1, "wavelength": 2}])
def test_emit_on_its_map_grid(tmp_path, chunks):
    expected = looked_up(emit_file(tmp_path / "emit.nc"))
    expected[..., 1] = np.nan
    with no_compute():
        cube = xs.open_spectra(tmp_path / "emit.nc", ortho=True, chunks=chunks)
    assert cube.dtype == "f4" and cube.chunks
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(cube)), expected)
    np.testing.assert_array_equal(cube[::-2, 3, 2], expected[::-2, 3, 2])
    np.testing.assert_array_equal(cube.elev, looked_up(numbers((2, 4)) + 2))
    assert_reopens(cube, tmp_path / "saved.nc")


@pytest.mark.filterwarnings("ignore:Use `@` matmul")  # rioxarray's use of affine
def test_rioxarray_and_gdal_place_the_map_grid(tmp_path):
    rasterio, _ = pytest.importorskip("rasterio"), pytest.importorskip("rioxarray")
    expected = looked_up(emit_file(tmp_path / "emit.nc"))
    cube = xs.open_emit(tmp_path / "emit.nc", ortho=True)
    assert cube.rio.crs.to_epsg() == 4326
    np.testing.assert_allclose(cube.rio.transform(recalc=True).to_gdal(), TRANSFORM, rtol=1e-9)
    cube.spec.to_netcdf(tmp_path / "map.nc", bands_first=True)
    with rasterio.open(f"netcdf:{tmp_path / 'map.nc'}:reflectance") as file:
        assert file.crs.to_epsg() == 4326
        np.testing.assert_allclose(file.transform.to_gdal(), TRANSFORM, rtol=1e-9)
        np.testing.assert_array_equal(file.read(3), expected[..., 2])


def test_a_scattering_table_reads_the_swath_in_strips(tmp_path, monkeypatch):
    def recording(self, group, name):
        def read(window):
            if name == "reflectance":
                rows.append(window[0].stop - window[0].start)
            return reader(self, group, name)(window)

        return read

    rows, reader = [], granule.Granule.reader
    monkeypatch.setattr(granule.Granule, "reader", recording)
    monkeypatch.setattr(ortho, "_STRIP_BYTES", 4 * 3 * 4)
    expected = looked_up(emit_file(tmp_path / "emit.nc", flags=False))
    np.testing.assert_array_equal(xs.open_emit(tmp_path / "emit.nc", ortho=True), expected)
    assert rows == [1, 1]


@pytest.mark.parametrize("column", [5, -2])
def test_a_table_that_does_not_fit_is_an_error(tmp_path, column):
    emit_file(path := tmp_path / "emit.nc")
    with netCDF4.Dataset(path, "a") as root:
        root["location/glt_x"][:] = column
    with pytest.raises(xs.FormatError, match="glt_x that points outside"):
        xs.open_emit(path, ortho=True).compute(scheduler="synchronous")
    with netCDF4.Dataset(path, "a") as root:
        root.delncattr("geotransform")
    with pytest.raises(xs.FormatError, match="needs its attribute geotransform"):
        xs.open_emit(path, ortho=True)


def test_a_mask_granule_opens_as_its_error_advises(tmp_path):
    dims = ("downtrack", "crosstrack", "bands")
    groups = {
        "/": {
            "mask": (dims, numbers((2, 3, 2))),
            "band_mask": ((*dims[:2], "packed"), numbers((2, 3, 4), "u1")),
        },
        "sensor_band_parameters": {"mask_bands": ("bands", ["Cloud flag", "Cirrus flag"])},
        "location": {"lat": (dims[:2], numbers((2, 3)))},
    }
    path = tmp_path / "mask.nc"
    xr.DataTree.from_dict({key: xr.Dataset(one) for key, one in groups.items()}).to_netcdf(path)
    with pytest.raises(xs.FormatError, match=r"'mask', 'band_mask'.*variable="):
        xs.open_spectra(path)
    cirrus = xs.open_spectra(path, variable="mask").sel(band="Cirrus flag")
    np.testing.assert_array_equal(cirrus, numbers((2, 3, 2))[..., 1])
    assert xs.open_spectra(path, variable="band_mask").dtype == "u1"


def pace_file(path, name, axis):
    stored = numbers((2, 4, 3), "i2")
    stored[1, 1], stored[0, 0, :2] = -32767, [9000, 9001]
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
    return np.where((stored == -32767) | (stored > 9000), np.nan, stored * 2e-6 + 0.05)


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


def test_units_may_not_contradict_a_granule(tmp_path):
    emit_file(tmp_path / "emit.nc")
    pace_file(tmp_path / "pace.nc", "Rrs", "geophysical_data/wavelength")
    for name in ("emit.nc", "pace.nc"):
        assert xs.open_spectra(tmp_path / name, units="nm").wavelength.units == "nm"
        with pytest.raises(ValueError, match="states nm"):
            xs.open_spectra(tmp_path / name, units="um")
