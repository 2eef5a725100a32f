"""The command as a shell runs it."""

import os
import shutil
import subprocess
import sys
import sysconfig

import numpy as np
import pandas as pd
import pytest

import xspectra as xs

from ..support import REPOSITORY


def command(*arguments, **environment):
    environment = os.environ | {"PYTHONPATH": str(REPOSITORY)} | environment
    line = [sys.executable, "-m", "xspectra", *arguments]
    return subprocess.run(line, capture_output=True, encoding="latin-1", env=environment)


@pytest.mark.usefixtures("scans")
def test_from_a_folder_and_a_table_to_predictions(soil):
    steps = ("--join", "lab.csv", "--recipe", "savgol(5, 2, 1) snv")
    # As when the output is redirected on Windows.
    fitted = command(
        "calibrate", "scans", "-y", "clay", *steps, "-o", "m.nc", PYTHONIOENCODING="ascii"
    )
    assert (fitted.returncode, fitted.stderr) == (0, "")
    model = soil.spec.savgol(5, 2, 1).spec.snv().spec.calibrate("clay")
    assert f"RMSE {model.score()['rmse']:.3g}" in fitted.stdout
    done = command("predict", "m.nc", "scans/S01*.csv", "-o", "new.csv")
    assert (done.returncode, done.stderr) == (0, "")
    table = pd.read_csv("new.csv", index_col="sample")
    assert list(table.index) == [f"S01{digit}.csv" for digit in range(10)]
    np.testing.assert_allclose(table.clay, model.predict(soil[9:19]).clay)


def test_an_error_is_one_line():
    done = command("info", "absent.asd")
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith("error: ") and done.stderr.count("\n") == 1
    assert "absent.asd" in done.stderr


def test_the_installed_name():
    script = shutil.which("xspectra", path=sysconfig.get_path("scripts"))
    if script is None:
        pytest.skip("xspectra is not installed in this environment")
    done = subprocess.run([script, "--version"], capture_output=True, text=True, check=True)
    assert done.stdout == f"xspectra {xs.__version__}\n"
