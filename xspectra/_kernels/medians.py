"""An exact median that only counts, which vectorises, where sorting and selecting move values."""

from typing import Any

import numpy as np

from .jit import strict_kernel

_LARGEST = int(np.iinfo(np.int64).max)
# After so many guesses the search halves its range, which ends it within 64 more.
_GUESSES = 16


@strict_kernel
def _key(value: float) -> Any:
    """An integer in the order of the floats, since only integer extremes vectorise."""
    bits = np.float64(value).view(np.int64)
    return bits ^ ((bits >> 63) & _LARGEST)


@strict_kernel
def _value(key: int) -> float:
    return np.int64(key ^ ((key >> 63) & _LARGEST)).view(np.float64)


@strict_kernel
def _split(keys: np.ndarray, pivot: int) -> tuple[int, Any, Any]:
    """How many keys are at most `pivot`, the largest of them, and the smallest of the others."""
    count, nearest, farthest = 0, ~np.uint64(0), np.uint64(0)
    for j in range(len(keys)):
        count += keys[j] <= pivot
        distance = np.uint64(pivot) - np.uint64(keys[j])  # wraps round for a key above
        nearest, farthest = min(nearest, distance), max(farthest, distance)
    return count, np.int64(np.uint64(pivot) - nearest), np.int64(np.uint64(pivot) - farthest)


@strict_kernel
def median(values: np.ndarray, keys: np.ndarray, guess: float) -> float:
    """Of the values that are not NaN. `keys` is working space; a good `guess` only saves time."""
    low = _LARGEST
    for j in range(len(values)):
        keys[j] = _key(values[j]) if values[j] == values[j] else _LARGEST
    for j in range(len(keys)):
        low = min(low, keys[j])
    count, high, _ = _split(keys, _key(np.inf))
    if not count:
        return np.nan
    wanted, under_low, up_to_high = (count + 1) // 2, 0, count
    tries, last, last_found = 0, guess, 0
    while low < high:
        pivot = _key(guess) if tries < _GUESSES else (low >> 1) + (high >> 1)
        pivot = min(max(pivot, low), high - 1)
        found, below, above = _split(keys, pivot)
        if found == wanted:
            return _value(below) if count % 2 else (_value(below) + _value(above)) / 2
        if found > wanted:
            high, up_to_high = below, found
        else:
            low, under_low = above, found
        # A secant step towards the wanted count, or else interpolation across what is left.
        at = _value(pivot)
        spacing = (at - last) / (found - last_found) if tries else _value(above) - _value(below)
        guess, last, last_found = at + spacing * (wanted - found), at, found
        if not _value(low) <= guess <= _value(high):
            share = (wanted - under_low) / (up_to_high - under_low)
            guess = _value(low) + share * (_value(high) - _value(low))
        tries += 1
    return _value(low)
