"""Whether two sets of bands match."""

from collections import defaultdict, deque

import numpy as np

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
