"""Pickles of release 0.1.0 name the modules in which the parts of a result then lived."""

import sys
from types import ModuleType

from .._analysis.cochran import ReplicateTest
from .._model.axis import Axis
from .._model.locating import Located
from .._space.components import _project
from .._space.grid import SampleGrid
from .._space.points import Points
from .._space.samples import Samples

_MOVED: dict[str, dict[str, object]] = {
    "_axis": {"Axis": Axis, "Located": Located},
    "_selection.cochran": {"ReplicateTest": ReplicateTest},
    "_selection.components": {"_project": _project},
    "_selection.points": {"Points": Points},
    "_selection.samples": {"Grid": SampleGrid, "Samples": Samples},
}

for _name, _members in _MOVED.items():
    vars(sys.modules.setdefault(f"xspectra.{_name}", ModuleType(_name))).update(_members)
