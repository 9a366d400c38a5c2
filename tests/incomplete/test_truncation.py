import pickle

import numpy as np
import pandas as pd
import pytest

import fartail as ft
from benches.coverage import incomplete as study
from benches.coverage import laws
from oracle import incomplete as oracle

_PAIRS = np.random.default_rng(0).random((2, 600)) ** [[-0.25], [-0.75]]
SEEN, LIMITS = _PAIRS[:, _PAIRS[0] <= _PAIRS[1]]


def test_medical_claims_truncated_by_each_other(dataset):
    claims = dataset("soa_medical").iloc[:-1, -1].to_numpy().reshape(-1, 2)
    losses, limits = claims[claims[:, 0] <= claims[:, 1]].T
    with pytest.warns(ft.TailWarning, match="heavier tail than their limits"):
        tail = ft.fit_truncated(losses, limits=limits, k=300, k_limits=200, tail_index="hill")
    assert tail.n == 19127
    index = tail.tail_index
    assert (index.value, index.standard_error) == pytest.approx(
        (1.538714075, 0.6662884473), rel=1e-9
    )


def test_equals_the_oracle():
    tail = ft.fit_truncated(SEEN, limits=LIMITS, k=60, k_limits=90, tail_index="hill")
    pairs = SEEN.tolist(), LIMITS.tolist()
    gamma = oracle.truncated_tail_index(*pairs, 60, 90)
    reach = oracle.truncated_survival(*pairs, tail.threshold) / 0.001
    assert tail.estimate(ft.VaR(), 0.999).value == pytest.approx(np.sort(SEEN)[-61] * reach**gamma)
    assert tail.exceedance_probability(1.2).value == pytest.approx(
        oracle.truncated_survival(*pairs, 1.2)
    )


def test_labels_missing_values_and_pickling():
    expected = ft.fit_truncated(SEEN, limits=LIMITS).estimate(ft.ES(), 0.999).value
    losses, limits = pd.Series([*SEEN, 50]), pd.Series([*LIMITS, np.nan])[::-1]
    tail = pickle.loads(pickle.dumps(ft.fit_truncated(losses, limits=limits, nan_policy="omit")))
    assert tail.estimate(ft.ES(), 0.999).value == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limits": SEEN / 2}, "above its limit"),
        ({"limits": 100}, "censored="),
        ({"limits": 0 * SEEN + 100}, "censored="),
        ({"limits": SEEN + 100}, "light-tailed or related"),
        ({"limits": np.r_[np.nan, LIMITS[1:]]}, "missing"),
        ({"limits": np.c_[LIMITS, LIMITS]}, "not tables"),
        ({"k_limits": 10**6}, "In limits=: k must be"),
        ({"tail_index": "gpd"}, "not available"),
        ({"interval": "bootstrap"}, "not available"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        ft.fit_truncated(SEEN, **{"limits": LIMITS, **options})


@pytest.mark.parametrize(
    ("law", "name"), [(laws.pareto(1 / 3), "hill"), (laws.folded_student(3), "auto")]
)
def test_bias_and_coverage(law, name):
    refused, grades = study.truncated(law, study.random(0.1), 2000, 100, tail_index=name)
    assert refused == 0
    for graded in grades.values():
        assert graded.coverage >= 0.89
        assert graded.ratio == pytest.approx(1, abs=0.1)
