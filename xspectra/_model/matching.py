"""Which band of one input goes with which band of another."""

from collections import defaultdict, deque

import numpy as np

from .._advice import Advice, named, python_only, transform
from .._checks import warn
from .axis import Axis, direction, in_units
from .units import WAVENUMBERS

# Two positions are equal within this share, which allows for an axis once stored as float32.
RELATIVE_TOLERANCE = 2e-7


def match_bands(wanted: Axis, available: Axis) -> np.ndarray:
    """Return the index in `available` of each wanted band, or −1 where it has no such band.

    Bands are matched by name if both axes have names, and otherwise by position in a common unit.
    Units that do not convert are an error.
    """
    if wanted.names and available.names:
        return _by_name(wanted.names, available.names)
    warn_of_unmarked_shift(wanted, available)
    return _by_position(wanted.values, in_units(available, wanted.units))


def _by_position(wanted: np.ndarray, available: np.ndarray) -> np.ndarray:
    tolerance = RELATIVE_TOLERANCE * np.abs(wanted)
    if len(available) == len(wanted) and (np.abs(available - wanted) <= tolerance).all():
        return np.arange(len(wanted))

    # Among the sorted bands, those from `first` up to `stop` lie at a wanted position.
    order = np.argsort(available, kind="stable")
    first = np.searchsorted(available[order], wanted - tolerance)
    stop = np.searchsorted(available[order], wanted + tolerance, side="right")

    # Overlapping detectors can repeat a wavelength. The n-th repeat is paired with the n-th,
    # counted from the other end if one axis is reversed.
    repeat = _count_earlier_equals(first)
    if direction(available) == direction(wanted):
        found = np.minimum(first + repeat, stop - 1)
    else:
        found = np.maximum(stop - 1 - repeat, first)
    return np.where(first < stop, order[np.clip(found, 0, len(order) - 1)], -1)


def _count_earlier_equals(values: np.ndarray) -> np.ndarray:
    """Return, for each value, how often it has occurred before: [5, 7, 5] gives [0, 0, 1]."""
    order = np.argsort(values, kind="stable")
    counts = np.empty(len(values), dtype=np.intp)
    counts[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return counts


def _by_name(wanted: tuple[str, ...], available: tuple[str, ...]) -> np.ndarray:
    # A name may repeat, and each available band is given out once.
    unused: dict[str, deque[int]] = defaultdict(deque)
    for band, name in enumerate(available):
        unused[name].append(band)
    return np.array([unused[name].popleft() if unused[name] else -1 for name in wanted])


def warn_of_unmarked_shift(first: Axis, second: Axis) -> None:
    """Warn if a Raman shift is matched with wavenumbers that are not marked as a shift."""
    if {first.units, second.units} == set(WAVENUMBERS):
        warn(
            "One axis is a Raman shift and the other is in plain cm-1, which is taken for a shift "
            "too."
            + python_only(" To say so, set spectra.wavenumber.attrs['long_name'] = 'Raman shift'.")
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
    """Return the values of the argument `name` for each band of `axis`.

    `values` has its bands last, and `labels` is their axis if they have one. The bands are matched
    by label if both sides have labels, and otherwise by order.
    """
    count = values.shape[-1]
    if labels is not None and count != len(labels):
        raise ValueError(f"{name} has {count} values for its axis of {labels}; give one per band.")

    # Band numbers are labels only if the argument has those same numbers.
    if labels is None or (axis.is_bare and (match_bands(axis, labels) < 0).any()):
        if count != len(axis):
            raise ValueError(
                named(name) + f" has {count} bands, but the spectra have {len(axis)}. "
                "Give one value per band, or label the bands of both with their wavelengths."
            )
        return values

    bands = match_bands(axis, labels)
    if (bands < 0).any():
        raise ValueError(
            named(name)
            + f" ({labels}) has no band at {axis.label(int(np.argmin(bands)))}; "
            + Advice(
                f"resample it first: {name}.spec.resample(spectra).",
                "put both on the same bands with --resample.",
            )
        )
    return values[..., bands]
