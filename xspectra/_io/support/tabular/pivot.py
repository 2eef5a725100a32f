"""Long tables, which have a row for each sample and band. Text files and R data share this."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...._advice import python_only
from ...._checks import warn
from ...._model.band_names import may_name_axis
from .evidence import are_whole, is_ordered
from .headings import DEVIATION, is_id_name, is_unnamed
from .table import NamedColumns, Table

# What pandas' melt, and R's melt, gather and pivot_longer, call the column of former headings.
_MELTED = re.compile(r"variable|key|name|band|var2", re.IGNORECASE)


@dataclass
class LongRoles:
    """The columns of a long table by what they describe.

    `others` hold text that changes from band to band. Row numbers are in none of the lists.
    """

    samples: list[int]
    bands: list[int]
    values: list[int]
    deviations: list[int]
    others: list[int]


def may_name_long_axis(name: str) -> bool:
    """Return whether a name suits the column of positions in a long table."""
    return may_name_axis(name) or _MELTED.fullmatch(name) is not None


def starts_again(positions: np.ndarray) -> bool:
    """Return whether positions repeat or go back to their start, as those of many spectra do."""
    if len(np.unique(positions)) < 2:
        return False
    steps = np.diff(positions)
    goes_back = np.max(-np.sign(np.median(steps)) * steps) > np.ptp(positions) / 2
    return bool(goes_back or len(np.unique(positions)) <= 0.75 * len(positions))


def long_roles(positions: np.ndarray, columns: Mapping[int, tuple[str, np.ndarray]]) -> LongRoles:
    """Sort the named columns beside the axis by how they vary from row to row."""
    band = _codes(positions)
    codes = {at: _codes(values) for at, (_, values) in columns.items()}
    is_numeric = {at: values.dtype.kind in "fi" for at, (_, values) in columns.items()}
    have_repeats = band.max() < len(band) / 2
    of_bands = [
        at for at in codes if have_repeats and codes[at].any() and _follows(codes[at], band)
    ]
    repeating = [at for at in codes if at not in of_bands and codes[at].max() < len(band) / 2]

    # Text and IDs tell the spectra apart. Numbers join them while a band still occurs twice.
    spectrum = np.zeros(len(band), np.intp)
    most_varied = max(codes, key=lambda at: (is_numeric[at], codes[at].max(), at), default=-1)
    for at in sorted(repeating, key=is_numeric.__getitem__):
        is_id = not is_numeric[at] or is_id_name(columns[at][0])
        has_duplicates = _combined(spectrum, band).max() + 1 < len(band)
        if is_id or (has_duplicates and at != most_varied):
            spectrum = _combined(spectrum, codes[at])

    of_samples = [at for at in codes if _follows(codes[at], spectrum)]
    varying = [at for at in codes if is_numeric[at] and at not in of_samples + of_bands]
    values = [at for at in varying if not _are_row_numbers(*columns[at])]
    has_deviation = len(values) == 2 and DEVIATION.fullmatch(columns[values[1]][0])
    deviations = [values.pop()] if has_deviation else []
    others = sorted({*codes} - {*of_samples, *of_bands, *varying})
    return LongRoles(of_samples, of_bands, values, deviations, others)


def pivot(
    long: Table, keys: Sequence[np.ndarray], refuse: Callable[[int, str], Exception]
) -> Table:
    """Gather the rows that agree in all `keys` into one spectrum each.

    `long` has one value, position and entry of each property for every row of the file. A band
    that a sample lacks becomes NaN. `refuse(row, cause)` words a fault of a row as an error.
    """
    assert long.positions is not None
    spectrum = np.zeros(len(long.positions), np.intp)
    for key in keys:
        spectrum = _combined(spectrum, _codes(key))
    # The bands keep the file's order, unless the rows are shuffled or some are absent.
    band, positions = pd.factorize(long.positions)
    shape = spectrum.max() + 1, len(positions)
    if not is_ordered(positions) or len(band) < shape[0] * shape[1]:
        band, positions = pd.factorize(long.positions, sort=True)

    repeated = np.flatnonzero(pd.Index(_combined(spectrum, band)).duplicated())
    if len(repeated):
        raise refuse(
            repeated[0],
            f"this long table gives the band {long.positions[repeated[0]]:g} a second time for "
            "the same sample. Add a column that tells the spectra apart, such as a replicate.",
        )
    if 2 * len(band) <= shape[0] * shape[1]:
        raise refuse(
            int(np.argmax(spectrum > 0)),
            "the spectra of this long table lie on different axes. Save each axis in a table of "
            "its own" + python_only(", and open them with resample=") + ".",
        )

    counts = np.bincount(spectrum)
    if 2 * counts.min() < shape[1]:
        cause = (
            f"this sample has only {counts.min()} of the {shape[1]} bands, and the others were "
            "read as missing. Check that its name and properties are the same in all its rows."
        )
        warn(str(refuse(int(np.argmax(spectrum == counts.argmin())), cause)))

    def spread(column: np.ndarray) -> np.ndarray:
        matrix = np.full(shape, np.nan)
        matrix[spectrum, band] = column.ravel()
        return matrix

    def first_of_each(columns: NamedColumns, codes: np.ndarray) -> NamedColumns:
        rows = np.unique(codes, return_index=True)[1]
        return [(name, column[rows]) for name, column in columns]

    return Table(
        spread(long.values),
        positions,
        long.units,
        first_of_each(long.properties, spectrum),
        first_of_each(long.band_properties, band),
        None if long.deviations is None else spread(long.deviations),
    )


def _codes(values: np.ndarray) -> np.ndarray:
    """Number the distinct values from 0, in the order in which they first occur."""
    return np.asarray(pd.factorize(values, use_na_sentinel=False)[0])


def _combined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Number the distinct pairs of two codes."""
    return _codes(first * (second.max() + 1) + second)


def _follows(column: np.ndarray, groups: np.ndarray) -> bool:
    """Return whether a column has one value in each group."""
    return bool(_combined(groups, column).max() == groups.max())


def _are_row_numbers(name: str, values: np.ndarray) -> bool:
    """Return whether a column counts the rows. Without a name, they may have been reordered."""
    are_distinct = is_unnamed(name) and len(np.unique(values)) == len(values)
    return are_whole(values) and bool(are_distinct or (np.diff(values) == 1).all())
