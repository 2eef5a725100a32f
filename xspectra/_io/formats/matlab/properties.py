"""What the other variables of a workspace say about the chosen spectra's samples and bands."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...._checks import warn
from ...._model.band_names import is_axis_name
from ...support.instruments.binary import widened
from .arrangement import Arrangement
from .axes import WIDTH_NAME, holds_band_numbers, read_positions
from .choosing import has_named_columns
from .data_sets import DataSetMode
from .images import stated_band_count
from .variables import MOST_PROPERTIES, MatlabVariable, Workspace

_GOOD_BANDS_NAME = re.compile(r"bbl|good_?bands?", re.IGNORECASE)


@dataclass
class NamedColumn:
    """A value for each sample or for each band, which becomes a coordinate."""

    name: str
    values: np.ndarray
    attrs: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.values.dtype.kind in "fiu":
            self.values = widened(self.values)


def sample_columns(
    spectra: MatlabVariable,
    arrangement: Arrangement,
    workspace: Workspace,
    candidates: list[MatlabVariable],
) -> list[NamedColumn]:
    """Return all that has a value for each sample or pixel. Names may repeat."""
    sample_shape = arrangement.values.shape[:-1] or (1,)
    own = spectra.modes[1 - arrangement.band_dim] if spectra.modes else DataSetMode()
    columns = [one for one in _mode_columns(own) if one.values.shape == sample_shape]
    columns += [NamedColumn(name, values) for name, values in arrangement.properties]

    others = _neighbours(spectra, workspace, candidates)
    others = [other for other in others if other is not arrangement.axis_variable]
    if len(sample_shape) > 1:
        return columns + [one for other in others for one in _maps(other, sample_shape)]

    count, ambiguous = sample_shape[0], []
    for other in others:
        if other.modes:
            rows = _paired_rows(other, own.labels, count, candidates, workspace.name)
            columns += [] if rows is None else _data_set_columns(other, rows, columns)
        elif found := _plain_columns(other, count, workspace):
            could_describe_bands = count == arrangement.values.shape[-1] and not other.is_text
            if not could_describe_bands:
                columns += found
            elif not _describes_bands(other, None):
                ambiguous.append(other.path)
    if ambiguous:
        warn(
            f"{workspace.name}: {spectra.path!r} has as many samples as bands, so {ambiguous} "
            "could describe either, and are left out. Read them with scipy.io.loadmat."
        )
    return columns


def band_columns(
    spectra: MatlabVariable, arrangement: Arrangement, workspace: Workspace
) -> list[NamedColumn]:
    """Return the widths, flags, numbers, names and classes of the bands."""
    columns = []
    if spectra.modes:
        mode = spectra.modes[arrangement.band_dim]
        columns = [NamedColumn(name, values) for name, values in mode.others]
        if mode.included is not None:
            columns.append(NamedColumn("good_band", mode.included))
        if mode.labels is not None and read_positions(mode.labels) is None:
            columns.append(NamedColumn("band_name", mode.labels))
    band_count = stated_band_count(spectra, workspace)
    for vector in workspace.vectors:
        is_near = vector.parent in ("", spectra.parent) and vector is not arrangement.axis_variable
        if not (is_near and _describes_bands(vector, band_count)):
            continue
        if WIDTH_NAME.fullmatch(vector.short_name):
            columns.append(NamedColumn("fwhm", vector.values))
        elif _GOOD_BANDS_NAME.fullmatch(vector.short_name):
            columns.append(NamedColumn("good_band", vector.values != 0))
        else:
            columns.append(NamedColumn(vector.short_name, vector.values))
    stored_bands = spectra.values.shape[arrangement.band_dim]
    columns = [one for one in columns if len(one.values) == stored_bands]
    for column in columns:
        column.values = column.values[arrangement.bands]
    return [column for column in columns if not is_axis_name(column.name)]


def _describes_bands(vector: MatlabVariable, band_count: int | None) -> bool:
    if vector.is_text or vector.values.ndim != 1:
        return False
    is_flags = (
        _GOOD_BANDS_NAME.fullmatch(vector.short_name) and np.isin(vector.values, (0, 1)).all()
    )
    return bool(is_flags or WIDTH_NAME.fullmatch(vector.short_name)) or holds_band_numbers(
        vector, band_count
    )


def _neighbours(
    spectra: MatlabVariable, workspace: Workspace, candidates: list[MatlabVariable]
) -> list[MatlabVariable]:
    """Return the variables that are not spectra, nor tied to other spectra as ycal is to Xcal."""
    other_sets = {_set_name(candidate) for candidate in candidates} - {_set_name(spectra)}
    other_structures = {candidate.parent for candidate in candidates} - {spectra.parent, ""}
    spectral = {spectra, *candidates}
    return [
        variable
        for variable in workspace.variables
        if variable not in spectral
        and _set_name(variable) not in other_sets
        and variable.parent not in other_structures
    ]


def _set_name(variable: MatlabVariable) -> str:
    """Return the "cal" of Xcal1 and of y_cal."""
    return re.sub(r"^[xy]_?|_?\d+$", "", variable.short_name.lower())


def _plain_columns(variable: MatlabVariable, count: int, workspace: Workspace) -> list[NamedColumn]:
    """Split a vector, or a narrow matrix in either orientation, into columns of `count` values."""
    values = variable.values
    if values.shape == (count,):
        return [NamedColumn(variable.short_name, values)]
    if values.ndim != 2 or count not in values.shape:
        return []
    columns = values.T if len(values) == count else values
    if len(columns) > MOST_PROPERTIES:
        return []
    # The only list of texts that has an entry for each column describes them.
    lists = [one for one in workspace.vectors if one.is_text and len(one.values) == len(columns)]
    titles = lists[0].values.tolist() if len(lists) == 1 and len(columns) != count else []
    return [
        NamedColumn(
            f"{variable.short_name}_{at + 1}", column, {"long_name": titles[at]} if titles else {}
        )
        for at, column in enumerate(columns)
    ]


def _maps(variable: MatlabVariable, image_shape: tuple[int, ...]) -> list[NamedColumn]:
    """Return a map of the image's shape, or each layer of a few such maps."""
    values, name = variable.values, variable.short_name
    if values.shape == image_shape:
        return [NamedColumn(name, values)]
    if values.shape[:-1] != image_shape or values.shape[-1] > MOST_PROPERTIES:
        return []
    return [NamedColumn(f"{name}_{at + 1}", values[..., at]) for at in range(values.shape[-1])]


def _mode_columns(mode: DataSetMode) -> list[NamedColumn]:
    """Return what a DataSet says about its samples."""
    named = [
        ("sample", mode.labels),
        ("included", mode.included),
        (mode.scale_name or "axisscale", mode.scale),
        *mode.others,
    ]
    return [NamedColumn(name, values) for name, values in named if values is not None]


def _paired_rows(
    table: MatlabVariable,
    labels: np.ndarray | None,
    count: int,
    candidates: list[MatlabVariable],
    name: str,
) -> np.ndarray | None:
    """Return each sample's row in a DataSet of properties, or -1; None if it is not theirs."""
    if table.values.shape[1] > MOST_PROPERTIES and not has_named_columns(table):
        return None
    table_labels = table.modes[0].labels
    if labels is None or table_labels is None or np.array_equal(labels, table_labels):
        return np.arange(count) if len(table.values) == count else None

    row_of = {label: row for row, label in enumerate(table_labels.tolist())}
    rows = np.array([row_of.get(label, -1) for label in labels.tolist()])
    if (rows < 0).all():
        other_labels = (one.modes[0].labels for one in candidates if one.modes)
        belongs_to_others = any(
            one is not None and not row_of.keys().isdisjoint(one.tolist()) for one in other_labels
        )
        if len(table.values) == count and not belongs_to_others:
            warn(
                f"{name}: {table.path!r} is left out, because none of its sample labels (such as "
                f"{str(table_labels[0])!r}) is a label of the spectra (such as {str(labels[0])!r})."
            )
        return None
    if len(row_of) < len(table_labels):
        warn(
            f"{name}: {table.path!r} is left out, because its sample labels repeat, and are not "
            "in the order of the spectra's."
        )
        return None
    if (rows < 0).any():
        unpaired = labels[rows < 0].tolist()
        warn(
            f"{name}: {table.path!r} has no row for {len(unpaired)} samples, such as "
            f"{unpaired[:5]}; their values are missing."
        )
    return rows


def _data_set_columns(
    table: MatlabVariable, rows: np.ndarray, known: list[NamedColumn]
) -> list[NamedColumn]:
    """Return a DataSet's columns and classes at these rows, without classes that are `known`."""
    labels, columns = table.modes[1].labels, []
    for at, values in enumerate(table.values.T):
        label = "" if labels is None else str(labels[at])
        number = f"_{at + 1}" if table.values.shape[1] > 1 else ""
        columns.append(NamedColumn(label or table.short_name + number, _at_rows(values, rows)))

    is_labelled = any(column.name == "sample" for column in known)
    for column in _mode_columns(table.modes[0]):
        values = _at_rows(column.values, rows)
        is_known = any(
            one.name == column.name and np.array_equal(one.values, values) for one in known
        )
        if not (is_known or (column.name == "sample" and is_labelled)):
            name = f"{table.short_name}_included" if column.name == "included" else column.name
            columns.append(NamedColumn(name, values))
    return columns


def _at_rows(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return the values at these rows, with a missing value for the row -1."""
    missing = {"U": "", "b": False}.get(values.dtype.kind, np.float64(np.nan))
    with np.errstate(invalid="ignore"):
        return np.where(rows < 0, missing, values[rows])  # type: ignore[call-overload]
