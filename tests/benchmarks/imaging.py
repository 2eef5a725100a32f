"""The steps of field and imaging work: in memory, and on the 2 GB cube of `cubes`.

python -m tests.benchmarks.imaging [--only memory | cube]      # the cube needs 4 GB of disk
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import xspectra as xs

from .cubes import LINES, SAMPLES, peak_resident_bytes, write_cube
from .measure import Row, compared, in_turns, peak_memory, print_table

LIBRARY_SPECTRA, COMPONENTS = 100, 10


def memory_rows():
    """A 250 × 400 image of 700 bands in float64: the table of `transforms`, folded."""
    import spectral

    from .transforms import SPECTRA, WAVELENGTH, mixtures

    values = mixtures(SPECTRA).values.reshape(250, 400, -1)
    cube = xs.spectra(values, WAVELENGTH, units="nm")
    spec, library = cube.spec, mixtures(LIBRARY_SPECTRA, seed=1)
    white, dark = cube[:20] + 2, cube[:20] / 100
    spiked = cube.copy()
    spiked[..., 300] += 1
    kinds = ("vector", "area", "peak", "minmax")
    for call, ours in [
        *((f"normalize({kind!r})", lambda kind=kind: spec.normalize(kind)) for kind in kinds),
        ("white_reference(frames, frames)", lambda: spec.white_reference(white, dark)),
        ("despike(), a spike in each", spiked.spec.despike),
        ("absorption(2100, 2300)", lambda: spec.absorption(2100, 2300)),
        ("absorption over all bands", lambda: spec.absorption(None, None)),
    ]:
        seconds, copy = in_turns([ours, values.copy])
        yield Row(call, seconds, peak_bytes=peak_memory(ours), note=f"{seconds / copy:.2f} copies")

    def angles():
        found = spectral.spectral_angles(values, library.values)
        return found.argmin(axis=-1), found.min(axis=-1)

    def mnf():
        found = spectral.mnf(spectral.calc_stats(values), spectral.noise_from_diffs(values))
        return found.reduce(values, num=COMPONENTS), found.denoise(values, num=COMPONENTS)

    for call, ours, peer in [
        (f"match({LIBRARY_SPECTRA} spectra)", lambda: spec.match(library), angles),
        (f"mnf({COMPONENTS})", lambda: spec.mnf(COMPONENTS), mnf),
    ]:
        yield compared(call, ours, {"Spectral Python": peer}, repeats=2)


def _objects(cube):
    """Squares of 20 by 20 pixels."""
    return np.arange(cube.sizes["y"])[:, None] // 20 * SAMPLES + np.arange(SAMPLES) // 20


JOBS = {
    "normalize": lambda cube: cube.spec.normalize(),
    "despike": lambda cube: cube.spec.despike(),
    "white_reference": lambda cube: cube.spec.white_reference(cube[:50] + 9, cube[-50:] / 100),
    "average": lambda cube: cube.spec.average(_objects(cube)),
    "absorption": lambda cube: cube.spec.absorption(2100, 2300),
    "match": lambda cube: cube.spec.match(cube[0, :LIBRARY_SPECTRA].values),
    "mnf": lambda cube: cube.spec.mnf(COMPONENTS),
}


def run_job(job, path):
    """The child process: compile on a corner of the cube, then time the whole."""
    output = path.with_name("output.nc")
    for lines in (2, LINES):
        start = time.perf_counter()
        JOBS[job](xs.open_spectra(path)[:lines]).spec.to_netcdf(output)
        seconds = time.perf_counter() - start
        output.unlink()
    print(json.dumps([seconds, peak_resident_bytes()]))


def cube_rows(jobs):
    """Each job is a process of its own, and its peak is that whole process' resident memory."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "cube.hdr"
        write_cube(path, LINES, "bil")
        for job in jobs:
            command = [sys.executable, "-m", __spec__.name, "--cube", str(path), "--jobs", job]
            seconds, peak = json.loads(subprocess.check_output(command))
            yield Row(f"2 GB BIL: {job} → netCDF", seconds, peak_bytes=peak)


def rows(only=None, jobs=tuple(JOBS)):
    if only != "cube":
        yield from memory_rows()
    if only != "memory":
        yield from cube_rows(jobs)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=["memory", "cube"])
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=list(JOBS))
    parser.add_argument("--cube", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.cube:
        run_job(options.jobs[0], options.cube)
    else:
        print_table(rows(options.only, options.jobs))
