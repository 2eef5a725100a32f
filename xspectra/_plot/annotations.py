"""matplotlib's types, for the annotations of public methods.

matplotlib is optional and slow to import, so only type checkers see its classes. At run time the
names stand for any type, which lets ``typing.get_type_hints`` resolve them.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
else:
    Axes = Figure = Any

__all__ = ["Axes", "Figure"]
