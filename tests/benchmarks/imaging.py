"""The steps of field and imaging work: in memory, and on the 2 GB cube of `cubes`.

python -m tests.benchmarks.imaging [--only memory | peers | cube | maps]  # needs 4 GB of disk
"""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import xspectra as xs

from .cubes import LINES, SAMPLES, peak_resident_bytes, scratch_cube
from .measure import Row, compared, in_turns, peak_memory, print_table

LIBRARY_SPECTRA, COMPONENTS, ENDMEMBERS, POINTS = 100, 10, 5, 200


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


def peer_rows():
    """Unmixing and detection of the first 100 lines of the 2 GB cube, in memory."""
    import spectral
    from scipy.optimize import nnls

    with scratch_cube(None, 100, "bip") as path:
        cube = xs.open_spectra(path).load()
    pure, values = _endmembers(cube), cube.values
    target, pixels = pure[0], values.reshape(-1, values.shape[-1])
    design = np.vstack([np.full(ENDMEMBERS, 1e5), pure.T])
    # SciPy gets its input ready-made: float64, with the heavily weighted 1 for the sum.
    weighted = np.column_stack([np.full(len(pixels), 1e5), pixels])
    yield compared(
        f"unmix({ENDMEMBERS} endmembers), {len(pixels):,} pixels",
        lambda: cube.spec.unmix(pure),
        {"a loop of scipy.optimize.nnls": lambda: [nnls(design, one) for one in weighted]},
        repeats=5,
    )
    for call, ours, peer in [
        ("detect()", cube.spec.detect, lambda: spectral.rx(values)),
        ("detect(target)", lambda: cube.spec.detect(target), lambda: spectral.ace(values, target)),
        (
            'detect(target, method="matched")',
            lambda: cube.spec.detect(target, method="matched"),
            lambda: spectral.matched_filter(values, target),
        ),
    ]:
        yield compared(f"{call}, {len(pixels):,} pixels", ours, {"Spectral Python": peer}, 5)


def _endmembers(cube):
    return cube[:2].spec.endmembers(ENDMEMBERS).values.astype(float)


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
    with scratch_cube(None, LINES, "bil") as path:
        for job in jobs:
            seconds, peak = _in_own_process(job, path)
            yield Row(f"2 GB BIL: {job} → netCDF", seconds, peak_bytes=peak)


def _read_once(cube):
    """Read every chunk, and keep one value of it."""
    corners = cube.data.map_blocks(lambda chunk: chunk[:1, :1, :1].copy(), chunks=(1, 1, 1))
    return corners.compute()


def _extract(cube):
    rng = np.random.default_rng(0)
    places = pd.DataFrame({dim: rng.integers(0, cube.sizes[dim], POINTS) for dim in ("x", "y")})
    on_grid = cube.assign_coords({dim: np.arange(cube.sizes[dim]) for dim in ("x", "y")})
    return on_grid.spec.extract(places)


# Each takes the cube and its endmembers. These results are small, and are computed into memory.
MAP_JOBS = {
    f"extract({POINTS} points)": lambda cube, pure: _extract(cube),
    'index("ndvi")': lambda cube, pure: cube.spec.index("ndvi"),
    'index(["ndvi", "evi", "nbr"])': lambda cube, pure: cube.spec.index(["ndvi", "evi", "nbr"]),
    f"endmembers({ENDMEMBERS})": lambda cube, pure: cube.spec.endmembers(ENDMEMBERS),
    f"unmix({ENDMEMBERS} endmembers)": lambda cube, pure: cube.spec.unmix(pure),
    "detect()": lambda cube, pure: cube.spec.detect(),
    "detect(target)": lambda cube, pure: cube.spec.detect(pure[0]),
}


def run_map_job(job, path):
    """The child process: the job takes turns with one plain read of the cube."""
    cube = xs.open_spectra(path)
    pure = _endmembers(cube)
    times = in_turns([lambda: MAP_JOBS[job](cube, pure).compute(), lambda: _read_once(cube)])
    print(json.dumps([*times, peak_resident_bytes()]))


def map_rows(jobs):
    with scratch_cube(None, LINES, "bil") as path:
        for job in jobs:
            seconds, reading, peak = _in_own_process(job, path)
            note = f"{seconds / reading:.2f} × the {reading:.2f} s of reading it once"
            yield Row(f"2 GB BIL: {job}", seconds, peak_bytes=peak, note=note)


def _in_own_process(job, path):
    command = [sys.executable, "-m", __spec__.name, "--cube", str(path), "--jobs", job]
    return json.loads(subprocess.check_output(command))


def rows(only=None, jobs=(*JOBS, *MAP_JOBS)):
    if only in (None, "memory"):
        yield from memory_rows()
    if only in (None, "peers"):
        yield from peer_rows()
    if only in (None, "cube"):
        yield from cube_rows([job for job in jobs if job in JOBS])
    if only in (None, "maps"):
        yield from map_rows([job for job in jobs if job in MAP_JOBS])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=["memory", "peers", "cube", "maps"])
    parser.add_argument("--jobs", nargs="+", choices=JOBS | MAP_JOBS, default=[*JOBS, *MAP_JOBS])
    parser.add_argument("--cube", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.cube:
        (run_job if options.jobs[0] in JOBS else run_map_job)(options.jobs[0], options.cube)
    else:
        print_table(rows(options.only, options.jobs))
