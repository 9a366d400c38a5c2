"""Groups of very uneven size are computed in bands, which must change no answer."""

import pickle
import tracemalloc

import numpy as np
import pytest

import fartail as ft
from fartail._samples import bands, groups

RNG = np.random.default_rng(0)
SIZES = np.r_[2000, 200, 2, RNG.integers(30, 60, 9)]
LABELS = RNG.permutation(np.repeat(RNG.permutation(len(SIZES)), SIZES))
X = np.minimum(RNG.pareto(3, len(LABELS)) + 1, 19)
QUIET = {"errors": "nan", "on_warning": "ignore"}
OPTIONS = {
    "plain": {},
    "weights": {"weights": RNG.uniform(1, 3, len(X))},
    "censored in one band": {"censored": (X > 5) & (SIZES.max() == np.bincount(LABELS)[LABELS])},
    "reported": {"reported_above": np.where(X > 1.2, RNG.choice([1, 1.2], len(X)), 1)},
    "maximum": {"maximum": 20},
    "prices": {"kind": "prices"},
    "serial regression": {"dependence": "serial", "tail_index": "regression"},
    "cut gpd": {"tail_index": "gpd", "maximum": 20},
    "an index for each": {
        "tail_index": ft.fit(X, by=LABELS, tail_index="hill", **QUIET).tail_index
    },
}


def band_everything(monkeypatch):
    monkeypatch.setattr(bands, "_FEW_CELLS", 0)
    monkeypatch.setattr(groups, "_PLAIN_WASTE", 1)


def answers(tail):
    found = [
        tail.estimate(ft.ES(), [0.5, 0.999]),
        tail.exceedance_probability([1.1, 9]),
        tail.layer_premium(1.1, 3),
        tail.tail_index,
    ]
    numbers = [getattr(each, name) for each in found for name in ("value", "low", "high")]
    numbers += [tail.k, tail.threshold, tail.distribution.isf(0.6), tail.distribution.mean()]
    return np.vstack(numbers), {each[:2] for each in found[0].issues}


@pytest.mark.parametrize("name", OPTIONS)
def test_bands_change_no_answer(name, monkeypatch, tmp_path):
    options = {"by": LABELS, **OPTIONS[name], **QUIET}
    expected, issues = answers(ft.fit(X, **options))
    band_everything(monkeypatch)
    tail = ft.fit(X, **options)
    assert len(tail._fit.bands) > 2
    tail.save(tmp_path / "fit.json")
    for each in (tail, ft.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(tail))):
        found, said = answers(each)
        np.testing.assert_allclose(found, expected, rtol=1e-6)
        assert said == issues


def test_bands_serve_every_kind_of_question(monkeypatch):
    def found():
        tail = ft.fit(X, by=LABELS, **QUIET)
        alone = ft.fit(X, by=LABELS, keep_sample=False, **OPTIONS["weights"], **QUIET)
        return [
            ft.empirical(X, ft.ES(), 0.8, by=LABELS, **OPTIONS["weights"], **QUIET),
            tail.estimate(ft.Expectile(), 0.999, method="direct").high,
            alone.estimate(ft.VaR(), 0.999).high,
        ]

    expected = found()
    band_everything(monkeypatch)
    np.testing.assert_allclose(found(), expected, rtol=1e-6)
    options = {"by": LABELS, "tail_index": "hill", "rng": 1, **QUIET}
    own, drawn = (
        ft.estimate(X, ft.VaR(), 0.99, interval=each, **options) for each in ("auto", "bootstrap")
    )
    assert np.nanmedian(drawn.low / own.low) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("name", ["weights", "maximum", "kind"])
def test_memory_follows_the_rows(name):
    labels = np.r_[np.zeros(200_000, int), np.arange(10_000) % 500 + 1]
    x = np.random.default_rng(1).lognormal(size=len(labels))
    option = {"weights": 1 + labels % 2 * x, "maximum": 1e4, "kind": "prices"}[name]
    tracemalloc.start()
    found = ft.estimate(x, ft.VaR(), 0.9, by=labels, **{name: option}, **QUIET)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.isfinite(found.value).all()
    # One padded matrix alone would take 800 MB.
    assert peak < 2e8


def test_requests_beyond_any_use_are_refused_with_the_limit():
    panel, levels = np.ones((20, 10_000)) * np.arange(20)[:, None], np.linspace(0.9, 0.99, 10_000)
    for call in (
        lambda: ft.estimate(panel, ft.ES(), levels),
        lambda: ft.empirical(panel, ft.ES(), levels),
        lambda: ft.estimate(panel, ft.ES(), levels[:20], interval="bootstrap"),
        lambda: ft.rolling(np.tile(X, 2), ft.ES(), levels, window=500),
        lambda: ft.estimate_path(X, ft.ES(), 0.99, k=range(5, 10**10)),
    ):
        with pytest.raises(ValueError, match="and the limit is"):
            call()
