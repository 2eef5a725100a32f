"""The axes to draw on, and the furniture that all plots share."""

from typing import TYPE_CHECKING, Any

from .._extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# From Okabe and Ito's palette, which stays distinct for colour-blind readers.
PICKED, SECOND, REST = "#D55E00", "#0072B2", "#B4B9C0"
_NOTE = "xspectra-note"


def axes(ax: "Axes | None", size: tuple[float, float] = (7.5, 4.2)) -> "Axes":
    """The user's axes as they are, or those of a new figure."""
    if ax is None:
        _, new = require("matplotlib.pyplot", "plot").subplots(figsize=size, layout="constrained")
        new.spines[["top", "right"]].set_visible(False)
        return new
    if not isinstance(ax, require("matplotlib.axes", "plot").Axes):
        hint = " To colour by a coordinate, pass hue=." if isinstance(ax, str) else ""
        raise TypeError(f"ax must be one matplotlib Axes, got {type(ax).__name__}.{hint}")
    return ax


def legend(ax: "Axes", title: str | None = None, **options: Any) -> None:
    """A legend of what has a label, if anything has; faint lines are made legible in it."""
    from matplotlib.lines import Line2D

    if not ax.get_legend_handles_labels()[0]:
        return
    options = {"loc": "best", "fontsize": "small", "title_fontsize": "small"} | options
    for handle in ax.legend(title=title, **options).legend_handles:
        if isinstance(handle, Line2D):
            handle.set(alpha=1, linewidth=max(handle.get_linewidth(), 1.5))


def note(ax: "Axes", text: str) -> None:
    """Say in small print above the plot what it leaves out."""
    for earlier in ax.texts:
        if earlier.get_gid() == _NOTE:
            earlier.set_text("\n".join(dict.fromkeys([*earlier.get_text().split("\n"), text])))
            return
    place: dict[str, Any] = {"xycoords": "axes fraction", "ha": "right", "va": "bottom"}
    ax.annotate(text, (1, 1), size="x-small", gid=_NOTE, **place)


def whole_number_ticks(axis: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
