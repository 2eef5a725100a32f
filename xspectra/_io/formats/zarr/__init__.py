"""Zarr stores, on disk or behind an fsspec URL."""

from ...support.format import Format
from .place import is_zarr
from .reader import open_zarr
from .writer import DatasetZarrMethods, ZarrMethods

__all__ = ["FORMAT", "DatasetZarrMethods", "ZarrMethods", "is_zarr", "open_zarr"]

FORMAT = Format("zarr", open_zarr, lambda head, path: path and is_zarr(path), (".zarr",))
