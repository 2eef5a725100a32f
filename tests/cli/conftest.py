import pytest

import xspectra as xs
from xspectra._cli import main


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def soil():
    return xs.tutorial.soil_library(30).spec.binning(size=12).drop_attrs(deep=False)


@pytest.fixture
def scans(soil, tmp_path):
    """A folder with a file for each soil, and a laboratory's table in another order."""
    (tmp_path / "scans").mkdir()
    for spectrum in soil:
        rows = spectrum.to_series().items()
        text = "Wavelength (nm),Absorbance\n" + "".join(f"{nm},{value!r}\n" for nm, value in rows)
        (tmp_path / "scans" / f"{spectrum.sample.item()}.csv").write_text(text)
    table = soil.coords.to_dataset()[["clay", "site"]].to_dataframe()[["clay", "site"]]
    table[::-1].to_csv(tmp_path / "lab.csv", sep=";", decimal=",")


@pytest.fixture
def run(capsys):
    """Run the command in this process, and give what it printed and what it told."""

    def run(line, *more, status=0):
        returned = main([*line.split(), *more])
        printed, told = capsys.readouterr()
        assert returned == status, told
        assert not status or (told.count("error: ") == 1 and told.splitlines()[-1][:6] == "error:")
        return printed, told

    return run
