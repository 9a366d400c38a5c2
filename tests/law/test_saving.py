"""`tail.save` and `ft.load`."""

import json
import math
import warnings
from pathlib import Path

import numpy as np
import pytest

import fartail as ft
from released import offer

with warnings.catch_warnings(action="ignore"):
    FITS = offer.fits()


def refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.json"


@pytest.mark.parametrize("name", FITS)
def test_a_loaded_fit_is_the_same_fit(name, path):
    FITS[name].save(path)
    json.loads(path.read_text(), parse_constant=refuse)
    loaded = ft.load(path)
    assert type(loaded) is type(FITS[name])
    assert json.dumps(loaded.to_dict()) == json.dumps(FITS[name].to_dict())
    assert offer.quantiles(loaded) == offer.quantiles(FITS[name])


@pytest.mark.parametrize("name", ["regression", "hill", "gpd", "moment"])
def test_the_printed_formula_gives_the_printed_answer(name, path):
    tail = ft.fit(offer.LOSSES, tail_index=name)
    tail.save(path)
    parameters = json.loads(path.read_text())["parameters"]
    assert parameters == tail.to_dict()["parameters"]
    formula = parameters["formula"].removeprefix("VaR = ").partition(", with")[0]
    names = vars(math) | parameters | {"t": math.log(parameters["edge"] / 0.001)}
    assert eval(formula, names) == pytest.approx(tail.estimate(ft.VaR(), 0.999).value, rel=1e-12)


def test_the_tail_alone_holds_no_other_loss(path):
    ft.fit(offer.LOSSES, k=50, keep_sample=False).save(path)
    text = path.read_text()
    assert sum(repr(loss) in text for loss in offer.LOSSES.tolist()) == 51


@pytest.mark.may_warn("constant")
def test_series_that_failed_and_their_names_are_kept(path):
    import pandas as pd

    frame = pd.DataFrame({("a", 1): offer.LOSSES, ("b", 2): 1.0})
    ft.fit(frame, errors="nan").save(path)
    loaded = ft.load(path)
    assert loaded.columns == (("a", 1), ("b", 2))
    assert np.isnan(loaded.estimate(ft.ES(), 0.99).value).tolist() == [False, True]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: text.replace('"n": 400', '"n": 401'), "damaged"),
        (lambda text: text.replace('"checksum"', '"sum"'), "damaged"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 2'), "Upgrade"),
        (lambda text: "[1]", "not a saved fit"),
    ],
)
def test_other_files_are_refused(spoil, message, path):
    FITS["hill"].save(path)
    path.write_text(spoil(path.read_text()))
    with pytest.raises(ValueError, match=message):
        ft.load(path)


def test_a_failed_write_leaves_the_old_file(path, monkeypatch):
    path.write_text("old")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space"):
        FITS["hill"].save(path)
    assert [each.read_text() for each in path.parent.iterdir()] == ["old"]


def test_a_stored_default_fit_keeps_its_answers():
    # The file holds the hazard table and not the prior, so a new prior needs a new kind of model.
    tail = ft.load(Path(offer.__file__).with_name("stored") / "0.2-fit.json")
    found = tail.estimate(ft.ES(), 0.995)
    expected = [12.04080, 5.82303, 163.82119]
    assert [found.value, found.low, found.high] == pytest.approx(expected, rel=1e-4)
