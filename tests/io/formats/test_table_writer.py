import csv

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xspectra as xs
from xspectra._io.formats.table import writer

RANDOM = np.random.default_rng(0).normal(size=(3, 4, 5))
AXIS = [400.5, 410.25, 420, 430, 1e3 / 3 + 107]
PROPERTIES = {
    "sample": ["007", "a,b", "Grün"],
    "clay (%)": [12.5, np.nan, 1e-20],
    "plot": [3, 1, 2],
    "train": [True, False, True],
    "day": np.array(["2024-02-01T09:30", "NaT", "2024-03-01"], "M8[ns]"),
    "note": ['say "so"', "", "two\nlines"],
}
TABLES = {
    "properties": xs.spectra(RANDOM[:, 0], AXIS, units="nm", coords=PROPERTIES),
    "wavenumbers": xs.spectra(RANDOM[0], AXIS[::-1], units="cm-1"),
    "no unit": xs.spectra(np.sort(RANDOM[0]), [0.4, 0.5, 0.6, 0.7, 0.8]),
    "numbered samples": xs.spectra(RANDOM[0], AXIS, coords={"sample": [500, 501, 502, 503]}),
    "depths": xs.spectra(RANDOM[0], AXIS, coords={"depth": [100.5, 200.5, 300.5, 400.5]}),
    "one band": xs.spectra(RANDOM[0, :, :1], [550], units="nm"),
    "missing": xs.spectra([[np.nan] * 3, [np.inf, 1, -np.inf]], [400, 402, 404], units="nm"),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("dialect", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}, {"sep": " "}])
def test_csv_round_trip(name, dialect, tmp_path):
    TABLES[name].spec.to_csv(tmp_path / "table.csv", **dialect)
    xr.testing.assert_identical(xs.read_table(tmp_path / "table.csv"), TABLES[name])


@pytest.mark.parametrize("name", TABLES)
def test_dataframe_round_trip(name):
    xr.testing.assert_identical(xs.spectra(TABLES[name].spec.to_dataframe()), TABLES[name])


def test_pandas_reads_the_csv(tmp_path):
    TABLES["properties"].spec.to_csv(tmp_path / "table.csv")
    frame = pd.read_csv(tmp_path / "table.csv")
    assert list(frame.columns[:7]) == [*PROPERTIES, "400.5 nm"]
    np.testing.assert_allclose(frame.iloc[:, 6:], RANDOM[:, 0], rtol=1e-13)


def through_csv(spectra, folder):
    spectra.spec.to_csv(folder / "table.csv")
    return xs.read_table(folder / "table.csv")


def through_dataframe(spectra, folder):
    return xs.spectra(spectra.spec.to_dataframe())


@pytest.mark.parametrize("through", [through_csv, through_dataframe])
@pytest.mark.parametrize("values_at_once", [7, 45, 1000])
def test_cube(through, values_at_once, tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_VALUES_AT_ONCE", values_at_once)
    coords = {"y": [10.5, 20.5, 30.5], "latitude": (("x", "y"), RANDOM[..., 0].T)}
    cube = xs.spectra(RANDOM, AXIS, units="nm", coords=coords)
    table = through(cube.transpose("wavelength", "y", "x").chunk(2), tmp_path)
    restored = table.set_index(sample=["y", "x"]).unstack().transpose(*cube.dims)
    np.testing.assert_array_equal(restored, cube)
    np.testing.assert_array_equal(restored.latitude, RANDOM[..., 0])
    assert (restored.y.values.tolist(), restored.x.values.tolist()) == (coords["y"], [0, 1, 2, 3])


@pytest.mark.parametrize("through", [through_csv, through_dataframe])
def test_single_spectrum_and_stacked_pixels(through, tmp_path):
    soil = TABLES["properties"]
    xr.testing.assert_identical(through(soil[0], tmp_path), soil[:1])
    pixels = through(xs.spectra(RANDOM, AXIS).stack(pixel=["y", "x"]), tmp_path)
    assert pixels.x.values.tolist() == [0, 1, 2, 3] * 3


def test_float32_is_short_and_exact(tmp_path):
    spectra = xs.spectra(np.float32([[0.1, 1 / 3]]), [400, 402])
    np.testing.assert_array_equal(through_csv(spectra, tmp_path).astype("f4"), spectra)
    assert (tmp_path / "table.csv").read_text().splitlines()[1] == "0,0.1,0.33333334"


def test_band_numbers_stay_band_numbers(tmp_path):
    spectra = xs.spectra(RANDOM[0], coords={"depth": [100.0, 200, 300, 400]})
    xr.testing.assert_identical(through_csv(spectra, tmp_path), spectra)


@settings(max_examples=150)
@given(st.text("=+-@'\",;#\t\n A1(", max_size=6).map(lambda text: text + "z"))
def test_text_cannot_run_as_a_formula_and_comes_back(tmp_path_factory, text):
    folder = tmp_path_factory.getbasetemp()
    coords = {"sample": [text, "b"], text: [1.5, 2.5]}
    back = through_csv(xs.spectra(np.abs(RANDOM[0, :2]), AXIS, units="nm", coords=coords), folder)
    with open(folder / "table.csv", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert not any(cell.lstrip().startswith(tuple("=+-@")) or cell[:1] == "\t" for cell in cells)
    assert [label.strip() for label in back.sample.values] == [text.strip(), "b"]
    assert {name.strip() for name in back.coords} == {"sample", text.strip(), "wavelength"}


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    spectra = TABLES["no unit"].chunk()
    broken = spectra.copy(data=spectra.data.map_blocks(lambda block: 1 / 0, meta=spectra.values))
    with pytest.raises(ZeroDivisionError):
        broken.spec.to_csv(path)
    with pytest.raises(ValueError, match="sep=';'"):
        spectra.spec.to_csv(path, decimal=",")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
