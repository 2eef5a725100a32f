"""Transforms on 100,000 × 700 float64, beside one copy of the array and the fastest peer.

python -m tests.benchmarks.transforms [--no-peers] [WORD ...]
"""

import argparse
import warnings
from dataclasses import dataclass, field

import numpy as np
import spectral
from chemotools import baseline, derivative, scatter, smooth
from pybaselines import Baseline
from scipy import interpolate, ndimage, signal

import xspectra as xs
from tests.support import library

from .measure import Row, best_time, in_turns, peak_memory, print_table

SPECTRA = 100_000
WAVELENGTH = np.arange(1100.0, 2500.0, 2.0)
SHIFTED = WAVELENGTH[:-1] + 0.7
COARSE = np.arange(1120.0, 2480.0, 10.0)
# A peer that needs longer than this for all spectra is timed on as many as fit, and scaled.
PEER_SECONDS = 0.7


@dataclass
class Case:
    call: str
    recipe: xs.Recipe
    peers: dict = field(default_factory=dict)
    prepare: object = None
    spectra: int = SPECTRA


def mixtures(count, seed=0):
    """Noisy mixtures of the simulated reference spectra."""
    rng = np.random.default_rng(seed)
    parents = library("simulated").spec.resample(WAVELENGTH).values[:20]
    values = rng.dirichlet(np.full(len(parents), 0.3), count) @ parents
    values += rng.normal(0, 5e-4, values.shape)
    return xs.spectra(values, WAVELENGTH, units="nm")


def band_first(spectra):
    return spectra.T.copy(data=np.ascontiguousarray(spectra.values.T))


def masked(spectra):
    return spectra.where((spectra.wavelength < 1800) | (spectra.wavelength > 1950))


def numpy_snv(x, axis=1):
    return (x - x.mean(axis, keepdims=True)) / x.std(axis, ddof=1, keepdims=True)


def numpy_masked_snv(x):
    return (x - np.nanmean(x, 1, keepdims=True)) / np.nanstd(x, 1, ddof=1, keepdims=True)


def numpy_detrend(x):
    basis, x = np.linalg.qr(np.vander(np.linspace(-1, 1, x.shape[1]), 3))[0], numpy_snv(x)
    return x - (x @ basis) @ basis.T


def numpy_msc(x):
    reference = x.mean(0)
    intercept, slope = np.linalg.pinv(np.vander(reference, 2, increasing=True)) @ x.T
    return (x - intercept[:, None]) / slope[:, None]


def numpy_splice(x):
    out, design = x.copy(), np.linalg.pinv(np.vander(np.arange(10.0), 2))
    out[:, :201] += (x[:, 201:211] @ ([-1, 1] @ design) - x[:, 200])[:, None]
    out[:, 501:] += (x[:, 491:501] @ ([9, 1] @ design) - x[:, 501])[:, None]
    return out


def numpy_gaussian(x):
    weights = np.exp(-0.5 * ((WAVELENGTH[:, None] - COARSE) / (10 / 2.3548)) ** 2)
    weights[weights < 1e-30] = 0  # subnormal numbers would slow the product down
    return x @ (weights / weights.sum(0))


def spectral_gaussian(x):
    widths = np.full(len(WAVELENGTH), 2.0), np.full(len(COARSE), 10.0)
    return x @ spectral.BandResampler(WAVELENGTH, COARSE, *widths).matrix.T


def scipy_savgol(x):
    return signal.savgol_filter(x, 11, 2, deriv=1, mode="nearest")


def scipy_gapder(x):
    return ndimage.correlate1d(x, np.r_[[-1] * 5, [0] * 11, [1] * 5] / 80)


def each_row(method, **options):
    fit = getattr(Baseline(WAVELENGTH), method)
    return lambda x: [row - fit(row, **options)[0] for row in x]


def cases():
    new = xs.Recipe()
    # fmt: off
    return [
        Case("snv()", new.snv(),
             {"NumPy": numpy_snv, "chemotools": scatter.StandardNormalVariate().fit_transform}),
        Case("detrend()", new.detrend(), {"NumPy": numpy_detrend}),
        Case("savgol(11, 2, 1)", new.savgol(11, 2, 1),
             {"SciPy": scipy_savgol, "chemotools": derivative.SavitzkyGolay(11, 2).fit_transform}),
        Case("gapder(1, 11, 5)", new.gapder(1, 11, 5),
             {"SciPy": scipy_gapder, "chemotools": derivative.NorrisWilliams(5, 11).fit_transform}),
        Case("movav(11)", new.movav(11),
             {"SciPy": lambda x: ndimage.uniform_filter1d(x, 11),
              "chemotools": smooth.MeanFilter(11).fit_transform}),
        Case("binning(size=10)", new.binning(size=10),
             {"NumPy": lambda x: x.reshape(len(x), -1, 10).mean(2)}),
        Case("resample, linear, to 699 bands", new.resample(SHIFTED, "linear"),
             {"SciPy": lambda x: interpolate.interp1d(WAVELENGTH, x, copy=False)(SHIFTED),
              "NumPy": lambda x: [np.interp(SHIFTED, WAVELENGTH, row) for row in x]}),
        Case("splice_correction", new.splice_correction([1500, 2100]),
             {"NumPy": numpy_splice}),
        Case("msc()", new.msc(),
             {"NumPy": numpy_msc,
              "chemotools": scatter.MultiplicativeScatterCorrection().fit_transform}),
        Case("recipe: savgol, snv, detrend", new.savgol(11, 2, 1).snv().detrend(),
             {"SciPy": lambda x: numpy_detrend(numpy_snv(scipy_savgol(x)))}),
        Case("snv(), band-first memory", new.snv(),
             {"NumPy": lambda x: numpy_snv(x.T, 0)}, band_first),
        Case("snv(), band-first, 3 × 2¹⁵ spectra", new.snv(),
             {"NumPy": lambda x: numpy_snv(x.T, 0)}, band_first, spectra=3 * 2**15),
        Case("snv(), masked range", new.snv(), {"NumPy": numpy_masked_snv}, masked),
        Case("resample, spline, to 699 bands", new.resample(SHIFTED),
             {"SciPy": lambda x: interpolate.CubicSpline(WAVELENGTH, x, axis=1)(SHIFTED)}),
        Case("resample_fwhm to 136 bands", new.resample_fwhm(COARSE, 10),
             {"NumPy": numpy_gaussian, "Spectral Python": spectral_gaussian}),
        Case("continuum_removal()", new.continuum_removal(),
             {"Spectral Python": lambda x: spectral.remove_continuum(x, WAVELENGTH)}),
        Case("baseline(), hull", new.baseline(),
             {"pybaselines": each_row("rubberband"),
              "chemotools": baseline.RubberbandCorrection().fit_transform}),
        Case("emsc()", new.emsc(),
             {"chemotools": scatter.ExtendedMultiplicativeScatterCorrection().fit_transform}),
        Case("whittaker()", new.whittaker(),
             {"chemotools": smooth.WhittakerSmooth(100).fit_transform}),
        Case("baseline('asls'), 20,000 spectra", new.baseline("asls"),
             {"pybaselines": each_row("asls", lam=1e6),
              "chemotools": baseline.AsLs(1e6).fit_transform}, spectra=20_000),
        Case("baseline('arpls'), 20,000 spectra", new.baseline("arpls"),
             {"pybaselines": each_row("arpls", lam=1e6),
              "chemotools": baseline.ArPls(1e6, 1e-3).fit_transform}, spectra=20_000),
    ]
    # fmt: on


def scaled_peer(peer, values):
    """A call of the peer on as many spectra as it does in time, and the factor to all of them."""
    per_spectrum = best_time(lambda: peer(values[:100]), 2) / 100
    count = min(len(values), max(100, int(PEER_SECONDS / per_spectrum)))
    return lambda: peer(values[:count]), len(values) / count


def measure(case, spectra, with_peers):
    spectra = spectra[: case.spectra]
    spectra = case.prepare(spectra) if case.prepare else spectra
    calls = [spectra.values.copy, lambda: case.recipe.apply(spectra)]
    copy, ours = in_turns(calls)
    row = Row(case.call, ours, peak_bytes=peak_memory(calls[1]), note=f"{ours / copy:.1f} copies")
    if with_peers:
        values = spectra.transpose("sample", ...).values
        with warnings.catch_warnings(action="ignore"):
            peers, factors = zip(
                *(scaled_peer(f, values) for f in case.peers.values()), strict=True
            )
            times = np.multiply(in_turns(peers, 2), factors)
        row.peer_seconds, row.peer = min(zip(times, case.peers, strict=True))
    return row


def rows(words=(), with_peers=True):
    spectra = mixtures(SPECTRA)
    for case in cases():
        if not words or any(word in case.call for word in words):
            yield measure(case, spectra, with_peers)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the calls that hold one of these")
    parser.add_argument("--no-peers", action="store_true")
    arguments = parser.parse_args()
    print_table(rows(arguments.words, not arguments.no_peers))
