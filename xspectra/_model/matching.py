"""Whether two sets of bands match."""

from collections import defaultdict, deque

import numpy as np

from .._advice import transform
from .._checks import warn
from .axis import Axis, direction, in_units
from .units import WAVENUMBERS

# Wide enough for an axis that was once stored as float32.
RELATIVE_TOLERANCE = 2e-7


def match_bands(wanted: Axis, available: Axis) -> np.ndarray:
    """Position in `available` of each wanted band, or -1 where it has none.

    By name if both have names, else by position in a common unit. Units that do not convert
    are an error.
    """
    if wanted.names and available.names:
        return _by_name(wanted.names, available.names)
    warn_of_unmarked_shift(wanted, available)
    source, target = in_units(available, wanted.units), wanted.values
    tolerance = RELATIVE_TOLERANCE * np.abs(target)
    if len(source) == len(target) and (np.abs(source - target) <= tolerance).all():
        return np.arange(len(target))
    order = np.argsort(source, kind="stable")
    first = np.searchsorted(source[order], target - tolerance)
    stop = np.searchsorted(source[order], target + tolerance, side="right")
    # Overlapping detectors can repeat a wavelength: the n-th repeat pairs with the n-th.
    by_target = np.argsort(first, kind="stable")
    repeat = np.empty(len(target), dtype=np.intp)
    repeat[by_target] = np.arange(len(target)) - np.searchsorted(first[by_target], first[by_target])
    # Once reversed, the axis lists its repeats the other way round too.
    if direction(source) != direction(target):
        found = np.maximum(stop - 1 - repeat, first)
    else:
        found = np.minimum(first + repeat, stop - 1)
    return np.where(first < stop, order[np.clip(found, 0, len(order) - 1)], -1)


def _by_name(wanted: tuple[str, ...], available: tuple[str, ...]) -> np.ndarray:
    places: dict[str, deque[int]] = defaultdict(deque)
    for band, name in enumerate(available):
        places[name].append(band)
    return np.array([places[name].popleft() if places[name] else -1 for name in wanted])


def warn_of_unmarked_shift(first: Axis, second: Axis) -> None:
    if {first.units, second.units} == set(WAVENUMBERS):
        warn(
            "One axis is a Raman shift and the other is in plain cm-1, which is taken for a shift "
            "too. To say so, set spectra.wavenumber.attrs['long_name'] = 'Raman shift'."
        )


def warn_of_small_overlap(
    name: str, axis: Axis, other_name: str, other: Axis, *, was_cropped: bool = False
) -> None:
    """Warn if two inputs are compared over less than half of the bands of either.

    If the user has cropped one side on purpose, it is enough that most of that side is shared.
    """
    if axis.is_bare or other.is_bare:
        return
    shares = _share_covered(axis, other), _share_covered(other, axis)
    if 0 < (max(shares) if was_cropped else min(shares)) < 0.5:
        warn(
            f"Only {shares[0]:.0%} of the bands of {name} ({axis}) and {shares[1]:.0%} of those of "
            f"{other_name} ({other}) are shared, and the rest take no part. Check the units of "
            "both; if this is intended, first cut both to that range with "
            + transform("crop(start, stop)")
            + "."
        )


def _share_covered(axis: Axis, other: Axis) -> float:
    """Return the share of the bands of `axis` that `other` has, or has bands on both sides of."""
    if axis.names or other.names:
        return float(np.mean(match_bands(axis, other) >= 0))
    ends = in_units(other, axis.units)
    slack = RELATIVE_TOLERANCE * np.abs(axis.values)
    return float(np.mean((axis.values + slack >= ends.min()) & (axis.values - slack <= ends.max())))


def on_axis(name: str, values: np.ndarray, labels: Axis | None, axis: Axis) -> np.ndarray:
    """Per-band `values` for the bands of `axis`: by label if both have labels, else by order."""
    if labels is not None and values.shape[-1] != len(labels):
        raise ValueError(f"{name} has {values.shape[-1]} values for its axis of {labels}.")
    if labels is None or (axis.is_bare and (match_bands(axis, labels) < 0).any()):
        if values.shape[-1] != len(axis):
            raise ValueError(
                f"{name} has {values.shape[-1]} bands, but the spectra have {len(axis)}. "
                "Give one value per band, or label the bands of both with their wavelengths."
            )
        return values
    bands = match_bands(axis, labels)
    if (bands < 0).any():
        raise ValueError(
            f"{name} ({labels}) has no band at {axis.label(int(np.argmin(bands)))}; "
            f"resample it first: {name}.spec.resample(spectra)."
        )
    return values[..., bands]
