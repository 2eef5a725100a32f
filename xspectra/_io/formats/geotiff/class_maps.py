"""Class maps in a GeoTIFF: integer codes, with the classes' names and colours."""

import json
import re
from collections.abc import Sequence
from numbers import Real
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import xarray as xr

from ...._advice import python_only
from ...._model.classes import CLASSES_ATTRIBUTE, class_attrs, class_colour, classes_of
from ...._model.maps import HOLDS_CODES
from ...._model.values import is_lazy
from ...support.raster_bands import CLASS_NAMES
from .band_items import Items
from .file_items import clean_text

# The variables in which our own results hold labels.
_LABEL_NAMES = ("label", "predicted")
# A lazy array shows its labels only as it is written, so its type must have codes to spare.
_SPARE_CODES, _CODES_WITHOUT_A_LIST = 50, 2**16 - 1
_CLASS_ITEM = re.compile(r"CLASS_(\d+)")
_NO_CLASS = -1
_IF_NO_CLASS_MAP = f"If this is no class map, delete its attribute {CLASSES_ATTRIBUTE!r}."


class ClassCoder:
    """Turns the values of one variable into class codes.

    A listed class has its position in the list as its code. Any other labels follow in sorted
    order, which for a lazy array is known only once it has been written: see `renumbering`.

    Attributes
    ----------
    capacity : int
        The number of codes that the file's type must have room for.
    """

    def __init__(self, array: xr.DataArray, listed: list[Any], holds_codes: bool) -> None:
        self._name, self._listed, self._holds_codes = array.name, listed, holds_codes
        self._codes = {
            text: code for code, label in enumerate(listed) for text in (str(label), _text(label))
        }
        self._unlisted: list[str] = []
        if holds_codes:
            self.capacity = len(listed)
        elif is_lazy(array.data):
            self.capacity = len(listed) + _SPARE_CODES if listed else _CODES_WITHOUT_A_LIST
        else:
            for label in sorted(pd.unique(array.values.ravel()), key=_text):
                self._code_of(label)
            self.capacity = len(self.classes)

    @classmethod
    def of(cls, array: xr.DataArray) -> "ClassCoder | None":
        """Return the coder of a class map, or None if the array holds plain numbers."""
        listed, kind = classes_of(array.attrs), array.dtype.kind
        if kind in "OUST":
            return cls(array, listed or [], holds_codes=False)
        if listed is None or kind == "b":
            return None
        is_marked = all(array.attrs.get(key) == value for key, value in HOLDS_CODES.items())
        is_named_as_labels = array.name in _LABEL_NAMES
        if is_marked or array.name == "index" or (kind in "iu" and not is_named_as_labels):
            return cls(array, listed, holds_codes=True)
        if all(isinstance(label, Real) for label in listed):
            return cls(array, listed, holds_codes=False)
        return None  # the attribute is left over from arithmetic with a class map

    @property
    def classes(self) -> list[Any]:
        """All classes, in the order of their final codes."""
        return [*self._listed, *sorted(self._unlisted)]

    def is_missing(self, values: np.ndarray) -> np.ndarray:
        """Return where the values name no class."""
        if values.dtype.kind in "fiu":
            return ~(values >= 0) if self._holds_codes else np.isnan(values)
        positions, labels = pd.factorize(values.ravel().astype(object))
        is_empty = np.array([*(not _text(label) for label in labels), True])
        return is_empty[positions].reshape(values.shape)

    def encode(self, values: np.ndarray, dtype: np.dtype, nodata: float) -> np.ndarray:
        """Return the codes of a block of values."""
        flat = values.ravel()
        positions, labels = pd.factorize(flat if flat.dtype.kind in "fiu" else flat.astype(object))
        codes = np.array([*map(self._code_of, labels), _NO_CLASS])
        if dtype.kind == "u" and codes.max() >= nodata:
            raise ValueError(
                f"{self._name!r} has over {nodata:,} different labels, and its type was chosen "
                "before they were known." + python_only(" Call .compute() on it before writing.")
            )
        return np.where(codes < 0, nodata, codes).astype(dtype)[positions].reshape(values.shape)

    def renumbering(self) -> np.ndarray | None:
        """Return the final code for each code that was written, or None if they are the same."""
        if self._unlisted == sorted(self._unlisted):
            return None
        ranks = np.argsort(np.argsort(np.array(self._unlisted, dtype=object)))
        return np.concatenate([np.arange(len(self._listed)), len(self._listed) + ranks])

    def _code_of(self, label: Any) -> int:
        if self._holds_codes:
            return self._checked_code(label)
        text = _text(label)
        if text and text not in self._codes:
            if self._listed and isinstance(label, Real) and not float(label).is_integer():
                raise ValueError(
                    f"{self._name!r} holds {label}, which is not one of its classes. "
                    + _IF_NO_CLASS_MAP
                )
            self._codes[text] = len(self._listed) + len(self._unlisted)
            self._unlisted.append(text)
        return self._codes[text] if text else _NO_CLASS

    def _checked_code(self, code: Any) -> int:
        if code >= 0 and not (code < len(self._listed) and float(code).is_integer()):
            raise ValueError(
                f"{self._name!r} holds {code}, but the codes of its classes are 0 to "
                f"{len(self._listed) - 1}, and -1 for none. {_IF_NO_CLASS_MAP}"
            )
        return int(max(code, _NO_CLASS))


def _text(label: Any) -> str:
    """Spell a label, so that 3 and 3.0 are one class. A missing label is ""."""
    if isinstance(label, bytes):
        return label.decode()
    if pd.isna(label) is True:
        return ""
    if isinstance(label, float | np.floating | bool | np.bool_):
        return repr(float(label)).removesuffix(".0")
    return str(label)


def class_items(classes: Sequence[Any]) -> Items:
    """Return the items of a band that name its classes."""
    return {f"CLASS_{code}": clean_text(label) for code, label in enumerate(classes)}


def colour_table(count: int) -> dict[int, tuple[int, ...]]:
    """Return the red, green, blue and alpha of each code."""
    return {code: (*bytes.fromhex(class_colour(code)[1:]), 255) for code in range(count)}


def add_category_names(sidecar: Path, classes: Sequence[Any]) -> None:
    """Name the classes in GDAL's side file, which is where a GIS looks for its legend."""
    exists = sidecar.exists()
    root = ElementTree.parse(sidecar).getroot() if exists else ElementTree.Element("PAMDataset")
    band = ElementTree.SubElement(root, "PAMRasterBand", band="1")
    names = ElementTree.SubElement(band, "CategoryNames")
    for label in classes:
        ElementTree.SubElement(names, "Category").text = clean_text(label)
    sidecar.write_text(ElementTree.tostring(root, encoding="unicode"), encoding="utf-8")


def with_classes(cube: xr.DataArray, items_by_band: Sequence[Items]) -> xr.DataArray:
    """Give a cube that was just read the classes that its bands' items name."""
    legends = [_legend(items) for items in items_by_band]
    if not any(legends):
        return cube
    if len(legends) == 1:
        # The file's own item also knows which of the classes are numbers.
        is_current = list(map(clean_text, classes_of(cube.attrs) or [])) == legends[0]
        return cube.assign_attrs(HOLDS_CODES | ({} if is_current else class_attrs(legends[0])))
    texts = [json.dumps(legend, ensure_ascii=False) if legend else "" for legend in legends]
    return cube.assign_coords({CLASS_NAMES: (cube.dims[-1], np.array(texts, dtype=object))})


def _legend(items: Items) -> list[str]:
    """Return the names in the order of their codes, or none unless the codes count from 0."""
    matches = ((_CLASS_ITEM.fullmatch(key), name) for key, name in items.items())
    names = {int(match[1]): name for match, name in matches if match}
    is_complete = sorted(names) == list(range(len(names)))
    return [names[code] for code in sorted(names)] if is_complete else []
