"""Answers refuse nonsense, options are the same everywhere, and weights join the plain path."""

import inspect
import pickle

import numpy as np
import pytest

import fartail as ft
from fartail._base.answers import NonsenseError
from fartail._models import prior

CLAIMS = np.random.default_rng(0).pareto(3, 300) + 1
#: They compute nothing that could warn, or only gather what others have warned of.
SILENT = {"compare", "load", "matching_level"}


def three(found):
    return np.array([found.value, found.low, found.high])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"value": np.nan}, "NaN"),
        ({"high": np.array([0.5, np.nan])}, "NaN"),
        ({"low": 0.9}, "outside its interval"),
        ({"high": 1.5}, r"outside \[0, 1\]"),
    ],
)
def test_an_answer_refuses_nonsense(changes, words):
    sound = ft.fit(CLAIMS).exceedance_probability(3)
    assert type(sound)(**vars(sound)).value == sound.value
    with pytest.raises(NonsenseError, match=words):
        type(sound)(**vars(sound) | changes)


def test_every_function_takes_on_warning():
    functions = {
        name: getattr(space, name) for space in (ft, ft.multivariate) for name in space.__all__
    }
    functions["grid"] = ft.backtests.grid
    lacking = {
        name
        for name, each in functions.items()
        if inspect.isfunction(each) and "on_warning" not in inspect.signature(each).parameters
    }
    assert lacking == SILENT


HEAVY = np.random.default_rng(0).pareto(0.8, (400, 2)) + 1


@pytest.mark.parametrize(
    "call",
    [
        lambda **given: ft.estimate_path(CLAIMS, ft.VaR(), 0.1, k=[50], **given),
        lambda **given: ft.extremal_index(np.sort(CLAIMS), errors="nan", **given),
        lambda **given: ft.tail_index_path(np.c_[CLAIMS, -CLAIMS], errors="nan", **given),
        lambda **given: ft.fit_conditional(CLAIMS, given=np.arange(300), at=999, **given),
        lambda **given: ft.joint_tail_moments(HEAVY, **given),
        lambda **given: ft.tail_dependence(np.log(HEAVY).round(), k=200, **given),
        lambda **given: ft.marginal_expected_shortfall(
            HEAVY[:, 0], given=HEAVY[:, 1], level=0.99, **given
        ),
        lambda **given: ft.multivariate.max_characteristic(HEAVY, [1, 1], **given),
        lambda **given: ft.annual(ft.fit(CLAIMS), per_year=3, **given).total(1e9),
    ],
)
def test_on_warning_is_honoured(call):
    assert call(on_warning="ignore").issues
    with pytest.raises(ft.TailWarning):
        call(on_warning="raise")


def test_an_option_that_a_function_lacks_is_refused():
    with pytest.raises(TypeError, match=r"empirical\(\) got an unexpected keyword argument 'k'"):
        ft.empirical(CLAIMS, ft.ES(), 0.99, k=5)


@pytest.mark.parametrize("tail_index", ["auto", "hill", "gpd", "moment"])
@pytest.mark.parametrize("measure", [ft.VaR(), ft.ES()])
def test_a_slight_weight_changes_no_limit(tail_index, measure):
    weights = np.r_[1 + 1e-9, np.ones(299)]
    plain, weighted = (
        three(ft.estimate(CLAIMS, measure, 0.999, tail_index=tail_index, weights=each))
        for each in (None, weights)
    )
    # The default's draws are computed in single precision.
    assert weighted == pytest.approx(plain, rel=1e-3 if tail_index == "auto" else 1e-5)


@pytest.mark.parametrize("options", [{}, {"maximum": 30}, {"interval": "bootstrap", "rng": 1}])
def test_a_saved_fit_keeps_the_prior_that_it_had(options, tmp_path, monkeypatch):
    shipped = three(ft.estimate(CLAIMS, ft.ES(), 0.999, **options))
    with monkeypatch.context() as patch:
        patch.setattr(prior, "PRIOR", prior.PRIOR._replace(name="other", memory=4.0, seed=1))
        tail = ft.fit(CLAIMS, **options)
        expected = three(tail.estimate(ft.ES(), 0.999))
        tail.save(tmp_path / "fit.json")
        pickled = pickle.dumps(tail)
    assert expected != pytest.approx(shipped, rel=1e-3)
    for opened in ft.load(tmp_path / "fit.json"), pickle.loads(pickled):
        assert three(opened.estimate(ft.ES(), 0.999)).tolist() == expected.tolist()
