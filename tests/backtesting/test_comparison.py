"""`ft.compare`, and forecasts that are missing."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fartail as ft

DESKS = pd.DataFrame(np.random.default_rng(0).standard_t(4, (3000, 2)) * [1, 2], columns=["a", "b"])
TRUE = stats.t.ppf(0.99, 4)


def test_each_desk_has_its_own_ranking():
    sizes = {"narrow": TRUE, "near": 1.001 * TRUE, "wide": 2 * TRUE}
    tests = {
        name: ft.backtest(DESKS, ft.VaR(), 0.99, forecasts=0 * DESKS + size)
        for name, size in sizes.items()
    }
    comparison = ft.compare(tests)
    frame = comparison.to_frame().set_index(["column", "model"])
    assert frame["worse_than_best"]["a"].to_dict() == {"narrow": False, "near": False, "wide": True}
    assert frame["rank"]["b"].to_dict() == {"wide": 1, "near": 2, "narrow": 3}
    assert frame["traffic_light"]["b", "narrow"] == "red"
    assert frame["violations"]["a", "narrow"] == np.sum(DESKS["a"] > TRUE)
    json.dumps(comparison.to_dict(), allow_nan=False)


def test_other_losses_cannot_be_compared():
    tests = {name: ft.backtest(DESKS[name], ft.VaR(), 0.99, forecasts=TRUE) for name in DESKS}
    with pytest.raises(ValueError, match="losses"):
        ft.compare(tests)


def test_blanking_forecasts_gives_no_false_comfort():
    losses, forecasts = np.zeros(250), np.ones(250)
    losses[100:120:2], forecasts[100:120] = 2, np.nan
    options = {"forecasts": forecasts, "nan_policy": "omit"}
    with pytest.warns(ft.TailWarning, match='20 days.*missing="violation"'):
        assert ft.backtest(losses, ft.VaR(), 0.99, **options).traffic_light.zone == "green"
    strict = ft.backtest(losses, ft.VaR(), 0.99, missing="violation", **options)
    assert (strict.violations, strict.days, strict.traffic_light.zone) == (20, 250, "red")
