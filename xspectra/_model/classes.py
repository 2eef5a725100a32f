"""The classes behind a map of labels, so that a class has one code and one colour everywhere.

A class's code is its position among all the classes of the model or library, whether or not it
occurs in the map at hand. Results carry that list in an attribute.
"""

import colorsys
import json
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from .values import is_lazy

CLASSES_ATTRIBUTE = "xspectra_classes"

# The first ten colours are those of matplotlib's default cycle.
_FIRST_COLOURS = (
    *("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd"),
    *("#8c564b", "#e377c2", "#7f7f7f", "#bcbd22", "#17becf"),
)
_GOLDEN_ANGLE = 0.381966  # as a share of the colour wheel


def class_attrs(classes: Iterable[Any]) -> dict[str, str]:
    """Return the attribute that lists all classes, for a variable of labels or of their codes."""
    plain = [label.item() if isinstance(label, np.generic) else label for label in classes]
    return {CLASSES_ATTRIBUTE: json.dumps(plain, ensure_ascii=False, default=str)}


def classes_of(attrs: Mapping[Any, Any]) -> list[Any] | None:
    """Return the classes in the order of their codes, or None if the attributes list none."""
    if CLASSES_ATTRIBUTE not in attrs:
        return None
    return list(json.loads(attrs[CLASSES_ATTRIBUTE]))


def labels_at(labels: np.ndarray, index: Any) -> Any:
    """Return the label at each code, lazily if the codes are lazy.

    The code −1 gives NaN among numbers and truth values, and an empty string among text.
    """
    if labels.dtype.kind in "fiub":
        choices = np.array([*labels.tolist(), np.nan], object if labels.dtype == bool else None)
    else:
        choices = np.array([*map(str, labels), ""], dtype=object)
    take = partial(_taken, choices)
    if is_lazy(index):
        return index.map_blocks(take, meta=np.empty((0,) * index.ndim, choices.dtype))
    return take(index)


def _taken(choices: np.ndarray, index: np.ndarray) -> np.ndarray:
    return choices[np.ravel(index)].reshape(np.shape(index))


def class_colour(code: int) -> str:
    """Return the colour of the class with this code, as ``#rrggbb``."""
    if code < len(_FIRST_COLOURS):
        return _FIRST_COLOURS[code]
    # Step round the colour wheel, alternating light and dark, so that neighbouring codes differ.
    hue = code * _GOLDEN_ANGLE % 1
    lightness = (0.72, 0.3, 0.55)[code % 3]
    red, green, blue = (round(255 * part) for part in colorsys.hls_to_rgb(hue, lightness, 0.65))
    return f"#{red:02x}{green:02x}{blue:02x}"
