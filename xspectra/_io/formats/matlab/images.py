"""Images that are stored as a matrix of pixels, as the usual unmixing benchmarks are."""

import re
from dataclasses import dataclass

import numpy as np

from .variables import MOST_PROPERTIES, MatlabVariable, Workspace

_COUNT_OF = r"(n|num|nb|no)?_?"
_ROWS = re.compile(rf"{_COUNT_OF}(rows?|lines?)|h|height|n[lry]", re.IGNORECASE)
_COLUMNS = re.compile(rf"{_COUNT_OF}(cols?|columns?|samples)|w|width|n[csx]", re.IGNORECASE)
_BANDS = re.compile(rf"{_COUNT_OF}(bands?|channels?)", re.IGNORECASE)
_SHAPE = re.compile(r"(im|img|image)?_?(size|shape|dims?|sz)", re.IGNORECASE)
_FEWEST_PIXELS_TO_COMPARE = 400


@dataclass(frozen=True)
class ImageSize:
    """The numbers of rows and of columns that a workspace states for its image."""

    rows: int
    columns: int

    @property
    def pixels(self) -> int:
        return self.rows * self.columns


def stated_image_size(matrix: MatlabVariable, workspace: Workspace) -> ImageSize | None:
    """Return the stated size, such as nRow and nCol, whose pixels fill one side of the matrix."""
    if matrix.values.ndim != 2:
        return None
    pairs = [shape[:2] for shape in _stated(_SHAPE, matrix, workspace) if len(shape) > 1]
    pairs += [
        [rows[0], columns[0]]
        for rows in _stated(_ROWS, matrix, workspace)
        for columns in _stated(_COLUMNS, matrix, workspace)
    ]
    sizes = (ImageSize(rows, columns) for rows, columns in pairs)
    return next((size for size in sizes if size.pixels in matrix.values.shape), None)


def stated_band_count(array: MatlabVariable, workspace: Workspace) -> int | None:
    """Return the stated number of bands. It may count bands that were removed afterwards."""
    return next((counts[0] for counts in _stated(_BANDS, array, workspace)), None)


def _stated(name: re.Pattern[str], array: MatlabVariable, workspace: Workspace) -> list[list[int]]:
    """Return the sizes of such a name that lie in the array's structure, or outside all."""
    found = []
    for path, numbers in workspace.small_numbers.items():
        parent, _, short_name = path.rpartition(".")
        is_near = parent in (array.path, array.parent, "")
        if is_near and name.fullmatch(short_name) and all(map(_is_size, numbers)):
            found.append([int(number) for number in numbers])
    return found


def _is_size(number: float) -> bool:
    return isinstance(number, int | float) and number > 1 and number % 1 == 0


def pixel_grid(spectra: np.ndarray, size: ImageSize) -> np.ndarray:
    """Return, for each row and column of the image, the position of its spectrum in the list."""
    order = "C" if _is_stored_by_row(spectra, size) else "F"
    return np.arange(size.pixels).reshape((size.rows, size.columns), order=order)  # type: ignore[call-overload]


def _is_stored_by_row(spectra: np.ndarray, size: ImageSize) -> bool:
    """Return whether the pixels clearly run along the rows, as in files that Python wrote.

    MATLAB's own order is column by column. If the order is row by row instead, a pixel's
    neighbour lies `columns` places further on, and resembles it more than its own neighbours do.
    A square image looks the same in both orders, and keeps MATLAB's.
    """
    if size.pixels < _FEWEST_PIXELS_TO_COMPARE:
        return False
    with np.errstate(all="ignore"):
        brightness = np.nan_to_num(spectra[:, :: max(spectra.shape[1] // 16, 1)]).sum(axis=1)

        def difference(lag: int) -> float:
            return float(np.abs(brightness[lag:] - brightness[:-lag]).mean())

        rivals = (size.rows, size.columns - 1, size.columns + 1)
        return difference(size.columns) < 0.9 * min(map(difference, rivals))


def is_abundances(variable: MatlabVariable) -> bool:
    """Return whether a matrix has a few rows of fractions that sum to 1 in each of many columns."""
    values = variable.values
    if values.ndim != 2 or not 1 < len(values) <= MOST_PROPERTIES < values.shape[1]:
        return False
    with np.errstate(all="ignore"):
        return bool(values.min() > -1e-3 and np.allclose(values.sum(axis=0), 1, atol=1e-3))
