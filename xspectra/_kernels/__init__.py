"""Compiled loops on plain arrays. Nothing here imports xarray or dask."""
