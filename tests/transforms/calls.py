"""One line for each way to call a transform, and the spectra that the contract is tried on."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import xarray as xr

WAVELENGTH = np.arange(1000.0, 1240.0, 4.0)
TARGET = np.arange(1030.0, 1210.0, 7.5)
RESPONSE = xr.DataArray(
    np.exp(-(((WAVELENGTH - np.array([[1050], [1120], [1190]])) / 10) ** 2)),
    coords={"band": ["a", "b", "c"], "wavelength": WAVELENGTH},
)
STANDARDS = xr.DataArray(
    np.random.default_rng(1).uniform(0.3, 0.9, (12, 1))
    + np.sin(np.outer(range(12), WAVELENGTH)) / 50,
    coords={"wavelength": ("wavelength", WAVELENGTH, {"units": "nm"})},
    dims=("sample", "wavelength"),
)


@dataclass(eq=False)
class Call:
    """A method with arguments, and the traits that decide what the rules mean for it."""

    method: str
    args: tuple
    options: dict
    traits: set

    def __call__(self, spectra, **more):
        return getattr(spectra.spec, self.method)(*self.args, **self.options, **more)

    @cached_property
    def on_cube(self):
        """The result that most rules compare with. Tests must not change it."""
        return self(cube())

    def __str__(self):
        plain = [*self.args, *self.options.values()]
        return "-".join([self.method, *(str(a) for a in plain if isinstance(a, str | int))])


def call(method, /, *args, traits="", **options):
    """Traits:

    statistic  learns from all spectra, so it computes at once
    units      the values keep their unit
    fit        fits the finite bands, so a missing band is as good as an absent one
    filter     slides a window along each run of bands
    ordered    defined by the stored order of the bands, so reversing them changes it
    new_axis   the result's bands are not among the input's
    whole      each new band depends on all of the old ones
    """
    return Call(method, args, options, set(traits.split()))


CALLS = [
    call("snv", traits="fit"),
    call("msc", traits="statistic fit"),
    call("emsc", traits="statistic fit"),
    call("detrend", traits="fit"),
    call("detrend", 3, snv=False, traits="fit"),
    call("center", traits="statistic fit"),
    call("autoscale", traits="statistic fit"),
    call("block_scale", traits="statistic fit"),
    call("block_norm", traits="statistic fit"),
    call("normalize", traits="fit"),
    call("normalize", "area", traits="fit"),
    call("normalize", "peak", traits="fit"),
    call("normalize", "minmax", traits="fit"),
    call("despike", 2, traits="units"),  # so low that noise has spikes
    call("movav", 5, traits="units filter"),
    call("movav", 4, edges="keep", traits="units filter ordered"),
    call("savgol", 7, traits="units filter"),
    call("savgol", 13, 3, 1, delta="auto", traits="filter"),
    call("savgol", 7, 2, 1, delta="auto", edges="keep", traits="filter"),
    call("gapder", 1, 3, 3, delta="auto", traits="filter"),
    call("diff", 2, 3, traits="filter ordered"),
    call("whittaker", traits="units filter"),
    call("binning", size=7, traits="units ordered"),
    call("binning", bins=9, traits="units ordered"),
    call("resample", TARGET, traits="units new_axis"),
    call("resample", TARGET, "linear", traits="units new_axis"),
    call("resample", TARGET, "natural", traits="units new_axis"),
    call("resample", TARGET, "pchip", traits="units new_axis"),
    call("resample_fwhm", TARGET, 12, traits="units new_axis"),
    call("resample_response", RESPONSE, traits="units new_axis"),
    call("splice_correction", [1080, 1160], bands=5, traits="units"),
    call("baseline", traits="fit"),
    call("baseline", "asls", lam=1e3),
    call("baseline", "arpls", lam=1e3, output="baseline"),
    call("continuum_removal", traits="fit"),
    call("continuum_removal", "absorbance", interpolation="spline", traits="fit"),
    call("crop", 1200, 1020, traits="units fit"),
    call("drop_bands", (1100, 1130), traits="units fit"),
    call("drop_bands", traits="units fit"),
    call("drop_overlaps", traits="units fit"),
    call("convert_axis", "um", traits="units new_axis"),
    call("to_absorbance", traits="fit"),
    call("to_reflectance", traits="fit"),
    call("transfer", STANDARDS, 1.1 * STANDARDS + 0.02, traits="units"),
    call("transfer", STANDARDS, STANDARDS**2, method="ds", components=3, traits="units whole"),
    call("epo", STANDARDS**2, STANDARDS, traits="fit"),
]


def cube():
    """A small simulated image, with a coordinate and an attribute of every kind."""
    return _cube().copy(deep=True)


@cache
def _cube():
    rng = np.random.default_rng(0)
    dips = np.exp(-(((WAVELENGTH - np.array([[1060], [1150], [1200]])) / 15) ** 2))
    values = rng.uniform(0.6, 0.9, (4, 5, 1)) - rng.uniform(0.05, 0.3, (4, 5, 3)) @ dips
    array = xr.DataArray(
        values + rng.normal(0, 0.003, values.shape),
        dims=("y", "x", "wavelength"),
        coords={
            "wavelength": ("wavelength", WAVELENGTH, {"units": "nm"}),
            "detector": ("wavelength", np.arange(len(WAVELENGTH))),
            "good_band": ("wavelength", WAVELENGTH != 1008),
            "y": [40.0, 30.0, 20.0, 10.0],
            "x": ("x", np.arange(5.0), {"units": "m"}),
            "clay": (("y", "x"), rng.random((4, 5))),
            "site": "north",
        },
        name="reflectance",
        attrs={"units": "1", "standard_name": "albedo", "valid_range": [0, 1], "owner": "lab"},
    )
    array.encoding = {"dtype": "uint16", "scale_factor": 1e-4, "_FillValue": 65535}
    return array
