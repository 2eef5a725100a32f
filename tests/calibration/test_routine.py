"""Validation on new samples, its report, and the correction of bias and slope."""

import re
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import xspectra as xs
from tests.support import SHARED, needs_shared

from .simulate import close, mixtures


def new_samples(count, seed):
    return mixtures(count, 20, seed).assign_coords(sample=[f"n{n}" for n in range(count)])


RAW, NEW = mixtures(60, 20), new_samples(30, 1)
MODEL = RAW.spec.snv().spec.calibrate("fat")


@pytest.mark.parametrize(
    ("change", "passed"),
    [
        (lambda y: y, [True, True, True]),
        (lambda y: y + 2, [False, True, True]),
        (lambda y: 5 + 1.6 * (y - 5), [True, False, False]),
    ],
)
def test_the_tests_equal_scipys(change, passed):
    observed, predicted = change(NEW.fat.values), MODEL.predict(NEW).fat.values
    tests, errors = MODEL.validate(NEW, observed).tests, predicted - observed
    interval = stats.ttest_1samp(errors, 0).confidence_interval(0.95)
    line = stats.linregress(predicted, observed)
    cv_errors = (MODEL.cv.predicted - MODEL.cv.observed).values
    limits = [
        (interval.high - interval.low) / 2,
        stats.t.ppf(0.975, 28) * line.stderr,
        cv_errors.std(ddof=1) * np.sqrt(stats.f.ppf(0.95, 29, 59)),
    ]
    close(tests["value"], [errors.mean(), line.slope, errors.std(ddof=1)])
    close(tests["limit"], limits)
    assert tests["passed"].tolist() == passed


def troubled():
    spectra = NEW.assign_coords(
        sample=["<script>alert(1)</script>", "a&b", *NEW["sample"].values[2:]]
    )
    spectra = spectra.copy(deep=True)
    spectra[1, 4], spectra.fat[5] = np.nan, np.nan
    spectra.fat[0] += 9
    return spectra


def test_every_sample_has_a_row_in_the_order_given():
    spectra = troubled()
    report, result = MODEL.validate(spectra), MODEL.predict(spectra)
    samples = report.samples
    assert samples.index.tolist() == spectra["sample"].values.tolist()
    assert np.flatnonzero(samples["beyond_3_sep"]).tolist() == [0]
    reasons = samples["left_out"][samples["left_out"] != ""].to_dict()
    assert reasons == {"a&b": "the spectrum lacks a band", "n5": "no reference value"}
    inside = (result.lower <= result.source_fat) & (result.source_fat <= result.upper)
    close(report.scores, [*MODEL.score(spectra), inside.sum() / 28, result.outlier.sum() / 28])
    chart = report.plot().axes[2]
    levels = sorted(line.get_ydata()[0] for line in chart.lines[1:])
    close(levels, np.array([-3, -2, 0, 2, 3]) * report.scores["sep"])
    plt.close("all")


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data + "\n"


def test_the_report_is_one_page_in_which_labels_stay_text(tmp_path):
    name = "<i>fat</i> $_$ 脂"
    model = RAW.rename(fat=name).spec.snv().spec.calibrate(name)
    model.validate(troubled().rename(fat=name)[:18]).to_html(tmp_path / "report.html")
    model.to_netcdf(tmp_path / "model.nc")
    page = Page((tmp_path / "report.html").read_text("utf-8"))
    assert page.tags.isdisjoint({"script", "i", "link"})
    assert [link[:22] for link in page.links] == ["data:image/png;base64,"]
    for text in (name, "<script>alert(1)</script>", "a&b\nthe spectrum lacks", "snv()", "are weak"):
        assert text in page.text
    assert re.search("[0-9a-f]{64}", page.text)[0].encode() in (tmp_path / "model.nc").read_bytes()
    assert not plt.get_fignums()


def test_samples_that_took_part_are_reported(tmp_path):
    rescanned = RAW[:5] + 0.001 * np.sin(np.arange(20))
    RAW[:5].drop_vars("sample").round(7).spec.to_csv(tmp_path / "renamed.csv")
    for spectra in (rescanned, xs.open_spectra(tmp_path / "renamed.csv"), RAW[:5].spec.snv()):
        with pytest.warns(UserWarning, match="5 of these samples took part"):
            MODEL.validate(spectra)
    with pytest.warns(UserWarning, match="30 of these samples took part"):
        MODEL.adjust(NEW).validate(NEW)
    MODEL.validate(mixtures(30, 20, seed=3))  # other samples under the same labels


def test_a_heading_in_every_file_is_no_sample_name(tmp_path):
    """Rounded reference values recur, and the files' own label is always the same."""
    library = RAW.assign_coords(fat=RAW.fat.round())
    for name, values in zip(library["sample"].values, library.values, strict=True):
        rows = [f"{1100 + 2 * band},{value}" for band, value in enumerate(values)]
        (tmp_path / f"{name}.csv").write_text("\n".join(["Wavelength (nm),Absorbance", *rows, ""]))
    scans = xs.open_spectra(tmp_path).spec.join(library.fat.to_series())
    assert set(scans.id.values) == {"Absorbance"}
    scans.spec.classify(np.where(scans.fat > scans.fat.median(), "fat", "lean"))
    validation = scans[:40].spec.calibrate("fat").validate(scans[40:])
    assert not validation.samples["in_calibration"].any()


@pytest.mark.parametrize("blank", ["", None])
def test_blank_ids_are_no_replicates_but_the_others_still_are(blank):
    fat, ids = RAW.fat.values.copy(), RAW["sample"].values.astype(object)
    fat[:6], ids[:6] = fat[0], blank
    fat[11], ids[11] = fat[10], ids[10]
    with pytest.warns(UserWarning, match="^2 spectra share their 'id'"):
        RAW.assign_coords(id=("sample", ids)).spec.calibrate(fat)


@pytest.mark.parametrize("slope", [False, True])
def test_adjusting_fits_a_line_and_rescales_the_interval(slope, tmp_path):
    def elsewhere(spectra):
        return spectra.assign_coords(fat=3 + (1.4 if slope else 1) * spectra.fat)

    known, later = elsewhere(NEW), elsewhere(new_samples(400, 2))
    MODEL.adjust(known, slope=slope).to_netcdf(tmp_path / "model.nc")
    model = xs.open_calibration(tmp_path / "model.nc")
    x, y = MODEL.predict(known).fat.values, known.fat.values

    def line(x, y):
        return np.polyfit(x, y, 1) if slope else [1, np.mean(y - x)]

    result = model.predict(known)
    close(result.fat, np.polyval(line(x, y), x))
    close(known.spec.snv().values @ model.coefficients.values + model.intercept, result.fat)
    left_out = [np.polyval(line(np.delete(x, n), np.delete(y, n)), x[n]) for n in range(30)]
    ratios = np.sort(np.abs(left_out - y) / (result.upper - result.fat).values)
    assert ratios[27] == pytest.approx(1)  # the 0.9 × 31 / 30 quantile, the higher one
    assert abs(model.validate(later).scores["coverage"] - 0.9) < 0.08
    assert "from 30 samples" in repr(model) and "adjusted" not in repr(MODEL)
    close(model.adjust(known, slope=slope).predict(later).fat, model.predict(later).fat)


def test_several_properties(tmp_path):
    model = RAW.assign_coords(oil=RAW.fat / 2).spec.calibrate(["fat", "oil"])
    spectra = NEW.assign_coords(oil=NEW.fat / 2 + 4)
    report = model.validate(spectra)
    assert report.tests.loc["oil"].equals(model["oil"].validate(spectra).tests)
    assert report.tests["passed"].xs("bias", level=1).tolist() == [True, False]
    assert report["oil"].samples.equals(report.samples.loc["oil"])
    close(model.adjust(spectra).score(spectra)["bias"] + 1, [1, 1])
    assert repr(report).count("FAILED") == 1


def test_too_few_samples(tmp_path):
    with pytest.raises(ValueError, match="at least 3"):
        MODEL.validate(NEW[:2])
    with pytest.warns(UserWarning, match="too few for an interval of 90 %"):
        MODEL.adjust(NEW[:5])
    with pytest.raises(ValueError, match="rise with their predictions"):
        MODEL.adjust(NEW, -NEW.fat.values, slope=True)
    with pytest.raises(ValueError, match=r"\.html"):
        MODEL.validate(NEW).to_html(tmp_path / "model.nc")


@needs_shared
def test_corn_of_another_instrument_is_flagged_and_can_be_adjusted_for():
    m5, mp5 = (
        xs.open_spectra(SHARED / "data" / "benchmarks" / f"corn_{n}.nc") for n in ("m5", "mp5")
    )
    model = m5[m5.train == 1].spec.calibrate("protein")
    assert model.predict(mp5).outlier.all()
    test = mp5[mp5.train == 1]
    scores = model.adjust(mp5[mp5.train == 0]).validate(test).scores
    assert scores["rmse"] < 1.25 * model.score(test)["sep"]
    assert scores["coverage"] > 0.8
