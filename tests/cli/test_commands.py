"""Each command gives what the library's calls give."""

import os
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xspectra as xs
from xspectra._advice import FLAGS
from xspectra._cli import main
from xspectra._cli.reporting import reported

pytestmark = pytest.mark.usefixtures("scans")


def test_info(run, soil):
    holes = soil.spec.snv()
    holes[2], holes[:, :3] = np.nan, np.nan
    holes.spec.to_netcdf("a.nc")
    printed, _ = run("info a.nc --plot a.png")
    lines = [" ".join(line.split()) for line in printed.splitlines()]
    assert lines[:2] == ["Format netcdf", "Shape 30 spectra (sample: 30, wavelength: 90)"]
    assert f"clay: {soil.clay.min().item()} to {soil.clay.max().item()} %" in lines
    assert "Recipe snv()" in lines and "Axis wavelength, 90 bands, 362 to 2494 nm" in lines
    assert "177 of 2,700 values; wholly missing are 3 of the bands and 1 of the spectra" in printed
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert "table (30 files)" in run("info scans")[0]


@pytest.mark.parametrize("out", ["a.nc", "a.csv", "a.xlsx", "a.sli", "a.hdr", "a.zarr"])
def test_convert_writes_what_the_ending_names_and_replaces_only_by_force(run, soil, out):
    run(f"convert scans -o {out}")
    assert "add --force" in run(f"convert scans/S001.csv -o {out}", status=2)[1]
    np.testing.assert_allclose(xs.open_spectra(out), soil)
    run(f"convert scans/S001.csv -o {out} --force")
    np.testing.assert_allclose(xs.open_spectra(out).squeeze(), soil[0])


def test_no_file_of_an_envi_pair_or_a_plot_is_replaced(run):
    for name in ("a.hdr", "a.png"):
        Path(name).write_text("mine")
    run("convert scans -o a.sli", status=2)
    run("calibrate scans --join lab.csv -y clay -o m.nc --plot a.png", status=2)
    assert sorted(os.listdir()) == ["a.hdr", "a.png", "lab.csv", "scans"]
    assert Path("a.hdr").read_text() == Path("a.png").read_text() == "mine"


def test_an_earlier_result_is_not_read_as_a_source(run):
    run("convert scans -o scans/all.csv")
    assert "one of the sources" in run("convert scans -o scans/all.csv --force", status=2)[1]


def test_sources_may_follow_flags_and_include_the_table(run, soil):
    run("convert --resample scans/S003.csv lab.csv -o a.nc --join lab.csv scans/S001.csv")
    assert xs.open_spectra("a.nc").clay.values.tolist() == soil.clay.values[[2, 0]].tolist()


def test_resampling_to_a_range(run, soil):
    run("convert scans --resample 2000:1000:250 -o a.nc")
    np.testing.assert_allclose(xs.open_spectra("a.nc"), soil.spec.resample(range(2000, 999, -250)))


def test_a_recipe_in_each_of_its_forms(run, soil):
    recipe = xs.Recipe().drop_bands((1350, 1450), (2400, None)).baseline("asls", lam=1e3).msc()
    fitted = recipe.fit(soil[:9])
    Path("r.json").write_text(fitted.to_json(), encoding="utf-16")  # as PowerShell writes it
    fitted.apply(soil).spec.to_netcdf("saved.nc")
    fitted.apply(soil).spec.calibrate("clay").to_netcdf("model.nc")
    written = "drop_bands((1350, 1450), (2400, None)) baseline(asls, lam=1e3), msc"
    forms = dict.fromkeys(["r.json", "saved.nc", "model.nc", fitted.to_json()], fitted)
    for form, meant in (forms | {written: recipe, str(recipe): recipe}).items():
        run("convert scans -o a.nc --force --recipe", form)
        np.testing.assert_allclose(xs.open_spectra("a.nc"), meant.apply(soil))


@pytest.mark.filterwarnings("always::UserWarning")
def test_warnings_are_plain_lines(run):
    Path("scans/cut.asd").write_bytes(b"as7 and no more")
    _, told = run("convert scans --skip-errors --recipe snv -o a.nc")
    assert told.startswith("warning: 1 of 31 files") and told.count("\n") == 1
    assert "snv() already" in run("convert a.nc --recipe a.nc -o b.nc")[1]


@pytest.mark.parametrize(
    ("flags", "call"),
    [
        ("-k 5 --pc 0.99", lambda spec: spec.kenstone(5, pc=0.99)),
        ("-k 12 --pc 3 --group site --join lab.csv", lambda s: s.kenstone(12, pc=3, group="site")),
        ("-k 4 --method duplex --pc 2", lambda spec: spec.duplex(4, pc=2)),
        ("-k 4 --method naes --pc 2", lambda spec: spec.naes(4, pc=2, seed=0)),
        ("--method puchwein", lambda spec: spec.puchwein()),
    ],
)
def test_select(run, soil, flags, call):
    run(f"select scans --recipe snv -o picks.csv {flags}")
    expected, picks = call(soil.spec.snv().spec).to_dataframe(), pd.read_csv("picks.csv")
    assert list(picks["sample"]) == list(expected["sample"] + ".csv")
    assert list(picks["rank"]) == list(expected["rank"])


def test_calibrate_chooses_among_recipes_within_groups(run, soil):
    flags = "--join lab.csv -y clay --group site --cv loo --components 4 --recipe msc --recipe diff"
    printed, _ = run(f"calibrate scans {flags} -o m.nc --plot m.svg")
    recipes = [xs.Recipe().msc(), xs.Recipe().diff()]
    model = soil.spec.calibrate("clay", group="site", cv="loo", components=4, recipes=recipes)
    np.testing.assert_allclose(xs.open_calibration("m.nc").cv.rmse, model.cv.rmse)
    assert f"rpiq {model.score()['rpiq']:.4g}" in printed
    assert "PLS, 4 components" in run("info m.nc")[0]
    assert "<svg" in Path("m.svg").read_text("utf-8")


def test_a_cube_gives_a_map(run, soil):
    import rasterio

    cube = xs.tutorial.scene(9, 12).spec.to_absorbance().spec.crop(1500, 1790)
    cube.spec.to_geotiff("scene.tif")
    model = soil.spec.crop(1520, 1770).spec.snv().spec.calibrate("clay", components=3)
    model.to_netcdf("m.nc")
    told = run("predict m.nc scene.tif -o map.tif", status=1)[1]
    assert "with --resample" in told and ".spec" not in told
    run("predict m.nc scene.tif -o map.tif --resample")
    expected = model.predict(cube.spec.resample(model.recipe))
    with rasterio.open("map.tif") as image:
        assert image.descriptions == tuple(expected)
        assert image.xy(2, 3) == (cube.x[3], cube.y[2])
        np.testing.assert_allclose(image.read(1), expected.clay, rtol=1e-5)


@pytest.mark.filterwarnings("always::UserWarning")
def test_predictions_flag_strange_and_incomplete_spectra(run, soil):
    soil.spec.calibrate("clay", components=3).to_netcdf("m.nc")
    new = soil[:3].copy()
    new[1], new[2, 5] = new[1].values[::-1], np.nan
    new.spec.to_netcdf("new.nc")
    printed, told = run("predict m.nc new.nc -o out.xlsx")
    table = pd.read_excel("out.xlsx")
    assert list(table)[:7] == ["sample", "clay", "lower", "upper", "t2", "q", "outlier"]
    assert (list(table.outlier[:2]), list(table.clay.isna())) == ([0, 1], [0, 0, 1])
    assert "1 flagged" in printed and "No prediction for 1" in told


def test_the_advice_of_an_error_works_when_followed(run):
    Path("a.txt").write_text("id\t400\t500\t600\na\t1,234\t2,345\t3,456\n")
    told = run("convert a.txt -o a.nc", status=1)[1]
    assert "--option decimal=, or --option decimal=." in told
    run("convert a.txt -o a.nc --option decimal=, --option units=nm")
    expected = xs.spectra([[1.234, 2.345, 3.456]], [400, 500, 600], units="nm")
    xr.testing.assert_equal(
        xs.open_spectra("a.nc").drop_vars(["sample", "id"], errors="ignore"), expected
    )


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("", "xspectra --help"),
        ("convert scans", "-o/--out"),
        ("convert scans -o a.nc --recipes snv", "no --recipes"),
        ("convert scans -o a.mat", ".csv, .xlsx, .nc"),
        ("convert scans -o a.tif", "a file ending in .nc"),
        ("convert scans -o absent/a.nc", "No such folder"),
        ("convert *.sed -o a.nc", "*.sed: No files"),
        ("convert scans cut.asd -o a.nc", "pass --skip-errors"),
        ("convert scans other.csv -o a.nc", "pass --resample"),
        ("convert scans -o a.nc --resample=1:2:0", "START:STOP:STEP"),
        ("convert scans -o a.nc --option units", "NAME=VALUE"),
        ("convert scans -o a.nc --option colour=red", "no option 'colour'"),
        ("convert scans -o a.nc --recipe absent.json", "no such file"),
        ("convert scans -o a.nc --recipe smooth", "The steps are autoscale,"),
        ("convert scans -o a.nc --recipe savgol(4)", "savgol(4): window must be odd"),
        ("convert scans -o a.nc --recipe savgol(exit())", "exit() is not a number"),
        ("convert other.csv -o a.nc --recipe convert_axis(um)", "--option units=nm"),
        ("convert scans -o a.nc --join lab.csv --on id", "--on id is not a column"),
        ("select scans -o a.csv", "-k N"),
        ("select scans -o a.csv -k 99 --pc 2", "-k 99 takes"),
        ("select scans -o a.csv -k 3 --pc 500", "--pc must be at most 30"),
        ("select scans -o a.csv -k 3 --group site", "--group site is not"),
        ("select scans -o a.csv -k 3 --method honigs --pc 2", "takes no --pc"),
        ("select scans -o a.csv -k 3 --method puchwein", "leave -k out"),
        ("select scans -o a.csv -k 20 --method duplex --pc 2", "-k can be at most 15"),
        ("select scans -o a.csv -k 9 --method honigs --recipe binning(bins=4)", "-k 9 asks"),
        ("select other.csv -o a.csv --method puchwein", "Use --method kenstone"),
        (
            "select scans -o a.csv -k 2 --method duplex --pc 2 --group all --join lab2.csv",
            "--group ",
        ),
        ("convert scans -o a.nc --white other.csv", "same bands with --resample"),
        ("convert other.csv -o a.nc --white other.csv --dark other.csv", "--white is nowhere"),
        ("classify scans -o a.nc -y site", "-y site is not a coordinate"),
        ("calibrate scans -o a.nc -y clay", "--join"),
        ("calibrate scans -o a.nc -y site --join lab.csv", "hold no number"),
        ("calibrate scans -o a.nc -y clay --join lab.csv --cv 50", "--cv loo"),
        ("calibrate scans -o a.nc -y clay --join lab.csv --method local", "--method pls"),
        ("predict lab.csv scans -o a.csv", "lab.csv"),
    ],
)
def test_errors_name_flags_and_leave_nothing(line, advice, capsys):
    Path("cut.asd").write_bytes(b"as7 and no more")
    Path("other.csv").write_text("id,400,500,600\na,1,2,3\n")
    pd.read_csv("lab.csv", sep=";").assign(all="one").to_csv("lab2.csv", index=False)
    before = set(os.listdir())
    assert main(line.split()) in (1, 2)
    (told,) = capsys.readouterr().err.splitlines()
    assert advice in told
    assert not any(python in told for python in (".spec", "xs.", "pandas", "=True", "='"))
    assert not re.search(rf"\b({'|'.join(FLAGS)})=", told)
    assert set(os.listdir()) == before


def test_a_repeated_warning_is_told_once(capsys):
    def run():
        warnings.simplefilter("always")
        for text in ("one", "two", "one"):
            warnings.warn(text, stacklevel=1)

    assert reported(run) == 0
    assert capsys.readouterr().err == "warning: one\nwarning: two\n"
