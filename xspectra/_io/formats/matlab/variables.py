"""The arrays, texts and numbers in a workspace, each under the name that MATLAB reaches it by."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .contents import as_single_number, as_texts, is_real_array
from .data_sets import DataSetMode, is_data_set, read_data_set

MOST_PROPERTIES = 16  # a matrix with more columns is taken for spectra


@dataclass(eq=False)
class MatlabVariable:
    """An array of real numbers, or a list of texts.

    Attributes
    ----------
    path : str
        Its name in MATLAB, such as "X", "data.X" or "sets{2}".
    values : numpy.ndarray
    modes : list of DataSetMode
        What a DataSet says about its rows and its columns. It is empty for a plain array.
    """

    path: str
    values: np.ndarray
    modes: list[DataSetMode] = field(default_factory=list)

    @property
    def parent(self) -> str:
        return self.path.rpartition(".")[0]

    @property
    def short_name(self) -> str:
        return self.path.rpartition(".")[2]

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind == "U"


class Workspace:
    """All that a file holds, with its structures and cells opened up.

    Attributes
    ----------
    name : str
        The file's name, for messages.
    variables : list of MatlabVariable
    small_numbers : dict
        Single numbers and vectors of up to three, by their paths. They may state an image's size.
    """

    def __init__(self, contents: dict[str, Any], name: str) -> None:
        self.name = name
        self.variables: list[MatlabVariable] = []
        self.small_numbers: dict[str, list[float]] = {}
        for key, value in contents.items():
            self._add(value, key)

    @property
    def arrays(self) -> list[MatlabVariable]:
        return [variable for variable in self.variables if not variable.is_text]

    @property
    def vectors(self) -> list[MatlabVariable]:
        return [variable for variable in self.variables if variable.values.ndim == 1]

    def _add(self, value: Any, path: str) -> None:
        if isinstance(value, dict) and is_data_set(value):
            self.variables.append(MatlabVariable(path, *read_data_set(value)))
            self._add_small_numbers(value.get("imagesize"), f"{path}.imagesize")
        elif isinstance(value, dict):
            for key, item in value.items():
                self._add(item, f"{path}.{key}")
        elif (texts := as_texts(value)) is not None:
            self.variables.append(MatlabVariable(path, texts))
        elif isinstance(value, list):
            for number, item in enumerate(value, 1):
                self._add(item, f"{path}{{{number}}}")
        else:
            self._add_small_numbers(value, path)
            if is_real_array(value):
                self.variables.append(MatlabVariable(path, value))

    def _add_small_numbers(self, value: Any, path: str) -> None:
        if (number := as_single_number(value)) is not None:
            self.small_numbers[path] = [number]
        elif is_real_array(value) and value.size <= 3:
            self.small_numbers[path] = value.tolist()
