"""PCA and sample selection beside their peers, and as the library grows, on simulated mixtures.

python -m tests.benchmarks.selection [peers] [growth] [degenerate]
"""

import logging
import sys
import time
import warnings

import numpy as np

import xspectra as xs

from .measure import Row, best_time, compared, peak_memory, print_table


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
    from sklearn.cluster import KMeans
    from sklearn.decomposition import PCA

    logging.disable(logging.INFO)  # the peer logs into the table

    spectra = mixtures(1_000_000, 175)
    yield compared(
        "pca(10), 1,000,000 × 175 float32",
        lambda: spectra.spec.pca(10),
        {
            "scikit-learn": lambda: PCA(10, svd_solver="covariance_eigh").fit_transform(
                spectra.values
            )
        },
        repeats=5,
        note="the peer sums in float32, and gives no T² or Q",
    )
    scores = np.ascontiguousarray(spectra.spec.kenstone(2, pc=10).scores)
    yield compared(
        "kenstone(500, pc=10), 1,000,000 × 175 float32",
        lambda: spectra.spec.kenstone(500, pc=10),
        {"fpsample": lambda: fpsample.fps_sampling(scores, 500, start_idx=0)},
        note="the peer is given the scores and the first pick",
    )
    fewer = spectra[:100_000]
    scores = np.ascontiguousarray(fewer.spec.kenstone(2, pc=10).scores)
    yield compared(
        "naes(100, pc=10), 100,000 × 175 float32",
        lambda: fewer.spec.naes(100, pc=10, seed=0),
        {"scikit-learn": lambda: KMeans(100, n_init=1, max_iter=100, random_state=0).fit(scores)},
        note="the peer is given the scores, and makes one start",
    )
    library = mixtures(5000, 700, np.float64)
    with warnings.catch_warnings(action="ignore"):
        row = compared(
            'kenstone(500, metric="euclidean"), 5,000 × 700',
            lambda: library.spec.kenstone(500, metric="euclidean"),
            {
                "kennard-stone": lambda: kennard_stone.train_test_split(
                    library.values, train_size=500
                )
            },
            repeats=2,
        )
    yield row


def growth():
    large = mixtures(100_000, 175)
    calls = {
        "duplex(500, pc=10)": lambda spectra: spectra.spec.duplex(500, pc=10),
        "shenkwest(pc=10)": lambda spectra: spectra.spec.shenkwest(pc=10),
        "puchwein(pc=10)": lambda spectra: spectra.spec.puchwein(pc=10),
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


def _once(call):
    start = time.perf_counter()
    peak = peak_memory(call)
    return time.perf_counter() - start, peak


PARTS = {part.__name__: part for part in (peers, growth, degenerate)}

if __name__ == "__main__":
    for number, name in enumerate(sys.argv[1:] or PARTS):
        if number:
            print()
        print_table(PARTS[name]())
