"""Files that differ a little, and what else lies in their folder."""

from pathlib import PureWindowsPath

import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from xspectra._io.opening.listing import labels

from .test_opening import asd_bytes

GRID = np.linspace(4000, 600, 200)


def scan(wavenumber):
    return xs.spectra([np.sin(wavenumber / 500)], wavenumber, units="cm-1")


@pytest.fixture
def campaign(tmp_path):
    for number, shift in enumerate([0, 0.004, -0.003]):
        scan(GRID + shift).spec.to_netcdf(tmp_path / f"{number}.nc")
    return tmp_path


def test_axes_that_differ_by_thousandths_lose_no_end_band(campaign):
    with pytest.raises(xs.FormatError, match=r"0\.nc.*1\.nc.*0\.004 apart.*resample=True"):
        xs.open_spectra(campaign)
    stacked = xs.open_spectra(campaign, resample=True)
    np.testing.assert_array_equal(stacked.wavenumber, GRID)
    np.testing.assert_allclose(stacked, np.tile(scan(GRID), (3, 1)), atol=1e-9)
    assert len(stacked.spec.recipe) == 0


def test_resampling_to_a_given_axis(campaign):
    target = xs.spectra([0, 0], [4, 5], units="um")
    for source in (campaign, campaign / "1.nc"):
        for axis in ([2500, 2000], target, target.spec.snv().spec.recipe):
            result = xs.open_spectra(source, resample=axis)
            np.testing.assert_allclose(result - np.sin([5, 4]), 0, atol=1e-6)
    with pytest.warns(UserWarning, match="3 of 3 files.*NaN"):
        beyond = xs.open_spectra(campaign, resample=[4020, 4000])
    assert beyond.isnull().values.tolist() == [[True, False]] * 3
    with pytest.raises(xs.FormatError, match=r"0\.nc cannot be resampled.*does not meet"):
        xs.open_spectra(campaign, resample=[1, 2])


def test_percent_among_fractions_is_converted(tmp_path):
    scan(GRID).spec.to_netcdf(tmp_path / "a.nc")
    (100 * scan(GRID)).assign_attrs(units="%").spec.to_netcdf(tmp_path / "b.nc")
    with pytest.warns(UserWarning, match=r"percent, such as b\.nc"):
        stacked = xs.open_spectra(tmp_path)
    np.testing.assert_allclose(stacked[1], stacked[0])


@pytest.mark.parametrize(
    "table",
    [
        "id,clay,site\ns1,12,north\ns2,31,south\n",
        "sample,clay,sand\n101,12.5,40.1\n102,31.0,22.4\n103,8.1,70.2\n104,9.9,61.0\n",
        "1.5;2.5\n2.2;7.1\n",
    ],
)
@pytest.mark.parametrize("options", [{}, {"resample": True}, {"quantity": "raw"}], ids=str)
def test_a_laboratory_table_in_the_folder_is_passed_over(tmp_path, table, options):
    for name in ("s1.asd", "s2.asd"):
        (tmp_path / name).write_bytes(asd_bytes(1))
    expected = xs.open_spectra(tmp_path, **options)
    (tmp_path / "lab.csv").write_text(table)
    with pytest.warns(UserWarning, match=r"Passed over.*lab\.csv"):
        xr.testing.assert_identical(xs.open_spectra(tmp_path, **options), expected)
    with pytest.raises((xs.FormatError, TypeError), match=r"lab\.csv"):
        xs.open_spectra([tmp_path / "s1.asd", tmp_path / "lab.csv"], **options)


def test_text_exports_stack_beside_a_laboratory_table(tmp_path):
    for name in "ab":
        scan(GRID).spec.to_csv(tmp_path / f"{name}.csv")
    (tmp_path / "0 lab.csv").write_text("id,clay,site\na,12,north\nb,31,south\n")
    with pytest.warns(UserWarning, match=r"Passed over.*lab\.csv"):
        assert xs.open_spectra(tmp_path).sample.values.tolist() == ["a.csv", "b.csv"]


def test_one_name_on_two_windows_drives():
    paths = [PureWindowsPath(r"C:\day\a.asd"), PureWindowsPath(r"D:\day\a.asd")]
    assert labels(paths) == ["C:/day/a.asd", "D:/day/a.asd"]
