"""Whether the recorded steps still describe an array's values.

xarray keeps attributes through arithmetic, so ``1 - x.spec.snv()`` still records only ``snv``.
It drops ``.encoding`` there, but keeps it through indexing, sorting, transposing and chunking.
A token in ``.encoding`` therefore shows that nothing outside ``.spec`` has changed the values.
"""

import xarray as xr

# The attribute that holds the steps as JSON.
RECIPE_ATTRIBUTE = "xspectra_recipe"
# A file has no encoding of ours, so this attribute marks a record that was not intact when saved.
CHANGED_ATTRIBUTE = "xspectra_changed"
# The key of the token in ``.encoding``.
INTACT = "xspectra_intact"
# This key in ``.encoding`` says that the record lists every band that the steps found missing.
# It is absent for lazy spectra, which a step cannot look at, and after saving.
LACKING_BANDS_KNOWN = "xspectra_lacking_bands_known"


def is_intact(array: xr.DataArray | xr.Variable) -> bool:
    """Return whether only ``.spec`` methods have changed the values since the first step."""
    if RECIPE_ATTRIBUTE not in array.attrs:
        return True
    if CHANGED_ATTRIBUTE in array.attrs:
        return False
    # Plain xarray notes the source of values that come straight from a file, or a store's chunks.
    is_from_file = "source" in array.encoding or "preferred_chunks" in array.encoding
    return bool(array.encoding.get(INTACT, is_from_file))


def set_intact(array: xr.DataArray | xr.Variable, intact: bool) -> None:
    """Set the token of an array that we have just made. Without a record it needs none."""
    if RECIPE_ATTRIBUTE in array.attrs:
        array.encoding = {**array.encoding, INTACT: intact}


def copy_state(source: xr.DataArray, result: xr.DataArray | xr.Variable) -> None:
    """Give spectra that a ``.spec`` method made from `source` the state of its record."""
    set_intact(result, is_intact(source))
    if source.encoding.get(LACKING_BANDS_KNOWN):
        result.encoding = {**result.encoding, LACKING_BANDS_KNOWN: True}


def attrs_for_saving(array: xr.DataArray | xr.Variable) -> dict[str, str]:
    """Return the attributes that a writer adds, so that the file carries the record's state."""
    if is_intact(array):
        return {}
    return {CHANGED_ATTRIBUTE: "The values were changed outside the recorded steps."}


def restore_state(array: xr.DataArray | xr.Variable) -> None:
    """Turn what `attrs_for_saving` wrote back into the token, on an array that was just read."""
    was_changed = array.attrs.pop(CHANGED_ATTRIBUTE, None) is not None
    set_intact(array, not was_changed)
