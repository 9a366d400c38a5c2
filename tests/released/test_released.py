"""Programs written against a release keep working, and what it stored still opens."""

import json
import lzma
import pickle
from pathlib import Path

import numpy as np
import pytest

import fartail as ft
from fartail._base.results import strict
from released import offer

STORED = Path(__file__).parent / "stored"
SAID = json.loads(lzma.decompress((STORED / "0.1.json.xz").read_bytes()))


@pytest.fixture(scope="module")
def kept():
    return pickle.loads(lzma.decompress((STORED / "0.1.pickle.xz").read_bytes()))


def assert_holds(new, old, same_values=True):
    """`new` has every key of `old`, at any depth. Notes are prose, and may be reworded."""
    if isinstance(old, dict):
        assert set(old) <= set(new)
        for key in set(old) - {"notes", "version"}:
            assert_holds(new[key], old[key], same_values)
    elif same_values:
        assert json.dumps(new, allow_nan=False) == json.dumps(strict(old))


def assert_accepted(current, released):
    for name, old in released.items():
        new = current[name]
        by_position = [each[0] for each in old if each[1]]
        assert [each[0] for each in new if each[1]][: len(by_position)] == by_position, name
        assert {each[0] for each in old} <= {each[0] for each in new}, name
        if old:
            assert {each[0] for each in new if each[2]} <= {each[0] for each in old if each[2]}, (
                name
            )


def test_every_call_is_still_accepted():
    assert_accepted(offer.signatures(), SAID["signatures"])


def test_every_flag_remains():
    current = offer.flags()
    for command, flags in SAID["flags"].items():
        assert set(flags) <= set(current[command])


@pytest.mark.parametrize("kind", ["fits", "results"])
def test_every_output_key_remains(kind):
    for name, each in getattr(offer, kind)().items():
        assert_holds(each.to_dict(), SAID[kind][name], same_values=False)


@pytest.mark.may_warn("unidentified-bias")
def test_the_published_estimators_keep_their_values():
    current = offer.published()
    for name, numbers in SAID["published"].items():
        assert current[name] == pytest.approx(numbers, rel=1e-7), name


@pytest.mark.may_warn("light-tail")
def test_quantiles_keep_their_values():
    fits = offer.fits("regression")
    del fits["censored"]  # it has the new default, since the regression is for complete samples
    for name, tail in fits.items():
        # The interval of the GPD fit was too narrow, and is corrected.
        kept = len(offer.LEVELS) if name == "gpd" else None
        expected = SAID["quantiles"][name][:kept]
        assert offer.quantiles(tail)[:kept] == pytest.approx(expected, rel=1e-7), name


@pytest.mark.parametrize("name", SAID["fits"])
def test_a_pickled_fit_gives_its_numbers(kept, name):
    tail = pickle.loads(pickle.dumps(kept["fits"][name]))
    assert isinstance(tail, ft.Tail)
    assert_holds(tail.to_dict(), SAID["fits"][name])
    assert offer.quantiles(tail) == pytest.approx(SAID["quantiles"][name], rel=1e-7)
    assert np.all(tail.estimate(ft.ES(), 0.999).value > tail.estimate(ft.VaR(), 0.999).value)


@pytest.mark.parametrize("name", SAID["results"])
def test_a_pickled_result_is_whole(kept, name):
    result = kept["results"][name]
    assert_holds(result.to_dict(), SAID["results"][name])
    assert repr(result)


def test_pickled_settings_are_whole(kept):
    assert list(map(repr, kept["settings"])) == SAID["settings"]
    assert kept["settings"] == offer.settings()
