"""What version 0.2 added to `offer.py`. Run this file with that release installed to record it:

PYTHONPATH=tests python -m released.offer_0_2 tests/released/stored/0.2
"""

import inspect
import json
import lzma
import pickle
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import fartail as ft
from released import offer
from released.offer import CLAIMS, LOSSES, PANEL

YEARS = 2015 + np.arange(400) % 8
WEIGHTS = 1.0 + np.arange(400) % 3
LAYER = ft.Layer(2, 3, reinstatements=[1.0, 0.5])
MEASURES = [
    ft.VaR(), ft.ES(), ft.Expectile(), ft.ExpectileES(), ft.Extremile(), ft.LpQuantile(1.4),
    ft.TailLpMedian(1.5), ft.StopLoss(), ft.TailVariance(), ft.MeanBeyondExpectile(),
    ft.distortions.Wang(0.6), ft.Finite(ft.ES()),
]  # fmt: skip


def signatures():
    """Those of `offer.py`, and of every public method and attribute of every public class."""
    found = offer.signatures()
    for name in ft.multivariate.__all__:
        found[f"multivariate.{name}"] = offer.parameters(getattr(ft.multivariate, name))
    for owner in ft.__all__:
        if not inspect.isclass(kind := getattr(ft, owner)):
            continue
        for name, member in inspect.getmembers(kind):
            if name.startswith("_") or hasattr(tuple, name) or hasattr(Exception, name):
                continue
            found[f"{owner}.{name}"] = offer.parameters(member) if callable(member) else []
    return found


def fits():
    claims, capped = CLAIMS[0], np.minimum(CLAIMS[0], 3)
    return offer.fits() | {
        "regression": ft.fit(LOSSES, tail_index="regression"),
        "bootstrap": ft.fit(claims, interval="bootstrap", rng=1),
        "weighted": ft.fit(claims, weights=WEIGHTS),
        "weighted tail alone": ft.fit(claims, weights=WEIGHTS, keep_sample=False),
        "reported": ft.fit(claims, reported_above=np.minimum(claims, 1 + WEIGHTS / 10)),
        "maximum": ft.fit(claims, maximum=12),
        "maximum hill": ft.fit(claims, maximum=12, tail_index="hill"),
        "atom": ft.fit(capped, maximum=3),
        "censored gpd": ft.fit(capped, censored=capped == 3, tail_index="gpd"),
        "groups": ft.fit(claims, by=YEARS % 3),
        "frame": ft.fit(pd.DataFrame(PANEL, columns=["a", "b"])),
        "zipf": ft.fit(claims, tail_index="zipf"),
        "pickands": ft.fit(claims, tail_index="pickands"),
    }


def years():
    index = {year: 1.02 ** (year - 2015) for year in range(2015, 2024)}
    found = {
        "rate": ft.annual(CLAIMS[0], per_year=20),
        "dated": ft.annual(CLAIMS[0], years=YEARS, index=index, exposure=index),
        "overdispersed": ft.annual(CLAIMS[0], years=np.maximum(YEARS, 2017), tail_index="hill"),
    }
    found["net"] = found["rate"].net_of([LAYER], rng=3)
    return found


def results():
    year = years()["dated"]
    return offer.results() | {
        "total": year.total([10, 200]),
        "largest": year.largest(200),
        "price": year.price(LAYER),
        "forecast": ft.forecast(LOSSES, ft.ES(), 0.975, window=300, volatility="ewma"),
        "horizon": ft.forecast(LOSSES, ft.ES(), 0.975, volatility="ewma", horizon=5),
        "contributions": ft.contributions(PANEL, ft.ES(), 0.975),
        "stressed": ft.stressed_window(LOSSES, window=100),
        "endpoint": ft.endpoint(np.linspace(0, 1, 300) ** 2),
        "characteristic": ft.multivariate.max_characteristic(CLAIMS.T, [0.5, 0.5]),
        "models": ft.compare(
            {str(days): ft.backtest(LOSSES, ft.VaR(), 0.99, window=days) for days in (250, 300)}
        ),
    }


def distributions():
    return {
        "fitted": ft.fit(CLAIMS[0]).distribution,
        "weighted": ft.fit(CLAIMS[0], weights=WEIGHTS, tail_index="hill").distribution,
        "total": years()["rate"].distribution,
    }


def three(found):
    return np.ravel([found.value, found.low, found.high]).tolist()


def answers(tail):
    """A broad set of questions. One that the fit refuses is left out."""
    questions = {
        repr(measure): lambda measure=measure: tail.estimate(measure, [0.99, 0.9999])
        for measure in MEASURES
    }
    questions |= {
        "VaR inside": lambda: tail.estimate(ft.VaR(), 0.6),
        "ES inside": lambda: tail.estimate(ft.ES(), 0.6),
        "probability": lambda: tail.exceedance_probability([1.1, 2.5, 9]),
        "premium": lambda: tail.layer_premium([1.1, 2, 2], [1, 5, np.inf]),
    }
    found = {}
    for name, question in questions.items():
        try:
            found[name] = three(question())
        except ValueError:
            continue
    return found


def saved_text(tail):
    with tempfile.TemporaryDirectory() as folder:
        tail.save(path := Path(folder) / "fit.json")
        return path.read_text("utf-8")


def record(stem):
    warnings.simplefilter("ignore")
    kept = {
        "fits": fits(),
        "years": years(),
        "results": results(),
        "distributions": distributions(),
        "settings": [*offer.settings(), LAYER, ft.Distortion(np.sqrt)],
    }
    said = {
        "signatures": signatures(),
        "flags": offer.flags(),
        "answers": {name: answers(tail) for name, tail in kept["fits"].items()},
        "files": {name: saved_text(tail) for name, tail in kept["fits"].items()},
        "totals": {name: three(year.total(200)) for name, year in kept["years"].items()},
        "distributions": {
            name: [float(law.mean()), float(law.isf(0.01))]
            for name, law in kept["distributions"].items()
        },
        "settings": list(map(repr, kept["settings"])),
    }
    for kind in ("fits", "years", "results"):
        said[kind] = {name: each.to_dict() for name, each in kept[kind].items()}
    # What a year has cached of its draws and its simulation takes megabytes.
    del vars(kept["years"]["net"])["_years"]
    for year in kept["years"].values():
        del vars(year)["_draws"]
    with lzma.open(f"{stem}.pickle.xz", "wb") as file:
        pickle.dump(kept, file)
    with lzma.open(f"{stem}.json.xz", "wt", encoding="utf-8") as file:
        json.dump(said, file)


if __name__ == "__main__":
    record(sys.argv[1])
