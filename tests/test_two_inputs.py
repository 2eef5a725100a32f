"""The three questions, through every method that takes a second input.

Which sample goes with which, which band goes with which, and are the values comparable?
"""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import BaggingRegressor
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

import xspectra as xs
from xspectra.sklearn import Preprocessor

from .calibration.simulate import close, mixtures

LABELLED = mixtures(24, 20).assign_coords(lot=("sample", np.arange(24) // 3))
IDS = LABELLED["sample"].values
SHUFFLED = np.random.default_rng(1).permutation(24)


def labelled_by(kind):
    """The same spectra, with their IDs where different readers leave them."""
    bare = LABELLED.drop_vars("sample")
    files = [f"scan{number}.asd" for number in range(24)]
    return {
        "index": LABELLED,
        "column": bare.assign_coords(ID=("sample", IDS)),
        "column beside file names": bare.assign_coords(sample=files, ID=("sample", IDS)),
        "lazy column": bare.assign_coords(ID=("sample", IDS)).chunk(sample=10),
    }[kind]


def column(name, form, rows):
    values, ids = LABELLED[name].values[rows], IDS[rows]
    if form == "coordinate":
        return xr.DataArray(values, {"code": ("sample", ids)}, "sample", name)
    return pd.Series(values, pd.Index(ids, name=form), name=name)


def second_spectra(values, form, rows):
    spectra = LABELLED.copy(data=values).reset_coords(drop=True)[rows]
    if form == "coordinate":
        return spectra.drop_vars("sample").assign_coords(code=("sample", IDS[rows]))
    return spectra


WHITES = np.linspace(1, 2, 24)[:, None] * np.ones(20)
MODEL = mixtures(30, 20, seed=2).drop_vars("sample").spec.calibrate("fat", components=3)
OTHER_INSTRUMENT = 0.9 * LABELLED.values + 0.05
# Each takes the spectra, how the second input is labelled, and its rows.
PAIRING = {
    "calibrate(y)": lambda x, *how: x.spec.calibrate(column("fat", *how), cv=3).cv.observed,
    "calibrate(group)": lambda x, *how: x.spec.calibrate("fat", group=column("lot", *how)).cv.fold,
    "score(y)": lambda x, *how: x.spec.calibrate("fat", cv=3).score(x, column("fat", *how)),
    "validate(y)": lambda x, *how: MODEL.validate(x, column("fat", *how)).scores,
    "adjust(y)": lambda x, *how: MODEL.adjust(x, column("fat", *how)).intercept,
    "classify(labels)": lambda x, *how: (
        x.spec.classify(column("lot", *how) > 3, cv=3).cv.observed == 1
    ),
    "select_bands(y)": lambda x, *how: x.spec.select_bands(
        column("fat", *how), method="covsel", count=3
    ),
    "epo": lambda x, *how: x.spec.epo(x, second_spectra(OTHER_INSTRUMENT, *how)),
    "spxy(y)": lambda x, *how: x.spec.spxy(6, column("fat", *how), pc=3).model,
    "kenstone(group)": lambda x, *how: x.spec.kenstone(6, pc=3, group=column("lot", *how)).model,
    "average": lambda x, *how: x.spec.average(column("lot", *how)),
    "cochran_test": lambda x, *how: x.spec.cochran_test(column("lot", *how)).kept,
    "white_reference": lambda x, *how: x.spec.white_reference(second_spectra(WHITES, *how)),
    "transfer": lambda x, *how: x.spec.transfer(x, second_spectra(OTHER_INSTRUMENT, *how)),
}


@pytest.mark.parametrize("method", PAIRING)
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("index", "id"),
        ("index", "coordinate"),
        ("column", None),
        ("column", "sample"),
        ("column beside file names", "Probe"),
        ("lazy column", "coordinate"),
    ],
)
def test_samples_pair_by_label_wherever_the_labels_are(method, ours, theirs):
    expected = PAIRING[method](LABELLED, "sample", np.arange(24))
    close(PAIRING[method](labelled_by(ours), theirs, SHUFFLED), expected)


@pytest.mark.parametrize("method", PAIRING)
def test_a_missing_label_is_named_once_and_never_means_order(method):
    def with_a_typo(rows):
        with pytest.warns(UserWarning, match="'typo'") as said:
            result = PAIRING[method](spectra, "coordinate", rows)
        assert len(said) == 1
        return result

    spectra = labelled_by("column").assign_coords(ID=("sample", ["typo", *IDS[1:]]))
    close(with_a_typo(SHUFFLED), with_a_typo(np.arange(24)))


def test_a_sample_without_its_white_is_missing_and_changes_no_other():
    with pytest.warns(UserWarning, match="'s0'"):
        result = LABELLED.spec.white_reference(second_spectra(WHITES, "sample", slice(1, None)))
    assert result[0].isnull().all()
    close(result[1:], (LABELLED / WHITES)[1:])


def test_labels_with_none_in_common_are_refused():
    y = pd.Series(LABELLED.fat.values, [f"other{number}" for number in range(24)])
    with pytest.raises(ValueError, match="none in common"):
        labelled_by("column").spec.calibrate(y)


def test_replicates_and_file_names_find_their_row():
    y = column("fat", "id", SHUFFLED)
    twice = labelled_by("column").isel(sample=np.arange(24).repeat(2))
    close(twice.spec.calibrate(y, group="ID").cv.observed, LABELLED.fat.values.repeat(2))
    files = LABELLED.assign_coords(sample=[f"{name}.asd" for name in IDS])
    close(files.spec.calibrate(y).cv.observed, LABELLED.fat)


def test_row_numbers_give_way_to_ids():
    first = labelled_by("column").assign_coords(sample=range(24))
    second = first[SHUFFLED].assign_coords(sample=range(24))
    close(first.spec.calibrate(second.fat).cv.observed, LABELLED.fat)


def test_repeated_labels_in_another_order_are_reported():
    twice = labelled_by("column").isel(sample=np.arange(24).repeat(2))
    y = twice.fat.drop_vars("lot")[::-1]
    with pytest.warns(UserWarning, match="'ID' labels are in different orders"):
        twice.spec.calibrate(y, group="ID")


def test_a_joined_key_called_sample_groups_the_replicates():
    scans = LABELLED.assign_coords(sample=[f"S{n // 3}.{n % 3}" for n in range(24)])
    lab = pd.DataFrame({"sample": [f"S{n}" for n in range(8)], "clay": np.arange(8.0) ** 2})
    joined = scans.spec.join(lab)
    assert joined["sample"].values.tolist() == scans["sample"].values.tolist()
    assert joined.sample_id.values.tolist() == lab["sample"].repeat(3).tolist()
    close(joined.spec.calibrate("clay", group="sample", cv=8).cv.fold, np.arange(24) // 3)
    assert joined.spec.average("sample").sizes["sample"] == 8


def test_join_finds_ids_under_another_name():
    lab = column("fat", "Probe", SHUFFLED).rename("lab").reset_index()
    close(labelled_by("column beside file names").spec.join(lab).lab, LABELLED.fat)


RAW, OTHER = mixtures(12, 20, seed=1), LABELLED.reset_coords("lot", drop=True)


def pipeline():
    return make_pipeline(Preprocessor(xs.Recipe().center()), Ridge(1e-3))


# Each takes the spectra and the second input, which is spectra too.
WITH_SPECTRA = {
    "match": lambda x, other: x.spec.match(other, metric="euclidean").distance,
    "msc": lambda x, other: x.spec.msc(other.isel(sample=0)),
    "emsc": lambda x, other: x.spec.emsc(1, reference=other.isel(sample=0)),
    "transfer": lambda x, other: x.spec.transfer(other, OTHER, method="ds"),
    "white_reference": lambda x, other: x.spec.white_reference(other.isel(sample=0, drop=True)),
    "pca": lambda x, other: x.spec.pca(3, reference=other).t2,
    "Calibration": lambda x, other: other.spec.calibrate("fat", components=3).predict(x).fat,
    "Classifier": lambda x, other: (
        other.spec.classify(OTHER.fat > 5, components=3).predict(x).probability
    ),
    "unmix": lambda x, other: x.spec.unmix(other[:3], constraint="nonnegative").rmse,
    "detect": lambda x, other: (
        xr.concat([x, x**2, x**3], "sample").assign_attrs(x.attrs).spec.detect(other[0])
    ),
    "estimator": lambda x, other: x.spec.predict(pipeline().fit(other, OTHER.fat.values)),
    "wrapped estimator": lambda x, other: x.spec.predict(
        TransformedTargetRegressor(pipeline()).fit(other, OTHER.fat.values)
    ),
}


@pytest.mark.parametrize("method", WITH_SPECTRA)
def test_bands_pair_by_position(method):
    call = WITH_SPECTRA[method]
    expected = call(RAW, OTHER)
    in_um = ("wavelength", OTHER.wavelength.values / 1000, {"units": "um"})
    close(call(RAW, OTHER.assign_coords(wavelength=in_um)[:, ::-1]), expected)
    result = call(RAW[:, ::-1], OTHER)
    close(result.sortby("wavelength") if "wavelength" in result.dims else result, expected)


@pytest.mark.parametrize("method", WITH_SPECTRA)
@pytest.mark.parametrize("step", ["normalize", "to_absorbance"])
def test_a_step_on_one_side_only_is_named(method, step):
    call = WITH_SPECTRA[method]
    with pytest.warns(UserWarning, match=rf"went through {step}\(\)") as said:
        call(getattr(RAW.spec, step)(), OTHER)
    assert len(said) == 1
    call(*(getattr(one.spec, step)() for one in (RAW, OTHER)))


@pytest.mark.parametrize("method", WITH_SPECTRA)
def test_percent_is_noticed_behind_a_derivative(method):
    def slope(spectra):
        tilted = spectra.copy(data=spectra.values + np.linspace(0, 9, 20))  # keeps the units
        return tilted.spec.savgol(5, 2, 1, edges="keep")

    with pytest.warns(UserWarning, match="percent"):
        WITH_SPECTRA[method](slope(RAW), slope((100 * OTHER).assign_attrs(units="%")))


@pytest.mark.parametrize("method", WITH_SPECTRA)
@pytest.mark.parametrize("where", ["coordinate", "attribute"])
def test_counts_of_another_exposure_are_noticed(method, where):
    def exposed(spectra, time):
        if where == "attribute":
            return spectra.assign_attrs(tint=str(time))
        return spectra.assign_coords(integration_time=("sample", np.full(len(spectra), time)))

    other = exposed(OTHER, 34)
    call = WITH_SPECTRA[method]
    if method == "white_reference":
        call = lambda x, other: x.spec.white_reference(other[:3].drop_vars("sample"))  # noqa: E731
    with pytest.warns(UserWarning, match="exposure.* 17, but .* 34"):
        call(exposed(RAW, 17), other)
    call(exposed(RAW, 34), other)


def test_the_exposure_of_a_ratio_does_not_matter():
    def ratio(spectra, time):
        timed = spectra.assign_coords(integration_time=time)
        return timed.spec.white_reference(np.full(20, 2.0))

    ratio(RAW, 17).spec.match(ratio(OTHER, 34))
    named = [one.rename("reflectance") for one in (RAW, OTHER)]
    named[0].assign_attrs(tint=17).spec.match(named[1].assign_attrs(tint=34))


def test_each_white_is_compared_with_its_own_sample():
    times = np.resize([17, 34], 24)
    counts = LABELLED.assign_coords(integration_time=("sample", times))
    whites = second_spectra(WHITES, "sample", slice(None))
    counts.spec.white_reference(whites.assign_coords(integration_time=("sample", times)))
    with pytest.warns(UserWarning, match="exposure"):
        counts.spec.white_reference(whites.assign_coords(integration_time=("sample", times[::-1])))


def test_a_panel_in_percent_gives_fractions():
    for panel in (99, np.full(20, 99.0)):
        with pytest.warns(UserWarning, match="taken as percent"):
            close(RAW.spec.white_reference(np.ones(20), panel=panel), 0.99 * RAW)


def test_derivatives_compare_only_in_one_direction():
    with pytest.warns(UserWarning, match="direction"):
        RAW[:, ::-1].spec.savgol(5, 2, 1).spec.match(OTHER.spec.savgol(5, 2, 1))
    per_nm = xs.Recipe().savgol(5, 2, 1, delta="auto")
    per_nm.apply(RAW[:, ::-1]).spec.match(per_nm.apply(OTHER))


def test_a_conversion_to_what_the_other_side_states_is_no_difference():
    RAW.rename("reflectance").spec.to_absorbance().spec.match(OTHER.rename("absorbance"))
    with pytest.warns(UserWarning, match="rename"):
        RAW.rename("absorbance").spec.to_absorbance().spec.match(OTHER.rename("absorbance"))


def test_the_advice_mends_it():
    spectra, library = RAW.spec.savgol(5, 2, 1), OTHER
    with pytest.warns(UserWarning) as said:
        spectra.spec.match(library)
    call = str(said[0].message).partition("the same steps: ")[2].rstrip(".")
    spectra.spec.match(eval(call, {"spectra": spectra, "library": library}))


def test_few_shared_bands_are_reported_unless_cropped():
    with pytest.warns(UserWarning, match="Only 100% .* and 30%"):
        RAW[:, :6].spec.match(OTHER)
    RAW.spec.crop(1000, 1020).spec.match(OTHER)
    with pytest.warns(UserWarning, match="are shared"):
        RAW.spec.transfer(OTHER, OTHER[:, :6])


@pytest.mark.parametrize("step", ["snv", "to_absorbance", "diff"])
def test_absorption_needs_reflectance(step):
    with pytest.warns(UserWarning, match=rf"dips in reflectance.*{step}"):
        getattr(RAW.spec, step)().spec.absorption(None, None)
    RAW.spec.savgol(5).spec.normalize().spec.continuum_removal().spec.absorption(None, None)


def test_an_estimator_gets_its_bands_by_name_or_however_it_is_wrapped():
    y, names = OTHER.fat.values, [f"B{band:g}x" for band in OTHER.wavelength.values]
    named = Ridge(1e-4).fit(pd.DataFrame(OTHER.values, columns=names), y)
    expected = named.predict(pd.DataFrame(RAW.values, columns=names))
    close(RAW.assign_coords(band_name=("wavelength", names))[:, ::-1].spec.predict(named), expected)
    labelled = make_pipeline(Preprocessor(xs.Recipe().center(), OTHER.wavelength), Ridge(1e-3))
    bagged = BaggingRegressor(labelled, 2, random_state=0).fit(OTHER.values, y)
    close(RAW[:, ::-1].spec.predict(bagged), bagged.predict(RAW.values))
    unknown = Ridge().fit(pd.DataFrame(OTHER.values, columns=list("abcdefghijklmnopqrst")), y)
    with pytest.warns(UserWarning, match="taken in order"):
        RAW.spec.predict(unknown)


@pytest.mark.parametrize("fitted_on", ["int16", "float32", "float64"])
@pytest.mark.parametrize("given", ["int16", "float32", "float64"])
def test_an_estimator_gets_the_number_type_it_was_fitted_on(fitted_on, given):
    from sklearn.cluster import KMeans
    from sklearn.preprocessing import StandardScaler

    counts = (1e4 * RAW).round()
    clusters = make_pipeline(StandardScaler(), KMeans(3, n_init=1, random_state=0))
    clusters.fit(counts.values.astype(fitted_on))
    assert counts.astype(given).spec.predict(clusters).values.tolist() == [*clusters[-1].labels_]
