"""The commands for several properties, classes, validation and imaging."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xspectra as xs


@pytest.fixture
def tables(soil):
    labelled = soil.assign_coords(kind=("sample", np.where(soil.clay > 25, "heavy", "light")))
    labelled[:20].spec.to_csv("old.csv")
    labelled[20:].spec.to_csv("new.csv")
    return xs.open_spectra("old.csv"), xs.open_spectra("new.csv")


def test_several_properties_are_fitted_validated_and_adjusted(run, tables):
    old, new = tables
    printed, _ = run("calibrate old.csv -y clay -y carbon --method auto --transform sqrt -o m.nc")
    assert printed.count("in full") == 2
    model = old.spec.calibrate(["clay", "carbon"], "auto", transform="sqrt")
    run("predict m.nc new.csv -o out.csv")
    np.testing.assert_allclose(pd.read_csv("out.csv").carbon_upper, model.predict(new).carbon_upper)
    assert repr(model.validate(new)) in run("validate m.nc new.csv -o r.html --adjust a.nc")[0]
    assert "Validation of clay, carbon" in Path("r.html").read_text("utf-8")
    xr.testing.assert_allclose(
        xs.open_calibration("a.nc").predict(new), model.adjust(new).predict(new)
    )
    assert "add --force" in run("validate m.nc new.csv -o s.html --adjust a.nc", status=2)[1]


@pytest.mark.parametrize(("method", "column"), [("plsda", "probability"), ("simca", "member")])
def test_classify_then_predict_and_describe(run, tables, method, column):
    old, new = tables
    run(f"classify old.csv -y kind --method {method} --cv 5 -o m.nc")
    run("predict m.nc new.csv -o out.csv")
    table, expected = pd.read_csv("out.csv"), old.spec.classify("kind", method, cv=5).predict(new)
    assert table["index"].tolist() == expected["index"].values.tolist()
    np.testing.assert_allclose(table[f"{column}_light"], expected[column].sel({"class": "light"}))
    assert "Classifier of kind" in run("info m.nc")[0]
    assert "is a classifier" in run("validate m.nc new.csv -o r.html", status=2)[1]


@pytest.fixture
def tiles():
    cube = xs.tutorial.scene(8, 10).spec.drop_bands().drop_attrs(deep=False)
    cube[:, :6].spec.to_geotiff("west.tif")
    cube[:, 6:].spec.to_geotiff("east.tif")
    return cube


def test_indices_of_a_mosaic_and_at_places(run, tiles):
    run("index west.tif east.tif ndvi edge=R720/R660 --mosaic -o maps.nc")
    expected = tiles.spec.index({"ndvi": "ndvi", "edge": "R720/R660"})
    np.testing.assert_allclose(xr.load_dataset("maps.nc").edge, expected.edge)
    places = pd.DataFrame({"plot": ["a", "b"], "x": tiles.x[[1, 8]], "y": tiles.y[[2, 5]]})
    places.to_csv("plots.csv", index=False)
    run("index *.tif ndvi --mosaic --at plots.csv -o plots_ndvi.csv")
    np.testing.assert_allclose(
        pd.read_csv("plots_ndvi.csv").ndvi, expected.ndvi.values[[2, 5], [1, 8]], 1e-6
    )
    assert "Name an index" in run("index west.tif -o a.nc", status=2)[1]
    assert "--radius goes with --at" in run("info west.tif --radius 5", status=2)[1]


def test_unmix_with_found_and_with_given_endmembers(run, tiles):
    run("unmix west.tif -k 3 -o found.nc --endmembers pure.nc")
    run("unmix west.tif --library pure.nc -o given.csv")
    expected = tiles[:, :6].spec.unmix(tiles[:, :6].spec.endmembers(3)).abundance
    np.testing.assert_allclose(xr.load_dataset("found.nc").abundance, expected, atol=1e-6)
    table = pd.read_csv("given.csv").filter(like="abundance")
    np.testing.assert_allclose(table, expected.values.reshape(-1, 3), atol=1e-6)


def test_white_and_dark_references(run, soil):
    (100 + 900 * soil).spec.to_csv("counts.csv")
    for name, level in (("white", 1000), ("dark", 100)):
        xr.full_like(soil[:2].reset_coords(drop=True), level).assign_coords(
            sample=["r1", "r2"]
        ).spec.to_csv(f"{name}.csv")
    run("convert counts.csv --white white.csv --dark dark.csv -o a.nc")
    np.testing.assert_allclose(xs.open_spectra("a.nc"), soil, 1e-6)
