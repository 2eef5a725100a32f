"""scikit-learn's estimators, run over spectra."""

import numpy as np
import pandas as pd
import pytest
from sklearn.cross_decomposition import PLSRegression
from sklearn.exceptions import NotFittedError
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

import xspectra as xs
from tests.support import no_compute
from xspectra.sklearn import Preprocessor

from .simulate import as_cube, close, mixtures

RAW, NEW = mixtures(40), mixtures(24, seed=1)
FAT = RAW.fat.values


@pytest.mark.parametrize(
    ("estimator", "y"),
    [
        (Ridge(), FAT),
        (PLSRegression(3), FAT[:, None]),
        (PLSRegression(3), np.column_stack([FAT, FAT**2])),
        (DecisionTreeClassifier(), (FAT > 5) * 7),
        (
            make_pipeline(StandardScaler(), DecisionTreeClassifier()),
            np.where(FAT > 5, "rich", "lean"),
        ),
    ],
)
def test_a_masked_cube(estimator, y):
    expected = estimator.fit(RAW.values, y).predict(NEW.values).reshape(24, -1)
    cube = as_cube(NEW, 4).copy()
    cube[0], cube[1, 0, 5] = np.nan, np.inf
    with no_compute():
        lazy = cube.transpose("wavelength", ...).chunk(y=1, wavelength=20).spec.predict(estimator)
    for result in (cube.spec.predict(estimator), lazy):
        assert result.dims == ("y", "x", "output")[: 1 + expected.shape[1]]
        assert result.x.equals(cube.x)
        values = result.values.reshape(24, -1)
        assert pd.isna(values[:7]).all()
        assert values[7:].ravel().tolist() == pytest.approx(expected[7:].ravel().tolist())


def test_bands_are_matched_by_label_where_the_estimator_knows_them():
    frame = RAW[:, 3:].to_pandas().rename(columns=str)
    ridge = Ridge().fit(frame, FAT)
    pipeline = make_pipeline(Preprocessor(xs.Recipe().msc()), Ridge()).fit(RAW[:, 3:], FAT)
    for estimator, given in [(ridge, frame), (pipeline, RAW[:, 3:])]:
        close(RAW[:, ::-1].spec.predict(estimator), estimator.predict(given))
        close(RAW[0].spec.predict(estimator), estimator.predict(given)[0])
        with no_compute(), pytest.raises(ValueError, match="resample"):
            RAW[:, :30].chunk().spec.predict(estimator)


def test_a_pipeline_may_drop_or_fill_missing_bands():
    patchy = NEW.copy()
    patchy[:, 0], patchy[2, 9] = np.nan, np.nan
    cropping = make_pipeline(Preprocessor(xs.Recipe().crop(1004, None)), Ridge()).fit(RAW, FAT)
    close(
        patchy.spec.predict(cropping), np.where(np.arange(24) == 2, np.nan, cropping.predict(NEW))
    )
    filling = make_pipeline(SimpleImputer(), Ridge()).fit(RAW.values, FAT)
    close(patchy.spec.predict(filling), filling.predict(patchy.values))
    with pytest.warns(UserWarning, match="none is predicted"):
        assert patchy.spec.predict(Ridge().fit(RAW.values, FAT)).isnull().all()


def test_a_pipeline_sees_each_spectrum_s_join():
    spectra = RAW.assign_coords(splice1=("sample", np.resize([1040.0, 1080.0], 40)))
    spectra = spectra + 0.2 * (spectra.wavelength <= spectra.splice1)
    splicing = Preprocessor(xs.Recipe().splice_correction(bands=3))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("xspectra._transforms.splice._USUAL_JOINS_NM", (1060.0,))
        pipeline = make_pipeline(splicing, Ridge()).fit(spectra, FAT)
    close(spectra.chunk(sample=7).spec.predict(pipeline), pipeline.predict(spectra))


def test_mistakes_fail_at_the_call():
    lazy, model = NEW.chunk(), RAW.spec.calibrate("fat")
    with no_compute():
        for estimator, error, message in [
            (Ridge(), NotFittedError, "fit"),
            (Ridge, TypeError, "estimator"),
            (StandardScaler(), TypeError, "predict method"),
            (model, TypeError, r"model\.predict"),
            (Ridge().fit(RAW.values[:, 1:], FAT), ValueError, "39 bands"),
        ]:
            with pytest.raises(error, match=message):
                lazy.spec.predict(estimator)
