"""Everything public says what it returns, has an example, and has a signature that reads well."""

import inspect
import re
import typing

import pytest
import xarray as xr

import xspectra as xs
import xspectra.sklearn
from xspectra._calibration.sample_size import SampleSizes

from .support import REPOSITORY

# A type that is named with its module, as in xarray.core.dataarray.DataArray.
LONG_NAME = re.compile(r"\b(xarray|pandas|numpy|collections|typing|xspectra)\.[\w.]+")


def public_callables():
    """Each public function, class and method of ours, once, under the first name that it has."""
    modules = (xs, xs.tutorial, xspectra.sklearn)
    named = {name: getattr(module, name) for module in modules for name in module.__all__}
    classes = {"DataArray.spec": xr.DataArray.spec, "Dataset.spec": xr.Dataset.spec}
    classes |= {name: one for name, one in named.items() if inspect.isclass(one)}
    for prefix, owner in classes.items():
        members = inspect.getmembers(owner)
        named |= {f"{prefix}.{name}": one for name, one in members if not name.startswith("_")}
    named["SampleSizes.plot"] = SampleSizes.plot

    found = {}
    for name, one in named.items():
        is_ours = callable(one) and str(getattr(one, "__module__", "")).startswith("xspectra")
        is_exception = inspect.isclass(one) and issubclass(one, Exception)
        if is_ours and not is_exception:
            found.setdefault(one, name)
    return {name: one for one, name in found.items()}


PUBLIC = public_callables()


def has_section(one, title):
    return re.search(rf"^{title}\n-+\n\S", inspect.getdoc(one) or "", re.MULTILINE) is not None


def test_every_kind_of_callable_is_looked_at():
    expected = {"open_spectra", "Recipe", "Recipe.from_json", "Selection.plot", "scene"}
    expected |= {"DataArray.spec.snv", "Dataset.spec.plot", "Preprocessor.transform"}
    assert expected <= set(PUBLIC)


def test_each_says_what_it_returns():
    functions = {name: one for name, one in PUBLIC.items() if not inspect.isclass(one)}
    silent = [
        name
        for name, one in functions.items()
        if typing.get_type_hints(one)["return"] is not type(None)
        and not has_section(one, "Returns")
    ]
    assert not silent, ", ".join(silent)


def test_each_has_an_example():
    lacking = [
        name
        for name, one in PUBLIC.items()
        if not (has_section(one, "Examples") and ">>>" in inspect.getdoc(one))
    ]
    assert not lacking, ", ".join(lacking)


def test_signatures_have_short_type_names():
    """``from __future__ import annotations`` keeps the names as the source writes them."""
    long = [name for name, one in PUBLIC.items() if LONG_NAME.search(str(inspect.signature(one)))]
    assert not long, ", ".join(long)


def test_annotations_resolve():
    for name, one in PUBLIC.items():
        hints = typing.get_type_hints(one.__init__ if inspect.isclass(one) else one)
        parameters = set(inspect.signature(one).parameters) - {"self"}
        assert parameters <= set(hints), name


def test_spec_gives_the_accessor():
    spectra = xs.spectra([[2.0, 4.0, 6.0]])
    xr.testing.assert_identical(xs.spec(spectra).snv(), spectra.spec.snv())
    dataset = spectra.to_dataset(name="a")
    xr.testing.assert_identical(xs.spec(dataset).snv(), dataset.spec.snv())


def test_spec_works_when_another_package_has_taken_the_attribute(monkeypatch):
    monkeypatch.setattr(xr.DataArray, "spec", None)
    assert xs.spec(xs.spectra([2.0, 4.0, 6.0])).snv().values.tolist() == [-1, 0, 1]


@pytest.mark.parametrize("given", [[1.0, 2.0], "soil.csv", xr.Variable("a", [1.0])])
def test_spec_refuses_anything_else(given):
    with pytest.raises(TypeError, match=rf"a DataArray or a Dataset, got {type(given).__name__}"):
        xs.spec(given)


def test_the_citation_is_of_this_version():
    assert f"\nversion: {xs.__version__}\n" in (REPOSITORY / "CITATION.cff").read_text("utf-8")
