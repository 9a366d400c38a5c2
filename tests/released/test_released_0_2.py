"""What version 0.2 offered, stored and answered still holds."""

import json
import lzma
import pickle
import pickletools

import numpy as np
import pytest

import fartail as ft
from fartail._models import prior
from released import offer, offer_0_2
from released.test_released import STORED, assert_accepted, assert_holds

SAID = json.loads(lzma.decompress((STORED / "0.2.json.xz").read_bytes()))
#: Their upper limits for a likelihood fit now lean as that of its VaR does.
LEANING = ("probability", "premium")
#: It was NaN for a law that is all at its maximum, and such draws were left out.
CORRECTED = {("atom", "TailLpMedian(p=1.5)"), ("maximum", "TailLpMedian(p=1.5)")}


@pytest.fixture(scope="module")
def kept():
    return pickle.loads(lzma.decompress((STORED / "0.2.pickle.xz").read_bytes()))


@pytest.fixture(scope="module")
def fits():
    with offer.quietly():
        return offer_0_2.fits()


def as_json(result):
    return json.loads(json.dumps(result.to_dict()))


#: Version 0.2 let an upper limit of an extremile exceed these.
MAXIMA = {"maximum": 12, "maximum hill": 12, "atom": 3}


def assert_same_answers(tail, name):
    with offer.quietly():
        found = offer_0_2.answers(tail)
    for question, said in SAID["answers"][name].items():
        numbers = said
        count = 6 if "gpd" in name and question in LEANING else None
        if (name, question) not in CORRECTED:
            if question == "Extremile()" and name in MAXIMA:
                numbers = [min(each, MAXIMA[name]) for each in numbers]
            expected = pytest.approx(numbers[:count], rel=1e-6, nan_ok=True)
            assert found[question][:count] == expected, question


def test_every_call_and_flag_is_still_accepted():
    assert_accepted(offer_0_2.signatures(), SAID["signatures"])
    for command, flags in SAID["flags"].items():
        assert set(flags) <= set(offer.flags()[command])


@pytest.mark.parametrize("kind", ["fits", "years", "results"])
def test_every_output_key_remains(kind):
    with offer.quietly():
        for name, each in getattr(offer_0_2, kind)().items():
            assert_holds(as_json(each), SAID[kind][name], same_values=False)


@pytest.mark.parametrize("name", SAID["fits"])
def test_a_fit_keeps_its_numbers(fits, name):
    assert_same_answers(fits[name], name)


@pytest.mark.parametrize("name", SAID["fits"])
def test_a_stored_fit_keeps_its_numbers_under_another_prior(kept, name, tmp_path, monkeypatch):
    monkeypatch.setattr(prior, "PRIOR", prior.PRIOR._replace(name="other", memory=3.0, seed=1))
    path = tmp_path / "fit.json"
    path.write_text(SAID["files"][name], "utf-8")
    pickled = pickle.loads(pickle.dumps(kept["fits"][name]))
    assert_holds(pickled.to_dict(), SAID["fits"][name])
    assert_same_answers(pickled, name)
    with offer.quietly():
        found = offer_0_2.three(ft.load(path).estimate(ft.ES(), [0.99, 0.9999]))
    assert found == pytest.approx(SAID["answers"][name]["ES()"], rel=1e-6)


@pytest.mark.parametrize("kind", ["years", "results"])
def test_pickled_results_are_whole(kept, kind):
    for name, result in kept[kind].items():
        for each in result, pickle.loads(pickle.dumps(result)):
            assert_holds(as_json(each), SAID[kind][name])
            with offer.quietly():
                assert repr(each)


def test_a_pickled_year_gives_its_total(kept):
    for name, year in kept["years"].items():
        with offer.quietly():
            total = year.total(200).value
        # The simulation of version 0.2 put a net total 0.6% too high.
        tolerance = 0.01 if name == "net" else 0.001
        assert total == pytest.approx(SAID["totals"][name][0], rel=tolerance), name


def test_a_pickled_distribution_gives_its_numbers(kept):
    for name, law in kept["distributions"].items():
        assert [law.mean(), law.isf(0.01)] == pytest.approx(SAID["distributions"][name]), name
    assert np.all(kept["distributions"]["fitted"].rvs((5, 2), 0, uncertainty=True) >= 1)


def test_pickled_settings_are_whole(kept):
    assert list(map(repr, kept["settings"])) == SAID["settings"]
    assert kept["settings"][-1].factor(0.25) == pytest.approx(2)


def test_new_pickles_name_nothing_private(kept):
    made = [kept[kind] for kind in ("fits", "years", "results", "settings")]
    made.append(kept["years"]["rate"].distribution)
    texts = {each for _, each, _ in pickletools.genops(pickle.dumps(made)) if type(each) is str}
    named = {each for each in texts if each.startswith("fartail.")}
    assert named == {"fartail._stored"}
