"""Imports point down the layers with no circle, wherever they stand, and class names are unique."""

import ast
from collections import defaultdict
from functools import cache
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name

import pytest

from .support import REPOSITORY

# From the top. The parts on one line may import each other.
LAYERS = [
    "__init__ __main__ _accessor _cli sklearn tutorial",
    "_calibration",
    "_selection",
    "_analysis",
    "_plot",
    "_io",  # its methods
    "_io.opening",  # which needs the formats to tell them apart
    "_io.formats",
    "_io.support",
    "_recipe _transforms",
    "_space",
    "_engine",
    "_model",
    "_kernels",
    "_advice _checks _extras _html _internals",
]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts.split()}
PACKAGE = REPOSITORY / "xspectra"


@cache
def sources():
    """The source of each module, by its name. A package is its ``__init__``."""
    return {
        ".".join(path.relative_to(REPOSITORY).with_suffix("").parts): path.read_text("utf-8")
        for path in sorted(PACKAGE.rglob("*.py"))
    }


@cache
def nodes_of(source):
    kinds = ast.Import | ast.ImportFrom | ast.Call | ast.ClassDef
    return [node for node in ast.walk(ast.parse(source)) if isinstance(node, kinds)]


def part_of(module):
    """A name taken from the package itself, such as ``__version__``, is its ``__init__``'s."""
    names = module.split(".")[1:]
    return next((part for n in (2, 1) if (part := ".".join(names[:n])) in DEPTH), "__init__")


def format_of(module):
    return module.split(".")[3:4] if part_of(module) == "_io.formats" else []


def imported(module, source):
    """(line, full name) of all that is imported, also by a call with a literal name."""
    package = module.rpartition(".")[0]
    for node in nodes_of(source):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((node.lineno, f"{base}.{alias.name}") for alias in node.names)
        elif isinstance(node, ast.Call) and node.args and isinstance(node.args[0], ast.Constant):
            called = ast.unparse(node.func).rpartition(".")[2]
            if called in ("import_module", "__import__", "require"):
                yield node.lineno, resolve_name(str(node.args[0].value), package)


def violations(module, source):
    for line, name in imported(module, source):
        top = name.partition(".")[0]
        if top in ("xarray", "dask") and part_of(module) == "_kernels":
            yield f"{module}:{line} imports {top} into a kernel"
        elif top == "xspectra" and DEPTH[part_of(name)] < DEPTH[part_of(module)]:
            yield f"{module}:{line} imports {name} from above"
        elif top == "xspectra" and _other_format(format_of(module), format_of(name)):
            yield f"{module}:{line} imports another format, {name}"


def _other_format(ours, theirs):
    return ours and theirs and ours not in (theirs, ["__init__"])


def test_every_part_has_a_layer():
    parts = {
        path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")
    }
    assert parts - set(DEPTH) == set()


def test_imports_point_down():
    found = [one for module, source in sources().items() for one in violations(module, source)]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("module", "source", "message"),
    [
        ("_plot.a", "from .._selection.result import Selection", "from above"),
        ("_plot.a", "def f():\n from .. import _analysis", "from above"),
        ("_model.a", "if TYPE_CHECKING:\n import xspectra._space.points", "from above"),
        ("_model.__init__", "import xspectra as xs", "from above"),
        ("_checks", "importlib.import_module('xspectra._model')", "from above"),
        ("_io.support.a", "from ..formats import envi", "from above"),
        ("_io.formats.zarr", "from . import netcdf", "another format"),
        ("_io.formats.envi.__init__", "from ..table.reader import read", "another format"),
        ("_kernels.a", "def f():\n import dask.array as da", "into a kernel"),
        ("_kernels.a", "from xarray import DataArray", "into a kernel"),
    ],
)
def test_each_kind_of_violation_is_found(module, source, message):
    (found,) = violations(f"xspectra.{module}", source)
    assert message in found


def import_circle(modules):
    """The modules of one circle of imports, or None if there is none."""

    def home_of(name):
        while name and name not in modules and f"{name}.__init__" not in modules:
            name = name.rpartition(".")[0]
        return name if name in modules or not name else f"{name}.__init__"

    graph = {
        module: {home_of(name) for _, name in imported(module, source)} - {""}
        for module, source in modules.items()
    }
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_there_is_no_import_circle():
    assert import_circle(sources()) is None


@pytest.mark.parametrize(
    "closing",
    [
        "from .a import A",
        "from . import a",
        "from . import A",
        "def f():\n from .a import A",
        "if TYPE_CHECKING:\n import p.a",
        "importlib.import_module('p.a')",
    ],
)
def test_each_kind_of_circle_is_found(closing):
    modules = {"p.__init__": "from .a import A", "p.a": "from . import b", "p.b": "import p.c"}
    assert import_circle(modules | {"p.c": "import numpy"}) is None
    assert {"p.a", "p.b", "p.c"} <= set(import_circle(modules | {"p.c": closing}))


def doubled_classes(modules):
    """The modules that define each class name that is used twice."""
    homes = defaultdict(list)
    for module, source in modules.items():
        for node in nodes_of(source):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(module)
    return {name: found for name, found in homes.items() if len(found) > 1}


def test_no_two_classes_share_a_name():
    assert doubled_classes(sources()) == {}


def test_a_doubled_class_is_found():
    modules = {"a": "class Run: ...\nclass Step: ...", "b": "def f():\n class Run: ..."}
    assert doubled_classes(modules) == {"Run": ["a", "b"]}
