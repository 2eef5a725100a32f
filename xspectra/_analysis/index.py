"""Narrow-band indices, by name or by formula."""

from __future__ import annotations

import difflib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
import xarray as xr

from .._advice import python_only, transform
from .._checks import warn
from .._engine.driver import Stage, run_stages
from .._model.values import is_percent
from .._recipe.comparing import Past
from .._space.grid import SampleGrid
from .._transforms.arguments import missing_units
from .._transforms.step import one_line
from .band import MARK_BAD_BANDS, BandSearch, read_bands
from .formula import Formula
from .maps import labelled, warn_if_empty

# These are ratios, which are the same for percent as for fractions.
RATIOS = {
    "NDVI": "(R860 - R660) / (R860 + R660)",
    "GNDVI": "(R860 - R550) / (R860 + R550)",
    "NDRE": "(R790 - R720) / (R790 + R720)",
    "MTCI": "(R754 - R709) / (R709 - R681)",
    "PRI": "(R531 - R570) / (R531 + R570)",
    "SIPI": "(R800 - R445) / (R800 - R680)",
    "PSRI": "(R678 - R500) / R750",
    "NDWI": "(R860 - R1240) / (R860 + R1240)",
    "WBI": "R900 / R970",
    "MSI": "R1600 / R820",
    "NBR": "(R860 - R2200) / (R860 + R2200)",
}
# These need reflectance as a fraction.
OF_FRACTIONS = {
    "EVI": "2.5 * (R860 - R660) / (R860 + 6 * R660 - 7.5 * R470 + 1)",
    "SAVI": "1.5 * (R860 - R660) / (R860 + R660 + 0.5)",
    "MCARI": "((R700 - R670) - 0.2 * (R700 - R550)) * R700 / R670",
    "NDNI": "(log(1 / R1510) - log(1 / R1680)) / (log(1 / R1510) + log(1 / R1680))",
    "NDLI": "(log(1 / R1754) - log(1 / R1680)) / (log(1 / R1754) + log(1 / R1680))",
    "CAI": "0.5 * (R2000 + R2200) - R2100",
}
NAMED = RATIOS | OF_FRACTIONS

# A band this far from the wavelength asked for, as a share of it, shows something else.
_FAR = 0.05
# If most values exceed this, they are not fractions.
_LARGEST_FRACTION = 2


class IndexMethods:
    _obj: xr.DataArray

    @overload
    def index(self, formula: str, *, dim: Hashable | None = None) -> xr.DataArray: ...

    @overload
    def index(
        self,
        formula: list[str] | tuple[str, ...] | Mapping[str, str],
        *,
        dim: Hashable | None = None,
    ) -> xr.Dataset: ...

    def index(self, formula: Any, *, dim: Hashable | None = None) -> Any:
        """Compute narrow-band indices, such as NDVI, by name or by formula.

        The named indices are defined on reflectance. They take percent into account, and warn on
        absorbance or after a step that changes the shape, such as SNV. A formula of your own gets
        the values as they are. Division by zero gives NaN.

        Parameters
        ----------
        formula : str, list or dict
            A formula such as ``"(R860 - R660) / (R860 + R660)"``, where ``R860`` is the `band`
            at 860 nm. It may hold numbers, ``+ - * / **``, ``log`` (natural), ``sqrt`` and
            ``abs``. Or a name, in any letter case: NDVI, GNDVI, EVI, SAVI, NDRE, MTCI, MCARI, PRI,
            SIPI, PSRI, NDWI, WBI, MSI, NDNI, NDLI, CAI or NBR; the manual's page on imaging has
            their formulas and papers. A list, or a dict of names for the results and their
            formulas, computes several in one pass.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        xarray.DataArray or xarray.Dataset
            A value for each spectrum, lazy if the input is; a Dataset for a list or a dict. The
            attributes ``formula`` and ``bands_used`` say how each was computed.

        Examples
        --------
        >>> import xspectra as xs
        >>> leaf = xs.spectra([0.1, 0.3, 0.4], [662, 720, 858], units="nm")
        >>> ndvi = leaf.spec.index("ndvi")
        >>> round(ndvi.item(), 3), ndvi.bands_used
        (0.6, 'R860 = 858 nm, R660 = 662 nm')
        >>> list(leaf.spec.index({"green": "ndvi", "edge": "R720 / R660"}))
        ['green', 'edge']
        """
        grid = SampleGrid.of(self._obj, dim)
        texts = _by_name(formula)
        if grid.located.axis.units is None:
            raise missing_units("index")
        search = BandSearch(grid, "nm")
        indices = {name: _Index.of(text, search) for name, text in texts.items()}
        _warn_unless_reflectance(grid, [one.known_as for one in indices.values() if one.known_as])

        bands = sorted({band for one in indices.values() for band in one.bands.values()})
        evaluate = _Evaluation(list(indices.values()), bands, is_percent(grid.array.attrs))
        if grid.array.dtype.kind in "iu":  # known to be no fractions without reading them
            evaluate.check_scale(np.array([np.inf]))
        chosen = read_bands(grid, bands)
        stage = Stage(len(indices), (evaluate,))
        values = xr.Variable(chosen.dims, run_stages(chosen, grid.located.dim, [stage]))
        variables = {}
        for column, (name, one) in enumerate(indices.items()):
            variables[name] = values.isel({grid.located.dim: column})
            variables[name].attrs = one.attrs(search)
            used = variables[name].attrs["bands_used"]
            message = f"{name} is missing for every spectrum ({used}). {MARK_BAD_BANDS}"
            warn_if_empty(variables[name], message)
        result = labelled(grid, variables)
        return result[next(iter(indices))] if isinstance(formula, str) else result


def _by_name(formula: Any) -> dict[str, str]:
    """Return the name of each result, with its formula or the name of its index."""
    texts = list(formula.values()) if isinstance(formula, Mapping) else formula
    texts = [formula] if isinstance(formula, str) else texts
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise TypeError(
            "formula must be a name such as 'ndvi', a formula such as 'R860 / R660', or a list or "
            f"dict of those; got {formula!r:.80}."
        )
    if not texts:
        raise ValueError("Expected at least one index, such as 'ndvi', but formula is empty.")
    texts = [text.strip() for text in texts]
    if isinstance(formula, Mapping):
        return dict(zip(map(str, formula), texts, strict=True))
    # A formula makes a poor name: netCDF refuses its slashes.
    unnamed = "index" if isinstance(formula, str) else "index_{}"
    return {
        text if text.upper() in NAMED else unnamed.format(number): text
        for number, text in enumerate(texts, 1)
    }


@dataclass(frozen=True)
class _Index:
    """A formula, the band for each of its wavelengths, and its name if it is a known index."""

    formula: Formula
    bands: dict[float, int]
    known_as: str | None

    @classmethod
    def of(cls, text: str, search: BandSearch) -> _Index:
        known_as = text.upper() if text.upper() in NAMED else None
        is_single_band = text[1:].isdigit() and text[0] in "Rr"
        if known_as is None and text.isidentifier() and not is_single_band:
            alike = difflib.get_close_matches(text.upper(), NAMED, 1)
            hint = f" (did you mean {alike[0]}?)" if alike else ""
            raise ValueError(
                f"There is no index named {text!r}{hint}. "
                f"Choose from {', '.join(NAMED)}, or give a formula such as 'R860 / R660'."
            )
        formula = Formula(NAMED.get(text.upper(), text))
        subject = known_as or f"The formula {text!r}"
        bands: dict[float, int] = {}
        for position in formula.positions:
            band = search.nearest(position, f"{subject} needs R{position:g}. ")
            if twins := [other for other in bands if bands[other] == band]:
                raise ValueError(
                    f"{subject} needs separate bands for R{twins[0]:g} and R{position:g}, but the "
                    f"nearest to both is at {search.label(band)}. The spectra have {search.axis}."
                )
            distance = abs(search.axis.values[band] - position)
            if distance > max(_FAR * position, search.widths[band]):
                warn(
                    f"{subject} takes the band at {search.label(band)} for R{position:g}, since "
                    "none is nearer. If that is meant, write the formula with that band."
                )
            bands[position] = band
        return cls(formula, bands, known_as)

    def attrs(self, search: BandSearch) -> dict[str, str]:
        used = (f"R{position:g} = {search.label(band)}" for position, band in self.bands.items())
        attrs = {
            "long_name": self.known_as or self.formula.text,
            "formula": self.formula.text,
            "bands_used": ", ".join(used),
        }
        return attrs | ({"units": "1"} if self.known_as else {})


@dataclass(frozen=True)
class _Evaluation:
    """Computes the indices of a tile whose columns are `bands`."""

    indices: Sequence[_Index]
    bands: list[int]
    in_percent: bool
    said: dict[Any, Any] = field(default_factory=dict)

    def __call__(self, x: np.ndarray, out: np.ndarray) -> None:
        self.check_scale(x)
        rows = np.array(x.T, np.float64, order="C")
        for column, one in enumerate(self.indices):
            scaled = rows / 100 if self.in_percent and one.known_as in OF_FRACTIONS else rows
            out[:, column] = one.formula(
                {position: scaled[self.bands.index(band)] for position, band in one.bands.items()}
            )

    def check_scale(self, x: np.ndarray) -> None:
        """Warn once if an index needs fractions, and most of these values are too large."""
        names = [one.known_as for one in self.indices if one.known_as in OF_FRACTIONS]
        if not names or self.in_percent:
            return
        if np.count_nonzero(x > _LARGEST_FRACTION) > np.count_nonzero(x <= _LARGEST_FRACTION):
            warn(
                f"{names[0]} needs reflectance from 0 to 1, but these values are larger, so the "
                "result is wrong. Divide them by their scale, which is often 10,000"
                + python_only(", or for percent set attrs['units'] = '%'")
                + ".",
                self.said,
            )


def _warn_unless_reflectance(grid: SampleGrid, names: list[str]) -> None:
    if not names:
        return
    past = Past.of(grid.array)
    assert past is not None
    if past.reshaping_steps:
        warn(
            f"{names[0]} is defined on reflectance, but these spectra went through "
            f"{one_line(past.reshaping_steps)}. Compute it from the spectra before that."
        )
    elif "absorbance" in (past.converted_to or past.facts.names):
        warn(
            f"{names[0]} is defined on reflectance, but these spectra are absorbance. Convert "
            "them first with " + transform("to_reflectance()") + "."
        )
