"""Linear unmixing: each spectrum as a mixture of a few pure ones."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .. import _checks as check
from .._engine.driver import Stage
from .._kernels.unmixing import unmix
from .._model.stated import value_units
from .._space.grid import SampleGrid
from .._transforms.stages import take_stage
from .library import library_for
from .maps import labelled, staged, warn_if_empty
from .scale_check import warn_of_other_scale

# An endmember is dependent if all but this share of its length is a mixture of the others.
# Rounding to float32 leaves less than that, and so hides no dependence.
_INDEPENDENT = 1e-6


class UnmixMethods:
    _obj: xr.DataArray

    def unmix(
        self, endmembers: Any, *, constraint: str = "sum", dim: Hashable | None = None
    ) -> xr.Dataset:
        """Find how much of each endmember is in each spectrum, by constrained least squares.

        Each spectrum is fitted on its finite bands, among those that all endmembers have.

        Parameters
        ----------
        endmembers : DataArray, DataFrame or array_like
            The pure spectra, such as the result of `endmembers` or some spectra of a library. On
            another axis they are resampled, as for `match`. None may be a combination of the
            others, but with ``constraint="sum"`` one may be all zeros, to stand for shade.
        constraint : {"sum", "nonnegative", "scaled"}, default "sum"
            Abundances are never negative. ``"sum"`` also makes them sum to 1, exactly.
            ``"nonnegative"`` leaves their sum free. ``"scaled"`` divides those free abundances by
            their sum, which allows for shading and slope.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        xarray.Dataset
            ``abundance`` along ``endmember``, which holds the endmembers' labels, and the
            ``rmse`` of each fit in the unit of the spectra. Lazy if the input is. A spectrum with
            too few bands to tell the endmembers apart gets NaN.

        References
        ----------
        Heinz and Chang (2001). Fully constrained least squares linear spectral mixture analysis
        method for material quantification in hyperspectral imagery. IEEE Transactions on
        Geoscience and Remote Sensing 39, 529–545.

        Examples
        --------
        >>> import xspectra as xs
        >>> pure = xs.spectra([[3, 3, 4], [1, 5, 2]], coords={"sample": ["soil", "leaf"]})
        >>> xs.spectra([2.5, 3.5, 3.5]).spec.unmix(pure).abundance.to_series().round(3).to_dict()
        {'soil': 0.75, 'leaf': 0.25}
        """
        check.choice("constraint", constraint, "sum", "nonnegative", "scaled")
        grid = SampleGrid.of(self._obj, dim)
        check.unused_dim("endmember", grid.array.dims)
        library = library_for(grid, endmembers, name="endmembers")
        shared = np.isfinite(library.values).all(axis=0)
        pure, bands = np.ascontiguousarray(library.values[:, shared]), library.bands[shared]
        _check_independent(pure, library.labels, allow_shade=constraint == "sum")

        stages = [take_stage(bands)] if len(bands) < len(grid.located.axis) else []
        stage = Stage(len(pure) + 1, (unmix, pure, constraint == "sum"))
        if constraint == "sum":  # the other fits are free to scale the endmembers
            stage.calls.append((_check_scale, (pure, {})))
        if constraint == "scaled":
            stage.calls.append((_divide_by_sum, ()))
        values = staged(grid, [*stages, stage]).transpose(..., grid.located.dim).data
        rmse_attrs = {"long_name": "RMSE of the fit"}
        if units := value_units(grid.array.attrs):
            rmse_attrs["units"] = units
        variables = {
            "abundance": xr.Variable(
                (*grid.dims, "endmember"),
                values[..., :-1],
                {"long_name": "abundance", "units": "1"},
            ),
            "rmse": xr.Variable(grid.dims, values[..., -1], rmse_attrs),
            "endmember": xr.Variable("endmember", library.labels),
        }
        warn_if_empty(
            variables["rmse"],
            "The fit is missing for every spectrum: none has enough of the endmembers' bands.",
        )
        return labelled(grid, variables)


def _check_independent(pure: np.ndarray, labels: np.ndarray, *, allow_shade: bool) -> None:
    """Refuse endmembers whose abundances could not be told apart, and name the first such."""
    count, bands = pure.shape
    if count > bands:
        raise ValueError(
            f"{count} endmembers cannot be independent on the {bands} bands that they all share "
            "with the spectra. Use no more endmembers than bands."
        )
    lengths = np.linalg.norm(pure, axis=1)
    rows = np.arange(count)
    if allow_shade and count > 1 and (lengths == 0).any():
        rows = np.delete(rows, lengths.argmin())
    # The diagonal of R in a QR decomposition is what each spectrum adds to those before it.
    added = np.abs(np.diag(np.linalg.qr(pure[rows].T, mode="r")))
    dependent = rows[added <= _INDEPENDENT * lengths[rows]]
    if len(dependent):
        row, names = dependent[0], labels.tolist()
        cause = f"a copy, multiple or mixture of {names[:row]}" if lengths[row] else "all zeros"
        raise ValueError(
            f"The endmembers are not linearly independent: {names[row]!r} is {cause}, so their "
            "abundances cannot be told apart. Leave it out."
        )


def _check_scale(x: np.ndarray, out: np.ndarray, pure: np.ndarray, said: dict[Any, Any]) -> None:
    warn_of_other_scale(x, pure, "endmembers", said)


def _divide_by_sum(x: np.ndarray, out: np.ndarray) -> None:
    """Scale the abundances, which precede the RMSE in `out`. If all are 0, they become NaN."""
    with np.errstate(invalid="ignore"):
        out[:, :-1] /= out[:, :-1].sum(axis=1, keepdims=True)
