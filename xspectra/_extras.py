"""Optional dependencies, imported on use."""

import importlib
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = "scikit-learn" if module == "sklearn" else module.partition(".")[0]
        raise ImportError(
            f"This needs {package}, which comes with xspectra's {extra!r} extra "
            f'(xspectra[{extra}]). In the xspectra folder, run: pip install ".[{extra}]"'
        ) from error
