"""A layout states everything, and a detected layout is right, refused or doubted aloud."""

import dataclasses
import io
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xspectra as xs

from .test_table_exports import KINDS, STACKED
from .test_table_layouts import LAYOUTS

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SOIL = "Survey\nplot;2019;1100;1102\n501;12,5;0,31;0,32\n502;8,0;0,41;0,43\n"
LAYOUT = xs.TableLayout(sep=";", decimal=",", lines="3-", columns="3-", axis=2, labels=1)


def stream(text):
    return io.BytesIO(text.encode())


def read(text, **options):
    return xs.read_table(stream(text), **options)


TEXTS = {f"layout, {name}": case[0] for name, case in LAYOUTS.items()}
TEXTS |= {f"export, {name}": case[0].replace("|", ",") for name, case in KINDS.items()}
TEXTS |= {f"block, {name}": text.replace("|", "\t") for name, text in STACKED.items()}


@pytest.mark.parametrize("name", TEXTS)
def test_the_pasted_layout_reads_what_detection_reads(name):
    options = {"block": 1} if name.startswith("block") else {}
    layout = xs.sniff_table(stream(TEXTS[name]), **options)
    pasted = eval(repr(layout), {"xs": xs})
    assert pasted == layout
    assert read(TEXTS[name], layout=pasted).identical(read(TEXTS[name], **options))


def test_a_layout_is_followed_where_detection_would_differ():
    soil = read(SOIL, layout=dataclasses.replace(LAYOUT, properties=2))
    assert soil.values.tolist() == [[0.31, 0.32], [0.41, 0.43]]
    assert (soil.sample.values.tolist(), soil["2019"].values.tolist()) == ([501, 502], [12.5, 8])
    turned = xs.TableLayout("columns", sep=";", decimal=",", lines=[3, 4], columns=4, axis=1)
    assert read(SOIL, layout=turned).to_series().to_dict() == {(0, 501): 0.32, (0, 502): 0.43}


def test_a_layout_serves_longer_files_and_folders(tmp_path):
    (tmp_path / "a.csv").write_text(SOIL)
    (tmp_path / "b.csv").write_text(SOIL + "503;1;0,5;0,6\n")
    assert xs.open_spectra(tmp_path, layout=LAYOUT).shape == (5, 2)


def test_a_layout_is_frozen_and_speaks():
    with pytest.raises(dataclasses.FrozenInstanceError):
        LAYOUT.axis = 1
    assert len({LAYOUT, dataclasses.replace(LAYOUT, lines=" 3- ")}) == 1
    assert "values in lines 3 to the end, columns 3 to the end" in str(LAYOUT)


def test_options_fill_a_layout_and_never_overrule_it():
    unstated = dataclasses.replace(LAYOUT, sep=None)
    assert read(SOIL, layout=unstated, sep=";", units="nm").wavelength.units == "nm"
    for options in ({"decimal": "."}, {"samples": "columns"}, {"skiprows": 1}):
        with pytest.raises(ValueError, match="already settles"):
            read(SOIL, layout=LAYOUT, **options)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"lines": "0-3"}, "from 1 upwards"),
        ({"columns": "4-2"}, "from 1 upwards"),
        ({"lines": "9-"}, "nothing in line 9-"),
        ({"columns": "3-7"}, "has 4 columns"),
        ({"sep": ","}, "line 3|separator"),
        ({"decimal": "."}, "decimal mark"),
        ({"labels": 3}, "both as values and as labels"),
        ({"lines": "2-"}, "line 2 both"),
        ({"orientation": "long", "axis": None}, "needs axis"),
    ],
)
def test_a_layout_that_does_not_fit_is_refused(fields, cause):
    with pytest.raises(ValueError, match=cause):
        read(SOIL, layout=dataclasses.replace(LAYOUT, **fields))


ORDINARY_AXES = {
    "nm": lambda count: 350 + np.arange(count),
    "2 nm": lambda count: 1100 + 2 * np.arange(count),
    "um": lambda count: np.round(0.4 + 0.01 * np.arange(count), 2),
    "cm-1": lambda count: np.round(4001.656 - 1.9285 * np.arange(count), 3),
}
AXES = ORDINARY_AXES | {
    "terahertz": lambda count: np.round(0.1 + 0.05 * np.arange(count), 2),
    "through zero": lambda count: -200 + 20 * np.arange(count),
    "negative": lambda count: -500.5 + 1.5 * np.arange(count),
    "satellite": lambda count: np.array([443, 490, 560, 665, 842, 1610, 2190]),
    "satellite, um": lambda count: np.array([0.443, 0.49, 0.56, 0.665, 0.842, 1.61, 2.19]),
}
TEXT_IDS = {
    "words": lambda count: [f"{'oak' if n % 2 else 'ash'} {'x' * n}y" for n in range(count)],
    "S01": lambda count: [f"S{n + 1:02}" for n in range(count)],
    "S101": lambda count: [f"S{n + 101}" for n in range(count)],
}
IDS = TEXT_IDS | {
    "none": lambda count: None,
    "from 0": lambda count: range(count),
    "from 1": lambda count: range(1, count + 1),
    "serial": lambda count: range(1001, 1001 + count),
    "sorted": lambda count: np.sort(np.random.default_rng(1).permutation(9000)[:count] + 100),
    "shuffled": lambda count: np.random.default_rng(2).permutation(9000)[:count] + 100,
}


def simulated(kind, shape):
    random = np.random.default_rng(3)
    smooth = 0.4 + 0.2 * np.sin(np.linspace(0, 6, shape[1]) + random.uniform(0, 3, (shape[0], 1)))
    noise = random.random(shape)
    counts = (6000 * smooth + 50 * noise).astype(int)
    return {"noise": noise.round(5), "smooth": smooth.round(5), "counts": counts}[kind]


def advised(message):
    """Each set of options that a message offers."""
    choices = re.findall(r"(?:\w+=(?:'\w+'|True|False)(?:, )?)+", message)
    return [eval(f"dict({choice})") for choice in choices]


def outcome(text, **options):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            return read(text, **options), " ".join(str(one.message) for one in said)
        except xs.FormatError as error:
            return None, str(error)


@settings(max_examples=300)
@given(
    axis=st.sampled_from(sorted(AXES)),
    ids=st.sampled_from(sorted(IDS)),
    count=st.sampled_from([1, 2, 3, 12, 40]),
    bands=st.sampled_from([10, 30]),
    kind=st.sampled_from(["noise", "smooth", "counts"]),
    in_columns=st.booleans(),
    has_corner=st.booleans(),
)
def test_no_table_is_misread_in_silence(axis, ids, count, bands, kind, in_columns, has_corner):
    positions = AXES[axis](bands)
    values, labels = simulated(kind, (count, len(positions))), IDS[ids](count)
    frame = pd.DataFrame(values, labels, positions)
    text = (frame.T if in_columns else frame).to_csv(
        index=in_columns or labels is not None,
        header=not in_columns or labels is not None,
        index_label=("Wavelength" if in_columns else "ID") if has_corner else None,
    )

    def is_right(spectra):
        has_axis = spectra is not None and "wavelength" in spectra.coords
        return (
            has_axis
            and np.array_equal(spectra, values)
            and np.array_equal(spectra.wavelength, positions)
        )

    spectra, message = outcome(text)
    if ids in TEXT_IDS and axis in ORDINARY_AXES:
        assert is_right(spectra) and not message
    if not is_right(spectra):
        assert any(is_right(outcome(text, **options)[0]) for options in advised(message))


@settings(max_examples=60)
@given(
    axis=st.sampled_from(sorted(AXES)),
    ids=st.sampled_from(sorted(IDS)),
    count=st.sampled_from([1, 3, 40]),
    kind=st.sampled_from(["noise", "smooth", "counts"]),
    units=st.sampled_from([None, "nm", "THz"]),
)
def test_our_own_files_read_back(tmp_path_factory, axis, ids, count, kind, units):
    positions, labels = AXES[axis](10), IDS[ids](count)
    coords = {} if labels is None else {"sample": np.array(labels)}
    spectra = xs.spectra(simulated(kind, (count, len(positions))), positions, coords=coords)
    spectra.wavelength.attrs.update({"units": units} if units else {})
    spectra.spec.to_csv(path := tmp_path_factory.getbasetemp() / "own.csv")
    assert not path.read_text().startswith('""')
    back = xs.read_table(path)
    assert back.equals(spectra)
    assert back.wavelength.attrs.get("units") == units


@pytest.mark.parametrize("header", ["", "V1,V2,V3\n", ",0,1,2\n", "0,1,2\n"])
def test_the_advice_on_a_missing_axis_keeps_the_values(header):
    first = "a," * header.startswith(",")
    text = f"{header}{first}0.31,0.12,0.53\n{first}0.24,0.65,0.16\n"
    spectra, message = outcome(text)
    assert "without an axis" in message
    assert spectra.values.tolist() == [[0.31, 0.12, 0.53], [0.24, 0.65, 0.16]]
    assert read(text, **advised(message)[0]).identical(spectra)


def test_columns_without_an_axis_all_come_back():
    values = simulated("smooth", (4, 30))
    text = pd.DataFrame(values.T).to_csv(index=False, header=False)
    np.testing.assert_array_equal(read(text, samples="columns", header=False), values)


def test_concentrations_may_label_the_columns():
    values = simulated("noise", (3, 30))
    text = pd.DataFrame(values.T, AXES["2 nm"](30), [0.5, 1.0, 1.5]).to_csv()
    np.testing.assert_array_equal(read(text, samples="columns"), values)


def test_a_second_axis_among_the_spectra_is_reported():
    frame = pd.DataFrame(simulated("noise", (2, 30)).T, AXES["nm"](30), ["a", "b"])
    frame.insert(0, "other", AXES["2 nm"](30))
    with pytest.warns(UserWarning, match="second axis"):
        read(frame.to_csv(index_label="nm"))
