"""A warning for spectra and a library on different scales, when neither states its unit."""

from typing import Any

import numpy as np

from .._checks import warn

# Percent and fractions differ by 100. Materials differ by less, the darkest being water and shade.
_TIMES_BRIGHTEST, _SHARE_OF_BRIGHTEST, _SHARE_OF_DARKEST = 20, 1 / 30, 1 / 10
_SAMPLED_ROWS = 16


def warn_of_other_scale(
    spectra: np.ndarray, library: np.ndarray, name: str, said: dict[Any, Any] | None = None
) -> None:
    """Warn if the typical spectrum is far brighter or darker than every one of the library.

    Both are tables on the same bands. `said` is the record of `_checks.warn`, for worker threads.
    """
    ours = _levels(spectra[:: max(1, len(spectra) // _SAMPLED_ROWS)])
    theirs = _levels(library)
    if not (len(ours) and len(theirs)):
        return
    typical = np.sort(ours)[len(ours) // 2]
    lowest = min(_SHARE_OF_BRIGHTEST * theirs.max(), _SHARE_OF_DARKEST * theirs.min())
    if not lowest <= typical <= _TIMES_BRIGHTEST * theirs.max():
        warn(
            f"The spectra are far {'larger' if typical > theirs.max() else 'smaller'} than the "
            f"{name}, so they seem to be on another scale, such as percent or 0 to 10,000 against "
            "fractions. The result is then wrong: put both on one scale.",
            said,
        )


def _levels(rows: np.ndarray) -> np.ndarray:
    """Return each spectrum's largest magnitude, leaving out spectra of zeros or without data."""
    levels = np.fmax.reduce(np.abs(rows), axis=1)
    return levels[np.isfinite(levels) & (levels > 0)]
