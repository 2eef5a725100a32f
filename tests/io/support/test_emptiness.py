"""A lazy result that is missing everywhere is reported when it is written."""

import numpy as np
import pytest
import xarray as xr

import xspectra as xs

WRITERS = {"netcdf": "a.nc", "zarr": "a.zarr", "geotiff": "a.tif", "envi": "a.hdr", "csv": "a.csv"}


def lazy_cube(last_value):
    values = np.full((4, 3, 5), np.nan)
    values[-1, -1, -1] = last_value
    cube = xs.spectra(values, range(500, 550, 10), units="nm")
    return cube.rename("clay").chunk({cube.dims[0]: 1})


@pytest.mark.parametrize("kind", WRITERS)
def test_every_writer_reports_it_and_one_value_is_enough_to_be_quiet(kind, tmp_path):
    path = tmp_path / WRITERS[kind]
    getattr(lazy_cube(0.5).spec, f"to_{kind}")(path)
    with pytest.warns(UserWarning, match="Every value of 'clay' is missing"):
        getattr(lazy_cube(np.nan).spec, f"to_{kind}")(path)
    assert path.exists()


@pytest.mark.parametrize("kind", ["netcdf", "zarr", "geotiff"])
def test_only_the_empty_variables_are_named(kind, tmp_path):
    maps = xr.Dataset({"full": lazy_cube(1.0)[..., -1], "void": lazy_cube(np.nan)[..., -1]})
    with pytest.warns(UserWarning, match="Every value of 'void' is missing"):
        getattr(maps.drop_vars("wavelength").spec, f"to_{kind}")(tmp_path / WRITERS[kind])
