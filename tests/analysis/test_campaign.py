"""From the simulated survey's tiles and plots to a map, as the guide does it."""

import numpy as np
import pytest

import xspectra as xs


def test_the_plots_calibrate_a_map_that_follows_the_truth(tmp_path):
    tiles, table = xs.tutorial.field_campaign(tmp_path, 60, seed=1)
    cube, truth = xs.open_spectra(tiles, mosaic=True), xs.tutorial.scene(seed=1)
    np.testing.assert_array_equal(cube, truth)
    plots = cube.spec.extract(table)
    assert plots["count"].values.tolist() == [1] * 60
    error = plots.spec.calibrate("clay").predict(cube).clay.values - truth.clay.values
    assert np.sqrt(np.nanmean(error**2)) < 0.2 * truth.clay.std()
    with pytest.raises(FileExistsError, match="tiles exists already"):
        xs.tutorial.field_campaign(tmp_path)
