"""A workspace of any version as plain Python.

Structures and objects become dicts, cells become lists in MATLAB's order (by column), text a
string or a list of them, and numbers arrays without dimensions of length 1.
"""

import io
import os
import pickle
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ...._extras import require
from ...support.errors import FormatError
from ...support.instruments.binary import Binary
from ...support.source import MOST_BYTES, check_size
from .checking import version4_size, version4_variables, version5_variables

_ORDERS = {b"\0\x01IM": "<", b"\x01\0MI": ">"}
_HDF5 = b"\0\x02IM"
_PATIENCE_SECONDS, _BYTES_PER_SECOND = 30, 10**6


def is_matlab(head: bytes) -> bool:
    return head[124:128] in (*_ORDERS, _HDF5) or version4_size(head) is not None


def load_workspace(raw: bytes, name: str) -> dict[str, Any]:
    file = Binary(raw, name, _ORDERS.get(raw[124:128], "<"))
    if not is_matlab(raw):
        if raw.startswith(b"MATLAB"):
            file.require(128, "header")
        raise file.is_not("a MATLAB workspace")
    try:
        if version4_size(raw) is not None:
            parts = version4_variables(file)
        elif raw[124:128] == _HDF5:
            return _load_hdf5(file)
        else:
            parts = version5_variables(file)
        return {key: value for part in parts for key, value in _load(part, file).items()}
    except MemoryError:
        raise FormatError(
            f"{name} unpacks to more than the memory that is free; save the spectra alone."
        ) from None


def _load(checked: bytes, file: Binary) -> dict[str, Any]:
    from scipy.io import loadmat
    from scipy.io.matlab import MatReadError

    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # about names that repeat
            loaded = loadmat(io.BytesIO(checked))
    except (ValueError, TypeError, OSError, OverflowError, IndexError, MatReadError) as error:
        raise file.damaged(f"a variable cannot be read ({error})") from None
    return {key: _plain(value) for key, value in loaded.items() if not key.startswith("__")}


def _plain(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return None
    array = np.asarray(value)
    if array.dtype.names:
        items = [{key: _plain(one[key]) for key in array.dtype.names} for one in array.ravel("F")]
        return items[0] if len(items) == 1 else items
    if array.dtype.kind == "O":
        return [_plain(item) for item in array.ravel("F")]
    if array.dtype.kind == "U":
        if (np.ascontiguousarray(array).view(np.uint32) > sys.maxunicode).any():
            return None
        return array.item() if array.size == 1 else array.ravel().tolist()
    return array.squeeze()


def _load_hdf5(file: Binary) -> dict[str, Any]:
    require("pymatreader", "matlab")
    program = Path(__file__).with_name("hdf5_process.py")
    seconds = _PATIENCE_SECONDS + len(file.raw) // _BYTES_PER_SECOND
    with tempfile.TemporaryDirectory() as folder:
        copy, result = Path(folder, "copy.mat"), Path(folder, "variables")
        copy.write_bytes(file.raw)
        try:
            ended = subprocess.run(
                [sys.executable, "-P", program, copy, result, str(MOST_BYTES)],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=seconds,
            )
        except subprocess.TimeoutExpired:
            raise file.damaged(f"the HDF5 library had not read it after {seconds} s") from None
        if ended.returncode:
            said = ended.stderr.decode(errors="replace").strip().splitlines()
            cause = said[-1] if said else "it crashes the HDF5 library"
            if "MemoryError" in cause:
                raise MemoryError
            raise FormatError(f"{file.name} is cut short or damaged: {cause}.")
        with result.open("rb") as variables:
            size, workspace = pickle.load(variables)  # written by our own program just now
    check_size(size, f"{file.name}, once unpacked,")
    return dict(sorted(workspace.items()))
