"""Calibration and prediction on simulated spectra, each taking turns with its peer.

    python -m tests.benchmarks.calibration [pls auto local folds predict cube lazy cluster]

The cube needs 4 GB of disk. It and the lazy library run in processes of their own, whose whole
resident memory is the peak. `cluster` takes minutes, and runs only when named.
"""

import contextlib
import io
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dask.array
import numpy as np

import xspectra as xs
from tests.calibration.simulate import plain_local
from tests.support import SHARED

from .cubes import LINES, peak_resident_bytes, write_cube
from .measure import Row, best_time, compared, in_turns, peak_memory, print_table

WAVELENGTH = np.arange(1100.0, 2500.0, 2.0)
PEAKS = np.exp(-(((WAVELENGTH - np.linspace(1100, 2500, 30)[:, None]) / 40) ** 2))
LAZY_SPECTRA, LAZY_CHUNK = 2_000_000, 4000


def shares(count, seed):
    return np.random.default_rng(seed).random((count, len(PEAKS)))


def measured(count, seed):
    """Mixtures of the peaks. A short table of noise is reused, as drawing it would take longest."""
    values = shares(count, seed) @ PEAKS
    noise = np.random.default_rng(seed + 10**6).normal(0, 0.01, (100, len(WAVELENGTH)))
    values.reshape(-1, *noise.shape)[...] += noise
    return values


def library(count, seed=0):
    spectra = xs.spectra(measured(count, seed), WAVELENGTH, units="nm")
    spectra += np.random.default_rng(seed).normal(0, 0.001, spectra.shape) if count < 10**5 else 0
    return spectra.assign_coords(fat=("sample", shares(count, seed)[:, 7] ** 2))


def pls():
    from ikpls.fast_cross_validation.numpy import PLS

    spectra = library(20_000)
    x, y, folds = spectra.values, spectra.fat.values, np.arange(20_000) % 10

    def squares(observed, predicted):
        return np.sum((predicted - observed) ** 2, axis=(1, 2))

    def peer(jobs):
        fast = PLS(algorithm=2, scale_X=False, scale_Y=False)
        with contextlib.redirect_stdout(io.StringIO()):
            return fast.cross_validate(x, y, 20, folds, squares, n_jobs=jobs, verbose=0)

    rmse = np.sqrt(sum(peer(1).values()) / len(y))
    np.testing.assert_allclose(spectra.spec.calibrate("fat").cv.rmse, rmse, rtol=1e-6)
    yield compared(
        "calibrate, 20,000 × 700, 10 folds",
        lambda: spectra.spec.calibrate("fat"),
        {"ikpls": lambda: peer(1)},
        repeats=5,
        note=f"one XᵀX {best_time(lambda: x.T @ x, 3):.2f} s",
    )


def predict():
    model = library(1000).spec.savgol(11, 2, 1).spec.snv().spec.calibrate("fat", components=15)
    spectra = library(100_000, 1)
    ours, copy = in_turns([lambda: model.predict(spectra), spectra.values.copy])
    peak, note = peak_memory(lambda: model.predict(spectra)), f"{ours / copy:.2f} copies"
    yield Row("predict with savgol and snv, 100,000 × 700", ours, peak_bytes=peak, note=note)


def local():
    known, new = library(5000), library(5000, 1)
    model = known.spec.calibrate("fat", "local")
    arguments = known.values, known.fat.values, new.values[:500], 100, 3, 15
    np.testing.assert_allclose(model.predict(new[:500]).fat, plain_local(*arguments), atol=1e-8)
    ours, loop = in_turns([lambda: model.predict(new[:500]), lambda: plain_local(*arguments)], 3)
    peak, more = (peak_memory(lambda n=n: model.predict(new[:n])) for n in (500, 5000))
    note = f"{more / 1e6:,.0f} MB for 5,000"
    yield Row("LOCAL, 500 from 5,000 × 700", ours, "NumPy loop", loop, peak, note)


def auto():
    from sklearn.model_selection import GridSearchCV
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler
    from sklearn.svm import SVR

    if (path := SHARED / "data" / "benchmarks" / "nirsoil.nc").exists():
        soil = xs.open_spectra(path)
        train = soil[(soil.train == 1) & soil.Ciso.notnull()]
        settings = {"svr__C": [1, 10, 100, 1000], "svr__gamma": [1e-4, 1e-3, 1e-2]}
        search = GridSearchCV(make_pipeline(StandardScaler(), SVR()), settings, cv=5)
        yield compared(
            "auto, fitted on NIRsoil carbon, 548 × 700",
            lambda: train.spec.calibrate("Ciso", "auto"),
            {"GridSearchCV of SVR": lambda: search.fit(train.values, train.Ciso.values)},
        )
        model = train.spec.calibrate("Ciso", "auto")
        for new in (soil[soil.train == 0], soil[np.arange(10_000) % len(soil)]):
            peers = {"that SVR": lambda new=new: search.predict(new.values)}
            call = f"auto, predicting {len(new):,} spectra"
            yield compared(call, lambda new=new: model.predict(new), peers, repeats=5)
    for count in (5000, 10_000, 20_000):
        seconds, peak = child("auto", count)
        yield Row(f"auto, fitted on {count:,} × 700", seconds, peak_bytes=peak)


def auto_job(count):
    spectra = library(int(count))
    return [best_time(lambda: spectra.spec.calibrate("fat", "auto"), 1)]


def folds():
    many, few, msc = library(20_000), library(1000), xs.Recipe().msc()
    yield Row(
        "LOCAL, fitted on 20,000 × 700", best_time(lambda: many.spec.calibrate("fat", "local"), 2)
    )
    seconds = best_time(lambda: few.spec.calibrate("fat", cv="loo", recipes=msc), 2)
    yield Row("leave-one-out with an msc recipe, 1,000 × 700", seconds)


def child(*arguments):
    command = [sys.executable, "-m", __spec__.name, "--child", *map(str, arguments)]
    return json.loads(subprocess.check_output(command))


def cube_job(job, folder):
    folder = Path(folder)
    output = folder / f"{job}-out.nc"
    run = (
        (lambda cube: cube) if job == "copy" else xs.open_calibration(folder / f"{job}.nc").predict
    )
    run(xs.open_spectra(folder / "cube.hdr")[:2]).spec.to_netcdf(output)
    return [best_time(lambda: run(xs.open_spectra(folder / "cube.hdr")).spec.to_netcdf(output), 1)]


def cube(repeats=3):
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "cube.hdr"
        write_cube(path, LINES, "bil")
        line = xs.open_spectra(path)[0].compute()
        clean = line.spec.savgol(11, 2, 1).spec.snv()
        y = line.values[:, 70]
        classes = np.digitize(y, np.quantile(y, [0.2, 0.4, 0.6, 0.8]))
        clean.spec.calibrate(y, components=15).to_netcdf(path.with_name("predict.nc"))
        clean.spec.classify(classes, components=15).to_netcdf(path.with_name("classify.nc"))
        line[:300].spec.calibrate(y[:300] ** 2, "auto").to_netcdf(path.with_name("auto.nc"))
        runs = [
            [child("cube", job, scratch) for job in ("predict", "copy")] for _ in range(repeats)
        ]
        (ours, plain), peak = np.min(runs, axis=0)[:, 0], np.max(runs, axis=0)[0, 1]
        note = f"{ours / plain:.2f} × unprocessed"
        yield Row("the same predict, 2 GB cube → netCDF", ours, peak_bytes=peak, note=note)
        for job, call in (("classify", "PLS-DA of 5 classes"), ("auto", "auto from 300 spectra")):
            seconds, peak = child("cube", job, scratch)
            yield Row(f"{call}, 2 GB cube → netCDF", seconds, peak_bytes=peak)


def lazy_chunk(block_id=None):
    return measured(LAZY_CHUNK, block_id[0])


def lazy_job(scheduler):
    blocks = LAZY_SPECTRA // LAZY_CHUNK
    chunks = ((LAZY_CHUNK,) * blocks, (len(WAVELENGTH),))
    values = dask.array.map_blocks(lazy_chunk, chunks=chunks, meta=np.empty((0, 0)))
    y = np.concatenate([shares(LAZY_CHUNK, seed)[:, 7] ** 2 for seed in range(blocks)])
    with contextlib.ExitStack() as stack:
        if scheduler == "cluster":
            from distributed import Client

            stack.enter_context(Client(n_workers=2, threads_per_worker=1, dashboard_address=None))
        start = time.perf_counter()
        model = xs.spectra(values, WAVELENGTH, units="nm").spec.calibrate(y)
        return [time.perf_counter() - start, model.coefficients.values.tolist()]


def lazy():
    seconds, _, peak = child("lazy", "threads")
    yield Row("calibrate, lazy 2,000,000 × 700", seconds, peak_bytes=peak)


def cluster():
    (_, own, _), (seconds, other, _) = child("lazy", "threads"), child("lazy", "cluster")
    apart = np.abs(np.subtract(own, other)).max() / np.abs(own).max()
    note = f"coefficients differ from the threads' by {apart:.0e}"
    yield Row("calibrate, lazy 2,000,000 × 700, on a LocalCluster", seconds, note=note)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--child"]:
        result = {"cube": cube_job, "lazy": lazy_job, "auto": auto_job}[sys.argv[2]](*sys.argv[3:])
        print(json.dumps([*result, peak_resident_bytes()]))
    else:
        usual = [pls, auto, local, folds, predict, cube, lazy]
        tables = {table.__name__: table for table in (*usual, cluster)}
        wanted = [tables[name] for name in sys.argv[1:]] or usual
        print_table(row for table in wanted for row in table())
