"""What a release offers and stores. Run this file with a release installed to record it:

python tests/released/offer.py tests/released/stored/VERSION
"""

import functools
import inspect
import json
import lzma
import pickle
import sys
import warnings

import click
import numpy as np

import fartail as ft
from fartail._cli import main

#: Rounded, so that no platform's logarithm changes a sample.
PANEL = np.random.default_rng(0).standard_t(3, (400, 2)).round(6)
LOSSES = PANEL[:, 0]
CLAIMS = (np.random.default_rng(1).random((2, 400)) ** [[-0.3], [-0.8]]).round(6)
LEVELS = [0.5, 0.99, 0.9999]
ESTIMATORS = ["hill", "peng", "mvrb", "moment", "gpd"]


def quietly():
    """These small samples get warnings, which are no part of what is pinned."""
    return warnings.catch_warnings(action="ignore", category=ft.TailWarning)


def parameters(function):
    """Each parameter's name, and whether it can be given by position and must be given."""
    return [
        [each.name, each.kind != each.KEYWORD_ONLY, each.default is each.empty]
        for each in inspect.signature(function).parameters.values()
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    ]


def signatures():
    spaces = {"": ft, **{f"{name}.": getattr(ft, name) for name in NAMESPACES}}
    found = {
        prefix + name: getattr(space, name)
        for prefix, space in spaces.items()
        for name in space.__all__
    }
    for owner in ("Tail", "TailSummary", "Backtest", "TailLpMedian"):
        for name in METHODS:
            if hasattr(found[owner], name):
                found[f"{owner}.{name}"] = getattr(found[owner], name)
    return {
        name: parameters(each) if callable(each) and name != "TailWarning" else []
        for name, each in found.items()
    }


NAMESPACES = ["backtests", "distortions", "plots", "variances"]
METHODS = [
    "blend", "compare", "diagnose", "estimate", "exceedance_probability", "factor", "from_bytes",
    "kappa", "layer_premium", "median_weight", "merge", "to_bytes", "to_dict", "to_frame", "update",
]  # fmt: skip


def flags():
    group = next(each for each in vars(sys.modules[main.__module__]).values() if is_group(each))
    return {
        name: sorted(flag for option in command.params for flag in option.opts)
        for name, command in group.commands.items()
    }


def is_group(value):
    return isinstance(value, click.Group)


def fits(default="auto"):
    """`default` names the estimator that was the default when these were recorded."""
    fit = functools.partial(ft.fit, tail_index=default)
    seen = CLAIMS[0] <= CLAIMS[1]
    capped = np.minimum(CLAIMS[0], 3)
    return {
        "default": fit(LOSSES),
        "light": fit(np.linspace(1, 2, 200)),
        "panel": fit(PANEL, dependence="serial", confidence_level=0.9),
        "tail alone": fit(LOSSES, keep_sample=False),
        "summary": fit(ft.TailSummary().update(LOSSES)),
        "returns": fit(LOSSES, kind="returns", interval="asymptotic"),
        "known": ft.fit(LOSSES, tail_index=ft.Known(gamma=0.3, standard_error=0.05)),
        "borrowed": ft.fit(LOSSES, tail_index=ft.fit(PANEL[:, 1], tail_index="hill").tail_index),
        **{name: ft.fit(LOSSES, tail_index=name) for name in ESTIMATORS},
        "censored": ft.fit(capped, censored=capped == 3),
        "censored hill": ft.fit(capped, censored=capped == 3, tail_index="hill"),
        "censored moment": ft.fit(CLAIMS.min(axis=0), censored=~seen, tail_index="moment"),
        "truncated": ft.fit_truncated(CLAIMS[0, seen], limits=CLAIMS[1, seen]),
        "conditional": ft.fit_conditional(
            CLAIMS[0], given=LOSSES, at=[-1, 1], neighbours=200, tail_index=default
        ),
    }


def results():
    tail = ft.fit(LOSSES)
    root = ft.Distortion(lambda s: s**0.8)
    return {
        "estimate": tail.estimate(ft.ES(), LEVELS),
        "distortion": tail.estimate(root, 0.999, method=ft.Trimmed()),
        "expectile": tail.estimate(ft.Finite(ft.Expectile()), 0.999),
        "probability": tail.exceedance_probability([1, 9]),
        "premium": tail.layer_premium(2, 5, distortion=ft.distortions.Wang(0.6)),
        "diagnosis": tail.diagnose(),
        "tail index": tail.tail_index,
        "path": ft.tail_index_path(LOSSES),
        "extremal index": ft.extremal_index(LOSSES),
        "rolling": ft.rolling(LOSSES, ft.ES(), 0.99, window=380, volatility="ewma"),
        "backtest": ft.backtest(LOSSES, ft.ES(), 0.975, window=300),
        "grid": ft.backtests.grid(LOSSES, ft.VaR(), 0.99, window=350, k=[20, 30]),
        "verdict": ft.backtests.kupiec(LOSSES, 3.0, 0.99),
        "light": ft.backtests.traffic_light(LOSSES, 3.0, 0.99),
        "shortfall": ft.marginal_expected_shortfall(PANEL.sum(axis=1), given=LOSSES, level=0.999),
        "comparison": ft.compare_tails(PANEL),
        "dependence": ft.tail_dependence(PANEL),
        "moments": ft.joint_tail_moments(PANEL, 0.999),
    }


def settings():
    return [
        ft.Matched(ft.LpQuantile(1.3)), ft.Weighted(0.5), ft.BiasReduced(), ft.Winsorised(3),
        ft.Peng(tau=1), ft.MVRB(), ft.Moment(), ft.GPD(), ft.Hill(), ft.Known(gamma=0.2),
        ft.backtests.EWMA(0.9), ft.backtests.GARCH(), ft.ReturnPeriod(200, per_year=3),
        ft.Extremile(), ft.ExpectileES(), ft.TailLpMedian(1.5), ft.StopLoss(), ft.TailMoment(2),
        ft.GlueVaR(0.3, 0.6), ft.distortions.Mixture([ft.VaR(), ft.distortions.Beta(1, 2)]),
    ]  # fmt: skip


def quantiles(tail):
    try:
        found = tail.estimate(ft.VaR(), LEVELS)
    except ValueError:  # the fit kept its tail alone
        found = tail.estimate(ft.VaR(), LEVELS[1:])
    return np.ravel([found.value, found.low, found.high]).tolist()


def published():
    """The papers' estimators, with both kinds of interval."""
    questions = [
        (ft.ES(), "indirect"), (ft.ES(), "direct"), (ft.ES(), ft.Trimmed(4)),
        (ft.ES(), ft.Winsorised()), (ft.distortions.DualPower(0.5), "indirect"),
        (ft.TailMoment(1.5), "direct"), (ft.StopLoss(), "indirect"),
        (ft.Finite(ft.ES()), "indirect"),
        (ft.Expectile(), "indirect"), (ft.Expectile(), "direct"), (ft.Expectile(), ft.Weighted()),
        (ft.Expectile(), ft.BiasReduced()), (ft.ExpectileES(), "indirect"),
        (ft.LpQuantile(1.4), "indirect"), (ft.VaR(), ft.Matched(ft.LpQuantile(1.3))),
        (ft.Extremile(), "indirect"), (ft.Extremile(), "direct"),
        (ft.TailLpMedian(1.5), "indirect"),
    ]  # fmt: skip
    tail, found = ft.fit(CLAIMS[0], tail_index="hill", k=80), {}
    for measure, method in questions:
        for interval in ("auto", "asymptotic"):
            each = tail.estimate(measure, 0.999, method=method, interval=interval)
            found[f"{measure!r}, {method!r}, {interval}"] = [each.value, each.low, each.high]
    return found


def record(stem):
    warnings.simplefilter("ignore")
    kept = {"fits": fits(), "results": results(), "settings": settings()}
    said = {
        "signatures": signatures(),
        "flags": flags(),
        "published": published(),
        "quantiles": {name: quantiles(tail) for name, tail in kept["fits"].items()},
        "fits": {name: tail.to_dict() for name, tail in kept["fits"].items()},
        "results": {name: each.to_dict() for name, each in kept["results"].items()},
        "settings": list(map(repr, kept["settings"])),
    }
    with lzma.open(f"{stem}.pickle.xz", "wb") as file:
        pickle.dump(kept, file)
    with lzma.open(f"{stem}.json.xz", "wt", encoding="utf-8") as file:
        json.dump(said, file)


if __name__ == "__main__":
    record(sys.argv[1])
