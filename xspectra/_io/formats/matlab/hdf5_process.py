"""A program that reads a version 7.3 workspace, and pickles its variables into a second file.

It runs in a process of its own, because a damaged file can crash or hang the HDF5 library. To
start quickly, it imports nothing of xspectra.
"""

import pickle
import sys
import warnings
from typing import Any

_BEST_COMPRESSION = 1100  # of zlib


def _claimed_bytes(path: str) -> int:
    import h5py

    sizes = []

    def measure(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            sizes.append(item.nbytes)
            stored = item.id.get_storage_size()
            if item.external or item.nbytes > _BEST_COMPRESSION * stored + 2**16:
                raise ValueError(f"{name} claims {item.nbytes} bytes, and holds {stored}")

    with h5py.File(path, "r") as file:
        file.visititems(measure)
    return sum(sizes)


def _main(path: str, result: str, most_bytes: str) -> None:
    import pymatreader

    warnings.simplefilter("ignore")  # about objects that it cannot read, which hold no spectra
    size = _claimed_bytes(path)
    variables = {}
    if size <= int(most_bytes):
        variables = pymatreader.read_mat(path, ignore_fields=["#subsystem#"])
    with open(result, "wb") as file:
        pickle.dump((size, variables), file, pickle.HIGHEST_PROTOCOL)


if __name__ == "__main__":
    _main(*sys.argv[1:])
