"""Accuracy, intervals and flags on public data sets, which are read from a folder shared/.

    python -m tests.benchmarks.accuracy [regression classes flags routine bands]

Errors are on each set's own test samples. Without the folder there is nothing to measure.
"""

import sys
import time
import warnings

import numpy as np
import xarray as xr

import xspectra as xs
from tests.support import SHARED

FOLDER = SHARED / "data" / "benchmarks"
RANDOM_SPLITS = 10


def load(name):
    return xr.load_dataarray(FOLDER / f"{name}.nc")


def sets(*, classes):
    """Yield the name and the spectra of each set of properties, or of each set of classes."""
    for path in sorted(FOLDER.glob("*.nc")):
        spectra = load(path.stem)
        if (spectra.targets == "label") == classes:
            yield path.stem, spectra


def split(spectra):
    return spectra[spectra.train == 1], spectra[spectra.train != 1]


def group_of(spectra):
    return "group" if "group" in spectra.coords else None


def show(heading, rows):
    """Print a Markdown table, a row at a time."""
    print(f"\n| {' | '.join(heading)} |\n|---{'|--:' * (len(heading) - 1)}|")
    for row in rows:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def timed(function, *arguments, **options):
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def regression():
    def rows():
        ratios = []
        for name, spectra in sets(classes=False):
            (train, test), own = split(spectra), []
            for y in spectra.targets.split():
                pls = train.spec.calibrate(y, group=group_of(train)).score(test)["rmse"]
                model, seconds = timed(train.spec.calibrate, y, "auto", group=group_of(train))
                auto = model.score(test)["rmse"]
                own.append(np.log(auto / pls))
                yield f"{name}, {y}", model.cv.sizes["sample"], pls, auto, auto / pls, seconds
            ratios.append(np.mean(own))
        yield f"geometric mean of {len(ratios)} sets", "", "", "", np.exp(np.mean(ratios)), ""

    show(["RMSE", "Samples", "PLS", "auto", "auto / PLS", "Seconds"], rows())


def indian_pines():
    with np.load(SHARED / "data" / "scenes" / "indian_pines_labelled.npz") as file:
        coords = {"label": file["label"], "train": file["train"].astype(int)}
        return xs.spectra(file["spectra"], coords=coords)


def classes():
    def rows():
        for name, spectra in [*sets(classes=True), ("indian_pines", indian_pines())]:
            train, test = split(spectra)
            plsda = train.spec.classify("label", group=group_of(train))
            auto, seconds = timed(train.spec.classify, "label", "auto", group=group_of(train))
            yield name, len(train), *(one.score(test)["accuracy"] for one in (plsda, auto)), seconds

    show(["Accuracy", "Samples", "PLS-DA", "auto", "Seconds"], rows())


def random_split(spectra, seed):
    """Three quarters of the groups to fit on, and the rest to test."""
    groups = spectra.group.values if group_of(spectra) else np.arange(len(spectra))
    labels = np.unique(groups)
    tested = np.isin(groups, np.random.default_rng(seed).permutation(labels)[: len(labels) // 4])
    return spectra[~tested], spectra[tested]


def flags():
    def shares(spectra, y, method, seed):
        train, test = random_split(spectra[spectra[y].notnull()], seed)
        result = train.spec.calibrate(y, method, group=group_of(train)).predict(test)
        inside = (result.lower.values <= test[y].values) & (test[y].values <= result.upper.values)
        top = result[y].values >= np.quantile(result[y], 0.75)
        return float(result.outlier.mean()), inside.mean(), inside[top].mean()

    def rows():
        table = []
        for name, spectra in sets(classes=False):
            names = spectra.targets.split()
            # The splits take the set's properties in turn.
            runs = [(names[seed % len(names)], seed) for seed in range(RANDOM_SPLITS)]
            by_method = [[shares(spectra, y, m, seed) for y, seed in runs] for m in ("pls", "auto")]
            table.append(100 * np.mean(by_method, axis=1).ravel())
            yield name, *table[-1]
        yield "mean", *np.mean(table, axis=0)

    figures = "flagged", "covered", "top quarter covered"
    show(["% of new samples", *(f"{m}: {f}" for m in ("PLS", "auto") for f in figures)], rows())


def routine():
    (m5, _), mp5 = split(load("corn_m5")), load("corn_mp5")

    def adjusting():
        for y in m5.targets.split():
            model, figures = m5.spec.calibrate(y), []
            for seed in range(RANDOM_SPLITS):
                order = np.random.default_rng(seed).permutation(len(mp5))
                test = mp5[order[20:]]
                scores = model.adjust(mp5[order[:20]]).validate(test).scores
                figures.append([scores["rmse"] / model.score(test)["sep"], scores["coverage"]])
            flagged = 100 * float(model.predict(mp5).outlier.mean())
            yield y, flagged, model.score(mp5)["rmse"], *np.mean(figures, axis=0) * [1, 100]

    show(["Corn m5 on mp5", "% flagged", "RMSE", "Adjusted RMSE / SEP", "% covered"], adjusting())

    train, test = split(load("strawberry"))
    labels = np.unique(train.label)
    genuine = "Strawberry"
    accepted = train[train.label == genuine].spec.classify("label", "simca").predict(test).member
    rows = [(label, 100 * float(accepted[(test.label == label).values].mean())) for label in labels]
    show([f"SIMCA of {genuine}", "% accepted"], rows)


def bands():
    def rows():
        train, test = split(load("beer"))
        for method in (None, "intervals", "covsel"):
            recipe = xs.Recipe().select_bands(method=method) if method else None
            model, seconds = timed(train.spec.calibrate, "extract", recipes=recipe)
            yield method or "all bands", model.score()["rmse"], model.score(test)["rmse"], seconds

    show(["Beer extract", "RMSE of cross-validation", "RMSE", "Seconds"], rows())


if __name__ == "__main__":
    if not FOLDER.is_dir():
        print("Skipped: the public data sets are not in a folder shared/ beside the repository.")
        sys.exit()
    # Several sets hold replicates or doubtful values, and are measured as they were published.
    warnings.simplefilter("ignore", UserWarning)
    tables = {table.__name__: table for table in (regression, classes, flags, routine, bands)}
    for name in sys.argv[1:] or tables:
        tables[name]()
