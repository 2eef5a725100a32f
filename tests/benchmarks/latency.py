"""What a user waits for besides the arithmetic: a call, the import, and compiling.

python -m tests.benchmarks.latency
"""

import os
import subprocess
import sys
import tempfile
import timeit

import numpy as np

import xspectra as xs

from .measure import Row, print_table
from .transforms import COARSE, mixtures

IMPORT = """
import time, xarray
start = time.perf_counter()
import xspectra
print(time.perf_counter() - start)
"""
FIRST_CALL = """
import time, numpy as np, xspectra as xs
spectra = xs.spectra(np.random.default_rng(0).random((9, 99)), np.arange(99.0), units="nm")
start = time.perf_counter()
spectra.spec.{call}
print(time.perf_counter() - start)
"""
FIRST_CALLS = [
    "snv()",
    "msc()",
    "detrend()",
    "savgol(11)",
    "resample([4.5])",
    "resample_fwhm([50], 9)",
    "splice_correction([30, 60])",
    "continuum_removal()",
    "baseline('arpls')",
    "whittaker()",
    "pca(2)",
    "kenstone(5, pc=2)",
]


def in_new_process(program, **environment):
    command = [sys.executable, "-c", program]
    return float(subprocess.check_output(command, env=os.environ | environment))


def per_call(function):
    function()
    return float(np.median(timeit.repeat(function, number=1, repeat=300)))


def rows():
    library = mixtures(50)
    one = library[0]
    fitted = xs.Recipe().savgol(11, 2, 1).snv().msc().fit(library)
    for call, function in {
        "snv()": lambda: one.spec.snv(),
        "savgol(11, 2, 1)": lambda: one.spec.savgol(11, 2, 1),
        "resample": lambda: one.spec.resample(COARSE),
        "continuum_removal()": lambda: one.spec.continuum_removal(),
        "fitted savgol, snv, msc": lambda: fitted.apply(one),
    }.items():
        yield Row(f"one spectrum: {call}", per_call(function), note="median of 300")
    with tempfile.TemporaryDirectory() as cache:  # with bytecode, as pip installs it
        bytecode = {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        seconds = min(in_new_process(IMPORT, **bytecode) for _ in range(5))
    yield Row("import xspectra, after xarray", seconds)
    for call in FIRST_CALLS:
        with tempfile.TemporaryDirectory() as cache:
            program = FIRST_CALL.format(call=call)
            cold, warm = (in_new_process(program, NUMBA_CACHE_DIR=cache) for _ in range(2))
        yield Row(f"first call ever: {call}", cold, note=f"{warm:.2f} s in later processes")


if __name__ == "__main__":
    print_table(rows())
