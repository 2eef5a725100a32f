"""What a table's headings say: which columns are bands, IDs or standard deviations."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...._advice import joined, option
from ...._model.band_names import (
    AXIS_WORD,
    SMALLEST_WHOLE_POSITION,
    UNIT,
    BandLabel,
    are_numbered,
    is_axis_name,
    parse_label,
    units_in_name,
)
from ..errors import FormatError
from .cells import any_number, evident_decimal, is_number, parse_numbers

# Our writers put this above the row numbers of unlabelled samples.
ROW_NUMBERS = "row/band"
OUR_CORNERS = ("sample", ROW_NUMBERS)
PLAIN_ID_NAMES = ("id", "name", *OUR_CORNERS)
BAND_PROPERTY = re.compile(r"(fwhm|good_band)(\W.*|_nm|_um)?", re.IGNORECASE)
TOTAL = re.compile(r"(grand )?totals?:?|sum:?|summe:?", re.IGNORECASE)
DEVIATION = re.compile(
    r"(.*[\W_])?(st(andar)?d?[\W_]*(dev(iation)?|err(or)?)|sd|std|s\.d|sigma|errors?|err"
    r"|uncertainty)([\W_].*)?",
    re.IGNORECASE,
)
_ID_NAME = re.compile(
    r"(?i:(.*[\W_])?(id|ident|identifier|sample|name|label|code|no|nr)s?|sample.?(id|name|no|number))"
    r"\.?|.*[a-z]I[Dd]"
)
_PLACEHOLDER = re.compile(rf"(Unnamed: \d+|{ROW_NUMBERS})?")  # pandas' and ours


def is_id_name(heading: str) -> bool:
    """Return whether a heading names the samples' IDs: "ID", "sample_name", "plotID"."""
    return _ID_NAME.fullmatch(heading) is not None


def is_unnamed(heading: str) -> bool:
    """Return whether a heading is empty, or was made up by the program that saved the table."""
    return _PLACEHOLDER.fullmatch(heading) is not None


def is_second_axis(heading: str, cells: Sequence[str]) -> bool:
    """Return whether cells beside the axis are positions too, and not a sample called "WL"."""
    if not is_axis_name(heading):
        return False
    numbers = [value for cell in cells if (value := any_number(cell)) is not None]
    is_spelled_out = len(heading) > 4 or UNIT.search(heading) is not None
    return is_spelled_out or min(numbers, default=np.inf) >= SMALLEST_WHOLE_POSITION


def corner_units(corner: str) -> str | None:
    """Return the unit in a corner that names both directions: "Sample / Wavelength (nm)"."""
    *samples, bands = re.split(r"(?<!1)[/\\|]", corner)
    names_samples = bool(samples) and is_id_name(samples[0].strip())
    is_both = is_axis_name(bands) and (names_samples or re.search(AXIS_WORD, bands, re.IGNORECASE))
    return units_in_name(bands.strip()) if is_both else None


def cell_label(cell: str) -> BandLabel | None:
    """Parse a cell as a band's label. A number may be spelled in any way that a table allows."""
    return BandLabel(cell) if cell[-1:].isdigit() and is_number(cell) else parse_label(cell)


def axis_label(cell: str) -> BandLabel | None:
    """Parse a cell in a column of positions: 1100, X1100 or NIR.1100 nm, but not S1100."""
    label = cell_label(cell)
    is_position = label and label.names_the_axis and " " not in "".join(label.family)
    return label if label and (label.is_bare or is_position) else None


def label_positions(labels: Sequence[BandLabel], decimal: str = ".") -> np.ndarray:
    """Return the labels' numbers, with NaN for those that use another decimal mark."""
    digits = [label.digits for label in labels]
    return parse_numbers(digits, evident_decimal(digits) or decimal)


@dataclass(frozen=True)
class BandColumns:
    """The columns of a header that are bands, with their labels.

    `rival` is a second set of bands in the same header, which is as likely to be meant.
    """

    columns: list[int]
    labels: list[BandLabel]
    rival: "BandColumns | None" = None

    @cached_property
    def positions(self) -> np.ndarray:
        return label_positions(self.labels)

    @cached_property
    def are_numbered(self) -> bool:
        """Whether the labels only number the bands, as V1, V2 or B2, B4 do."""
        return are_numbered(self.labels, self.positions)

    @property
    def units(self) -> set[str | None]:
        return {label.units for label in self.labels}

    @property
    def is_bare(self) -> bool:
        return self.labels[0].is_bare

    def ambiguity(self, headings: Sequence[str], name: str) -> FormatError | None:
        """Return the error to raise if the header has two sets of bands."""
        if self.rival is None:
            return None
        first, second = (headings[bands.columns[0]] for bands in (self, self.rival))
        words = [max(bands.labels[0].family, key=len) for bands in (self, self.rival)]
        return FormatError(
            f"{name} has two sets of bands, starting at {first!r} and at {second!r}. Choose one by "
            "a text that its column names contain: "
            + joined(" or ", [option("bands", word) for word in words if word])
            + "."
        )


def find_bands(headings: Sequence[str], containing: str | None = None) -> BandColumns | None:
    """Return the largest family of band labels among the headings `containing` a text."""
    families = defaultdict[tuple[str, str], dict[int, BandLabel]](dict)
    for column, heading in enumerate(headings):
        if (containing or "") in heading and (label := cell_label(heading)):
            families[label.family][column] = label
    # One band is enough if it states its unit, or ends a header that our writers made.
    lone = {at for at, label in families["", ""].items() if label.units}
    lone |= {len(headings) - 1} if ROW_NUMBERS in headings[:1] else set()
    found = [
        _without_strays(family)
        for family in families.values()
        if len(family) > 1 or lone & {*family}
    ]

    def rank(bands: BandColumns) -> tuple[bool, bool, int]:
        """Positions outrank PC1, PC2, ...; "raw" chooses raw_400 before sample_raw_400."""
        has_positions = not bands.are_numbered and (bands.is_bare or len(bands.columns) >= 5)
        return containing in bands.labels[0].family, has_positions, len(bands.columns)

    best, second = [*sorted(found, key=rank, reverse=True), None, None][:2]
    if best is None or second is None or best.are_numbered or second.are_numbered:
        return best
    is_rival = rank(second) >= (*rank(best)[:2], min(len(best.columns), 20))
    return replace(best, rival=second) if is_rival else best


def _without_strays(family: dict[int, BandLabel]) -> BandColumns:
    """Leave out members that belong to the properties, such as a column "2020"."""
    columns = np.array(list(family))
    positions = label_positions(list(family.values()))
    # A blank heading is saved as X1, X.1 or ...1 by R, and as 0 by pandas.
    steps = np.abs(np.diff(positions))
    may_be_blank = positions[0] in (0, 1) and not family[columns[0]].units
    if may_be_blank and len(steps) > 2 and steps[0] > 10 * np.median(steps[1:]) > 0:
        columns, positions = columns[1:], positions[1:]
    # One or two columns that stand apart are bands only if their positions lie near the others.
    runs = np.split(np.arange(len(columns)), np.flatnonzero(np.diff(columns) > 1) + 1)
    longest = max(runs, key=len)
    reach = 3 * np.abs(np.diff(positions[longest])).max() if len(longest) > 1 else np.inf
    runs = [
        run
        for run in runs
        if len(run) > 2
        or run is longest
        or np.abs(np.delete(positions, run)[:, None] - positions[run]).min() <= reach
    ]
    kept = columns[np.concatenate(runs)].tolist()
    return BandColumns(kept, [family[column] for column in kept])
