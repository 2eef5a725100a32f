"""A raster's map in CF's terms, against pyproj and compliance-checker."""

import sys

import pytest

import xspectra as xs
from tests.io.cubes import envi_file, numbers
from tests.io.geotiffs import NORTH_UP, gdal, tiff_file

pyproj = pytest.importorskip("pyproj")

UTM = "UTM, 1, 1, 500000, 4000000, 30, 30, 13, South, WGS-84"
GEOGRAPHIC = "Geographic Lat/Lon, 1, 1, 10, 50, 0.1, 0.1, North America 1927"


def envi_cube(folder, map_info):
    extra = f"map info = {{{map_info}}}\nwavelength = {{4, 5, 6}}\nwavelength units = nm"
    return xs.open_spectra(envi_file(folder, numbers(), extra))


@pytest.mark.parametrize("map_info", [UTM, GEOGRAPHIC])
def test_the_usual_systems_need_no_pyproj(tmp_path, monkeypatch, map_info):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "pyproj", None)
        ours = envi_cube(tmp_path, map_info).spatial_ref.attrs
    theirs = pyproj.CRS.from_wkt(ours["crs_wkt"]).to_cf()
    others = {"GeoTransform", "crs_wkt", "spatial_ref", "long_name"}
    parameters = {key: ours[key] for key in set(ours) - others}
    assert "grid_mapping_name" in parameters
    assert parameters == pytest.approx({key: theirs[key] for key in parameters})


@pytest.mark.parametrize(
    ("code", "name", "units"),
    [
        (32633, "transverse_mercator", "m"),
        (2222, "transverse_mercator", "ft"),
        (2263, "lambert_conformal_conic", "US_survey_foot"),
        (5070, "albers_conical_equal_area", "m"),
    ],
)
def test_projections_and_their_units(tmp_path, code, name, units):
    cube = xs.open_spectra(tiff_file(tmp_path, numbers(), crs=f"EPSG:{code}", transform=NORTH_UP))
    assert (cube.spatial_ref.grid_mapping_name, cube.x.units, cube.y.units) == (name, units, units)
    cube.spec.to_netcdf(tmp_path / "out.nc", bands_first=True)
    with gdal(tmp_path / "out.nc") as dataset:
        assert (dataset.crs.to_epsg(), dataset.transform) == (code, NORTH_UP)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # the checker's own
@pytest.mark.parametrize("map_info", [UTM, f"{UTM}, rotation=30", GEOGRAPHIC])
def test_compliance_checker_finds_no_error(tmp_path, map_info):
    suite = pytest.importorskip("compliance_checker.suite").CheckSuite()
    suite.load_all_available_checkers()
    cube = envi_cube(tmp_path, map_info).assign_attrs(long_name="reflectance")
    cube.spec.to_netcdf(tmp_path / "out.nc")
    with suite.load_dataset(str(tmp_path / "out.nc")) as dataset:
        results, crashes = suite.run_all(dataset, ["cf:1.11"])["cf:1.11"]
    assert len(results) > 10 and not crashes
    errors = [result for result in results if result.weight == 3 and len(set(result.value)) > 1]
    assert not [result.msgs for result in errors]
