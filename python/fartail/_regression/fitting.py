"""`ft.regress`."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Annotated, Any, Unpack

import numpy as np

from fartail._api.fitting import fit_sample
from fartail._api.keywords import (
    CensoredOption,
    ConfidenceOption,
    MissingOptions,
    ThreadsOption,
    takes_options,
)
from fartail._api.options import parse_options
from fartail._base.issues import PendingIssue, raise_or_warn
from fartail._base.labels import Labels
from fartail._base.numbers import Values
from fartail._models.options import Options
from fartail._regression.covariates import Reader
from fartail._regression.equations import Equations
from fartail._regression.factors import Factor, Season
from fartail._regression.model import TailRegression
from fartail._regression.observations import Observations
from fartail._regression.opening import Opened, open_table
from fartail._regression.stages import Training, fit_equations
from fartail._samples.table import Table, named

#: The most coefficients that a pair may have.
_MOST_OF_PAIR = 600
#: Losses are amounts, whose effects all multiply, from this skewness on.
_SKEWED = 0.5


class RegressOptions(MissingOptions, ConfidenceOption, CensoredOption, ThreadsOption, total=False):
    weights: Annotated[Any, None]
    reported_above: Annotated[Any, None]


@takes_options
def regress(
    data: Any,
    given: Any = None,
    *,
    response: Hashable = None,
    linear: Sequence[Hashable] | str = (),
    interactions: Sequence[tuple[Hashable, Hashable]] = (),
    **options: Unpack[RegressOptions],
) -> TailRegression:
    """Fits a law for each row of a table of covariates, with nothing to tune.

    A quarter of the losses exceed a threshold m(z) + u(z), and then by u(z)·σ(z) times an excess
    whose generalised Pareto shape is ξ(z) plus a drift that all rows share. m, log u, log σ(1 + ξ)
    and ξ are sums of splines and credibility effects (Chavez-Demoulin and Davison 2005, JRSS C 54,
    207–222), and m is 0 or the lowest reporting threshold for skewed amounts. It needs 100
    independent losses, and usually thousands.

    Parameters
    ----------
    data : the losses; or a table that holds them and their covariates.
    given : the covariates, as a frame, a mapping of columns or an array; or the names of those
        columns of `data`. They may be numbers, labels, booleans or dates, with missing values.
    response : the name of the losses in `data`. By default all other columns are covariates.
    linear : columns that get only a straight line in each of those sums, also beyond the data.
    interactions : pairs of columns with a joint effect. Up to three clear ones are found anyway.
    weights, censored, reported_above : as for `ft.fit`. Each may name a column.
    nan_policy : "raise" or "omit", for losses that are missing.
    confidence_level, on_warning : those of the model's answers too.

    >>> import numpy as np, fartail as ft
    >>> size, noise = np.random.default_rng(0).random((2, 3000))
    >>> model = ft.regress(np.exp(size) * noise**-0.3, given={"size": size})
    >>> var = model.at({"size": [0.5]}).estimate(ft.VaR(), 0.999)
    >>> bool(var.low[0] < 13.1 < var.high[0])  # the true value
    True
    """
    settings = parse_options(options)
    opened = open_table(data, given, response, options)
    return fit_opened(opened, linear, interactions, settings)


@np.errstate(all="ignore")
def fit_model(
    losses: Any, given: Any, *, linear: Sequence[Hashable] = (), shifts: bool, **options: Any
) -> TailRegression:
    """`regress`, where the caller knows whether effects shift the losses or only multiply."""
    settings = parse_options(options)
    return fit_opened(open_table(losses, given, None, options), linear, (), settings, shifts)


def fit_opened(
    opened: Opened,
    linear: Sequence[Hashable] | str,
    interactions: Sequence[tuple[Hashable, Hashable]],
    options: Options,
    shifts: bool | None = None,
) -> TailRegression:
    table, losses = opened.covariates, opened.losses
    names = [linear] if isinstance(linear, str | int) else linear
    straight = _known("linear", () if names is None else names, table)
    reader = Reader(losses.values, losses.weights, opened.is_kept)
    for column in table.columns:
        reader.read(table[column.name], column.name in straight)
    if not reader.codes:
        reasons = " ".join(each.message for each in reader.issues[:3])
        raise ValueError(f"No covariate can be used, so use ft.fit. {reasons}")
    lowest = opened.reported[0] if opened.reported else -np.inf
    is_amount = losses.values.min() >= 0
    training = Training(
        losses=losses,
        codes=reader.codes,
        pairs=_pairs(interactions, table, list(reader.codes)),
        shifts=not (is_amount and _multiplies(losses)) if shifts is None else shifts,
        floor=max(lowest, 0.0) if is_amount else lowest,
        threads=options.threads,
    )
    equations = fit_equations(training)
    issues = [*opened.issues, *reader.issues, *_caps(losses, options), *_useless(equations)]
    return TailRegression._of_equations(
        equations,
        n=len(losses.values),
        warnings=raise_or_warn(issues, "raise", Labels(), options.on_warning),
        _options=options,
        _given=table.names,
        _reported=opened.reported,
        _training=training,
    )


def _multiplies(losses: Observations) -> bool:
    """Censoring hides the skewness of amounts, but not that some are far below their median."""
    if _is_skewed(losses.values):
        return True
    if losses.censored is None:
        return False
    small, median = np.quantile(losses.values, [0.05, 0.5])
    return bool(small < median / 2)


def _is_skewed(values: Values) -> bool:
    scaled = values / values.max()
    standard = (scaled - scaled.mean()) / scaled.std()
    return bool(np.mean(standard * standard * standard) > _SKEWED)


def _known(option: str, names: Sequence[Hashable], table: Table) -> list[Hashable]:
    if unknown := [name for name in names if name not in table]:
        raise ValueError(
            f"{option}= names {named(unknown)}, but the covariates are {named(table.names)}."
        )
    return list(names)


def _pairs(given: Any, table: Table, factors: Sequence[Factor]) -> list[tuple[Factor, Factor]]:
    by_name: Mapping[Hashable, Factor] = {f.name: f for f in factors if not isinstance(f, Season)}
    pairs = {}
    for pair in given or ():
        if not isinstance(pair, tuple | list) or len(pair) != 2 or pair[0] == pair[1]:
            raise ValueError(
                'interactions= takes pairs of two different columns, such as [("age", "line")], '
                f"but has {pair!r}."
            )
        if unused := [name for name in _known("interactions", pair, table) if name not in by_name]:
            raise ValueError(
                f"interactions= names {named(unused)}, which is constant or an id. Leave it out."
            )
        first, second = by_name[pair[0]], by_name[pair[1]]
        is_wide = first.is_wide or second.is_wide
        if is_wide or first.margin().shape[1] * second.margin().shape[1] > _MOST_OF_PAIR:
            raise ValueError(
                f"The pair {named(pair)} has too many levels for an interaction. Join the two "
                "into one column of labels, with any number cut into bands, and pass that as well."
            )
        pairs[frozenset(pair)] = first, second
    return list(pairs.values())


def _caps(losses: Observations, options: Options) -> list[PendingIssue]:
    """A policy limit shows in the losses, and no longer in their residuals."""
    if np.count_nonzero(losses.values == losses.values.max()) < 2:
        return []
    issues = fit_sample(losses.sample(options.threads), options).issues
    return [
        each._replace(rows=None, template=each.message, numbers=())
        for each in issues
        if each.code == "cap"
    ]


def _useless(equations: Equations) -> list[PendingIssue]:
    if equations.probabilities().max() > 0.9:
        return []
    message = (
        "No covariate has a clear effect, so the covariates do no better than one fit, and every "
        "row gets nearly the same law. Use ft.fit, or other covariates."
    )
    return [PendingIssue("no-better-than-one-fit", None, message)]
