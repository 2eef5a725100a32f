"""One small cube, and the many arrays that mean the same."""

import numpy as np
import xarray as xr

import xspectra as xs

NM = np.arange(1000.0, 1480, 20)
NO_DATA = (1, 2)


def _counts():
    random = np.random.default_rng(0)
    dips = np.exp(-(((NM - np.array([[1120], [1250], [1380]])) / 40) ** 2))
    values = 4000 + 2 * (NM - 1000) - random.uniform(200, 1500, (6, 7, 3)) @ dips
    counts = (values * random.uniform(0.7, 1.3, (6, 7, 1)) + random.normal(0, 20, (6, 7, 24))) // 6
    counts[NO_DATA] = np.nan
    return 6 * counts  # whole numbers when divided by any band's gain below


COUNTS = _counts()
GAINS = np.resize([1, 2, 3], len(NM))


def plain():
    coords = {
        "y": 100.0 - 10 * np.arange(6),
        "x": 10.0 * np.arange(7),
        "clay": (("y", "x"), np.nan_to_num(COUNTS[..., 12] / 100 + np.arange(7), nan=30)),
    }
    return xs.spectra(COUNTS / 10_000, NM, units="nm", coords=coords).rename("reflectance")


def _filled(value, **attrs):
    return plain().fillna(value).assign_attrs(attrs)


def _packed(counts, **attrs):
    stored = np.nan_to_num(counts, nan=-9999).astype("i4")
    return plain().copy(data=stored).assign_attrs(attrs)


def _masked():
    lazy = _filled(7.0).chunk(y=2)
    return lazy.copy(data=lazy.data.map_blocks(np.ma.masked_equal, 7.0))


def _as_bands(cube):
    cube = cube.assign_coords(band=("wavelength", np.arange(len(NM)) + 1))
    return cube.swap_dims(wavelength="band").transpose("band", ...)


def _in_band_names():
    names = [f"band {number + 1} ({nm:.1f} Nanometers)" for number, nm in enumerate(NM)]
    return _as_bands(plain()).drop_vars("wavelength").assign_attrs(long_name=tuple(names))


def _envi_through_rioxarray():
    cube = _as_bands(_packed(COUNTS, data_ignore_value=-9999, reflectance_scale_factor=10_000))
    cube["wavelength"].attrs = {}
    return cube.assign_attrs(wavelength_units="Nanometers")


# Which values are missing, what the numbers stand for, and where the axis is.
DISGUISES = {
    "infinity": lambda: _filled(np.inf),
    "mask": _masked,
    "_FillValue": lambda: _filled(-9999.0, _FillValue=-9999.0),
    "missing_value": lambda: _filled(-1.0, missing_value=-1.0).chunk(x=3, wavelength=10),
    "scale_factor": lambda: _packed(COUNTS - 500, scale_factor=1e-4, add_offset=0.05, nodata=-9999),
    "scales": lambda: _packed(
        COUNTS / GAINS - 1,
        scales=tuple(GAINS / 10_000),
        offsets=tuple(GAINS / 10_000),
        nodatavals=(-9999,) * len(NM),
    ),
    "envi": _envi_through_rioxarray,
    "wL": lambda: _as_bands(plain()).assign_coords(wL=("x", np.arange(7.0))),
    "band names": _in_band_names,
}


def _in_unit(units, positions):
    dim = "wavenumber" if units == "cm-1" else "wavelength"
    return plain().rename(wavelength=dim).assign_coords({dim: (dim, positions, {"units": units})})


def _with_more_bands():
    further = plain()[..., :3].assign_coords(
        wavelength=("wavelength", NM[-3:] + 60, {"units": "nm"})
    )
    return xr.concat([plain(), 1 - further], "wavelength")


# In what unit, and which bands match: these must be read by position, never by order.
REARRANGED = {
    "um": lambda: _in_unit("µm", NM / 1000),
    "angstrom": lambda: _in_unit("Å", NM * 10),
    "cm-1": lambda: _in_unit("cm-1", 1e7 / NM),
    "reversed": lambda: plain()[..., ::-1],
    "shuffled": lambda: plain()[..., np.random.default_rng(1).permutation(len(NM))],
    "more bands": _with_more_bands,
}


def with_bad_band():
    """The same twice: with NaN in a band, and with nonsense there that ``bbl`` marks."""
    bad = plain().wavelength == 1460
    flags = "{" + ", ".join(str(int(good)) for good in ~bad.values) + "}"
    return plain().where(~bad), _as_bands(plain().where(~bad, -0.01)).assign_attrs(bbl=flags)


def in_electronvolts():
    """The same numbers on the axis, which stand for something else."""
    return _in_unit("eV", NM)
