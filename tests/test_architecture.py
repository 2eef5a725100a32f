"""Imports point down the list of layers, wherever in a file they stand."""

import ast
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


def part_of(module):
    """A name taken from the package itself, such as ``__version__``, is its ``__init__``'s."""
    names = module.split(".")[1:]
    return next((part for n in (2, 1) if (part := ".".join(names[:n])) in DEPTH), "__init__")


def format_of(module):
    return module.split(".")[3:4] if part_of(module) == "_io.formats" else []


def imported(module, source):
    """(line, full name) of all that is imported, also by a call with a literal name."""
    package = module.rpartition(".")[0]
    for node in ast.walk(ast.parse(source)):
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
    found = []
    for path in sorted(PACKAGE.rglob("*.py")):
        module = ".".join(path.relative_to(REPOSITORY).with_suffix("").parts)
        found += violations(module, path.read_text("utf-8"))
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
