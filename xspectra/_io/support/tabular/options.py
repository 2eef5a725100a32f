"""The options of `read_table`, which state some fields of a layout and leave the rest open."""

from dataclasses import dataclass, replace

from .... import _checks
from ...._advice import option
from ...._model.units import checked_units, unit_text
from .layout import TableLayout, check_dialect, lines_beside_the_values, span_ranges

_LAYOUT_FIELDS = ("sep", "decimal", "encoding", "sheet", "units")
_FOR_THE_SEARCH = ("samples", "header", "bands", "block")


@dataclass
class TableOptions:
    """What the user says of a table. None leaves that part to be detected."""

    samples: str | None = None
    header: bool | None = None
    bands: str | None = None
    units: str | None = None
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skiprows: int = 0
    sheet: str | int | None = None
    block: int | None = None

    def __post_init__(self) -> None:
        check_dialect(self.sep, self.decimal)
        self.skiprows = _checks.integer("skiprows", self.skiprows, 0)
        if self.samples is not None:
            _checks.choice("samples", self.samples, "rows", "columns")
        if self.header is not None:
            self.header = _checks.flag("header", self.header)
        if not isinstance(self.bands, str | None):
            raise TypeError(f"bands must be a part of the column names, got {self.bands!r}.")
        if self.units is not None:
            self.units = checked_units(self.units)
        if self.block is not None:
            self.block = _checks.integer("block", self.block, 0)

    @classmethod
    def of(cls, layout: TableLayout) -> "TableOptions":
        """Return the options that cut a file into cells as the layout states."""
        spans = [*span_ranges(layout.lines, 0), *lines_beside_the_values(layout)]
        # The lines above are not even cut, so that a stray quote among them does no harm.
        first = min((lines.start for lines in spans), default=1)
        return cls(
            sep=layout.sep or ",", encoding=layout.encoding, sheet=layout.sheet, skiprows=first - 1
        )

    def fill(self, layout: TableLayout) -> TableLayout:
        """Return the user's layout with its open fields filled by these options."""
        if not isinstance(layout, TableLayout):
            raise TypeError(f"layout must be an xs.TableLayout, got {type(layout).__name__}.")
        stated = {name: value for name, value in vars(self).items() if value is not None}
        own = {name: getattr(layout, name) for name in _LAYOUT_FIELDS if name in stated}
        conflicts = [name for name in _FOR_THE_SEARCH if name in stated]
        if self.skiprows:
            conflicts.append("skiprows")
        conflicts += [
            name
            for name, value in own.items()
            if value is not None and unit_text(value) != stated[name]
        ]
        if conflicts:
            raise ValueError(
                "The layout already settles what "
                + option(conflicts[0], stated[conflicts[0]])
                + " would say. Leave the option out, or change the layout."
            )
        return replace(layout, **{name: stated[name] for name in own if own[name] is None})
