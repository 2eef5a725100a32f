"""Sample selection beside its peers, on simulated mixtures.

Run ``python -m tests.benchmarks.selection [peers] [growth] [degenerate] [cube]``.
"""

import logging
import multiprocessing
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil

import xspectra as xs
from tests.benchmarks.measure import Row, best_time, peak_memory, print_table

CUBE_SHAPE = (2000, 1000, 250)
CUBE_CALLS = {
    "pca(10)": lambda cube: cube.spec.pca(10).compute(),
    "kenstone(200, pc=10)": lambda cube: cube.spec.kenstone(200, pc=10).calibration.compute(),
    "kenstone(200, pc=10).validation.mean()": (
        lambda cube: cube.spec.kenstone(200, pc=10).validation.mean().compute()
    ),
    'kenstone(200, metric="euclidean")': lambda cube: cube.spec.kenstone(200, metric="euclidean"),
    "kenstone(200, init=[10])": lambda cube: cube.spec.kenstone(200, init=[10]),
    "honigs(10)": lambda cube: cube.spec.honigs(10),
}


def mixtures(n, bands, dtype=np.float32, seed=0):
    """Simulated spectra: twelve smooth endmembers in random shares, with gain and noise."""
    shapes, rng = np.random.default_rng(0), np.random.default_rng(seed + 1)
    centres, widths = shapes.random((12, 5, 1)), shapes.uniform(0.02, 0.2, (12, 5, 1))
    peaks = np.exp(-(((np.linspace(0, 1, bands) - centres) / widths) ** 2))
    endmembers = 0.2 + 0.15 * peaks.sum(axis=1)
    values = np.empty((n, bands), dtype)
    for start in range(0, n, 50_000):
        part = values[start : start + 50_000]
        shares = rng.dirichlet(np.ones(12), len(part)) * rng.normal(1, 0.1, (len(part), 1))
        part[:] = shares @ endmembers + 0.002 * rng.standard_normal(part.shape, np.float32)
    return labelled(values)


def labelled(values):
    return xs.spectra(values, np.linspace(400, 2500, values.shape[-1]), units="nm")


def peers():
    import fpsample
    import kennard_stone

    logging.disable(logging.INFO)  # the peer logs into the table

    spectra = mixtures(1_000_000, 175)
    scores = np.ascontiguousarray(spectra.spec.kenstone(2, pc=10).scores)
    yield Row(
        "kenstone(500, pc=10), 1,000,000 × 175 float32",
        best_time(lambda: spectra.spec.kenstone(500, pc=10), 2),
        "fpsample.fps_sampling",
        best_time(lambda: fpsample.fps_sampling(scores, 500, start_idx=0), 2),
        peak_memory(lambda: spectra.spec.kenstone(500, pc=10)),
        "the peer is given the scores and the first pick",
    )
    library = mixtures(5000, 700, np.float64)
    with warnings.catch_warnings(action="ignore"):
        theirs = best_time(
            lambda: kennard_stone.train_test_split(library.values, train_size=500), 2
        )
    yield Row(
        'kenstone(500, metric="euclidean"), 5,000 × 700',
        best_time(lambda: library.spec.kenstone(500, metric="euclidean")),
        "kennard_stone.train_test_split",
        theirs,
    )


def growth():
    large = mixtures(100_000, 175)
    calls = {
        "duplex(500, pc=10)": lambda spectra: spectra.spec.duplex(500, pc=10),
        "shenkwest(pc=10)": lambda spectra: spectra.spec.shenkwest(pc=10),
        "puchwein(pc=10)": lambda spectra: spectra.spec.puchwein(pc=10),
        "naes(100, pc=10)": lambda spectra: spectra.spec.naes(100, pc=10, seed=0),
        "spxy(500, y, pc=10)": lambda spectra: spectra.spec.spxy(500, spectra[:, 9].values, pc=10),
        "honigs(20)": lambda spectra: spectra.spec.honigs(20),
        "kenstone(500)": lambda spectra: spectra.spec.kenstone(500),
    }
    for name, call in calls.items():
        small = best_time(lambda call=call: call(large[:10_000]), 2)
        seconds, peak = _once(lambda call=call: call(large))
        note = f"{seconds / small:.0f} × the {small:.2f} s of 10,000"
        yield Row(f"{name}, 100,000 × 175", seconds, peak_bytes=peak, note=note)


def degenerate():
    """Shapes in which nearly every pair could be the farthest."""
    rng, n = np.random.default_rng(0), 500_000
    pure = mixtures(3, 50).values[rng.integers(3, size=n)]
    shapes = {
        "constant": np.ones((n, 50), np.float32),
        "three spectra repeated": pure,
        "three tight clusters": pure + 1e-4 * rng.standard_normal(pure.shape, np.float32),
    }
    for width in (2, 3, 10):
        directions = rng.normal(size=(n, width))
        radius = np.linalg.norm(directions, axis=1, keepdims=True)
        shapes[f"a sphere in {width} dimensions"] = directions / radius
    for name, values in shapes.items():
        seconds, peak = _once(lambda v=values: labelled(v).spec.kenstone(100, metric="euclidean"))
        yield Row(f"Euclidean kenstone(100), 500,000 spectra: {name}", seconds, peak_bytes=peak)


def cube():
    """Each call on a 2 GB ENVI file, in a new process whose whole resident peak is reported."""
    with tempfile.TemporaryDirectory() as folder:
        header = Path(folder) / "cube.hdr"
        _in_new_process(_write_cube, header)
        for name in CUBE_CALLS:
            seconds, peak = _in_new_process(_run_on_cube, header, name)
            yield Row(f"{name}, lazy 2 GB cube", seconds, peak_bytes=peak, note="whole process")


def _once(call):
    start = time.perf_counter()
    peak = peak_memory(call)
    return time.perf_counter() - start, peak


def _in_new_process(function, *args):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *args).result()


def _write_cube(header):
    lines, samples, bands = CUBE_SHAPE
    with header.with_suffix(".img").open("wb") as file:
        for start in range(0, lines, 100):
            block = mixtures(100 * samples, bands, seed=start).values.reshape(100, samples, bands)
            block[:, :10] = np.nan
            block.transpose(0, 2, 1).copy().tofile(file)
    wavelengths = ", ".join(f"{value:g}" for value in np.linspace(400, 2500, bands))
    header.write_text(
        f"ENVI\nsamples = {samples}\nlines = {lines}\nbands = {bands}\ndata type = 4\n"
        f"interleave = bil\nbyte order = 0\nwavelength units = nm\nwavelength = {{{wavelengths}}}\n"
    )


def _run_on_cube(header, name):
    before = psutil.Process().memory_info().rss
    seconds, growth = _once(lambda: CUBE_CALLS[name](xs.open_spectra(header)))
    return seconds, before + growth


PARTS = {part.__name__: part for part in (peers, growth, degenerate, cube)}


def rows(parts=PARTS):
    for name in parts:
        yield from PARTS[name]()


if __name__ == "__main__":
    print_table(rows(sys.argv[1:] or PARTS))
