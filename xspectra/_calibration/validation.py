"""The public `Validation`."""

from __future__ import annotations

import os

import pandas as pd

from .._html import html_table
from .._io.support.atomic import replacing
from .._plot.annotations import Figure
from .predictor import summary_text
from .report import report_page, result_rows, view_of
from .routine import Comparison


class Validation:
    """How a calibration does on new samples, with tests of its bias, slope and error.

    It comes from :meth:`Calibration.validate`. An error is predicted − observed. For a list of
    properties, the tables have a first level for the property, and ``report["clay"]`` is that
    property's Validation.

    Examples
    --------
    >>> import xspectra as xs
    >>> soil = xs.tutorial.soil_library(100)
    >>> report = soil[:70].spec.calibrate("clay").validate(soil[70:])
    >>> int(report.scores["n"]), list(report.tests.columns)
    (30, ['value', 'limit', 'passed'])
    """

    __module__ = "xspectra"

    def __init__(
        self, parts: tuple[Comparison, ...], checksum: str, *, is_list: bool = False
    ) -> None:
        if not (isinstance(parts, tuple) and all(isinstance(one, Comparison) for one in parts)):
            raise TypeError("A Validation comes from Calibration.validate.")
        self._parts = {part.model.title: part for part in parts}
        self._checksum, self._is_list = checksum, is_list

    def __getitem__(self, name: str) -> Validation:
        """Return the validation of one property."""
        if name not in self._parts:
            raise KeyError(f"The validation has no property {name!r}; it has {list(self._parts)}.")
        return Validation((self._parts[name],), self._checksum)

    def _table(self, name: str) -> pd.DataFrame:
        tables = {title: getattr(part, name).copy() for title, part in self._parts.items()}
        return pd.concat(tables, names=["property"]) if self._is_list else tables.popitem()[1]

    @property
    def scores(self) -> pd.Series | pd.DataFrame:
        """The figures of :meth:`Calibration.score`, and two shares of the samples.

        ``coverage`` is the share whose reference value lies within the interval, and ``flagged``
        the share that ``outlier`` marks.
        """
        scores = [part.scores for part in self._parts.values()]
        return pd.DataFrame(scores) if self._is_list else scores[0]

    @property
    def tests(self) -> pd.DataFrame:
        """The ``value``, ``limit`` and ``passed`` of three tests at the 5 % level.

        ``bias`` passes if its magnitude is within t × SEP / √n. ``slope``, of observed on
        predicted, passes if it differs from 1 by no more than its limit, which is t times its
        standard error. ``sep`` passes if it is at most the SEP of cross-validation × √F.
        """
        return self._table("tests")

    @property
    def samples(self) -> pd.DataFrame:
        """A row for each sample, in the order given.

        It has the ``observed`` and ``predicted`` value, the ``error``, the interval, and the
        ``outlier`` flag. ``beyond_3_sep`` marks large errors, ``in_calibration`` marks samples that
        the model has seen, and ``left_out`` gives the reason why a sample takes no part.
        """
        return self._table("samples")

    def plot(self) -> Figure:
        """Draw observed against predicted, the residuals, and a control chart.

        The control chart has the errors in the order given, with limits at 2 and 3 SEP.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.tutorial.soil_library(100)
        >>> len(soil[:70].spec.calibrate("clay").validate(soil[70:]).plot().axes)
        3
        """
        from .._plot.validation import plot_validations

        return plot_validations([view_of(part) for part in self._parts.values()])

    def to_html(self, path: str | os.PathLike[str]) -> None:
        """Write the report as one page, which needs no network and no other file.

        It holds the figures, tests, plots and samples, and the model's summary, recipe and
        checksum. The plots need the extra ``plot``.

        Parameters
        ----------
        path : str or path-like
            An existing file is replaced, and stays whole if the write fails.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.tutorial.soil_library(100)
        >>> soil[:70].spec.calibrate("clay").validate(soil[70:]).to_html("validation.html")
        """
        if not os.fspath(path).lower().endswith((".html", ".htm")):
            raise ValueError(f"The name of a report must end in .html, got {os.fspath(path)!r}.")
        page = report_page(list(self._parts.values()), self._checksum)
        with replacing(path) as temporary, open(temporary, "wb") as file:
            file.write(page.encode("utf-8", errors="replace"))

    def __repr__(self) -> str:
        parts = self._parts.items()
        return "\n".join(summary_text(f"Validation of {n}", result_rows(one)) for n, one in parts)

    def _repr_html_(self) -> str:
        parts = self._parts.items()
        return "".join(html_table(f"Validation of {n}", result_rows(one)) for n, one in parts)
