"""`ft.endpoint`."""

from collections.abc import Hashable, Mapping
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fartail._api.functions import fit
from fartail._api.keywords import ConfidenceOption, MissingOptions, takes_options
from fartail._api.options import parse_options
from fartail._base.answers import Answer
from fartail._base.issues import PendingIssue, raise_or_warn
from fartail._base.numbers import Values, one_of, real_number, zeros_like
from fartail._base.results import Number, as_text
from fartail._covariates.samples import local_samples
from fartail._models.failures import infinite_values, missing_values
from fartail._models.options import Options
from fartail._numerics.roots import root
from fartail._samples.alignment import read_matrix

_FEWEST = 5


class Endpoint(Answer):
    """The largest possible value, from `low` to `high`, by moments of the order `p`.

    >>> import fartail as ft
    >>> round(ft.endpoint(range(1, 11), p=2, on_warning="ignore").value, 4)
    10.4286
    """

    value: Number
    low: Number
    high: Number
    confidence_level: float
    p: Number
    #: The names of the series, or the points of a frontier.
    columns: tuple[Hashable, ...] | None
    warnings: tuple[str, ...]
    _options: Options

    def _title(self) -> str:
        return f"The largest possible value, {100 * self.confidence_level:g}% interval"

    def _table(self) -> Mapping[str, Any]:
        names = {"column": as_text(self.columns)} if self.columns else {}
        return {**names, "value": self.value, "low": self.low, "high": self.high, "p": self.p}


class _Options(ConfidenceOption, MissingOptions, total=False):
    pass


@takes_options
def endpoint(
    losses: Any,
    *,
    p: float | Literal["auto"] = "auto",
    a: float = 1.0,
    given: Any = None,
    at: ArrayLike | None = None,
    neighbours: int | Literal["auto"] = "auto",
    bandwidth: ArrayLike | None = None,
    kernel: Literal["uniform", "epanechnikov", "biweight"] = "uniform",
    **options: Unpack[_Options],
) -> Endpoint:
    """The largest value θ that a bounded loss of 0 or more can have; with `given`, the frontier.

    With the moments m(r) and s = (a + 1)p, 1/θ = ((s + 1)·m(s)/m(s + 1) − (p + 1)·m(p)/m(p +
    1))/(ap). It has no bias if P(X > x) = (1 − x/θ)^α. For a given `p` the interval ignores any
    other. Girard, Guillou and Stupfler (2012), Test 21, 697–729; the standard error is derived, and
    checked by simulation.

    The default `p` leaves the moment of order p worth 2·n^(2/3) equal losses, but a third of the n
    at most. Its interval also holds that of the estimate extrapolated from p/2 and p, which allows
    for bias. `given`, `at`, `neighbours`, `bandwidth` and `kernel` are as in `ft.fit_conditional`.

    >>> import numpy as np, fartail as ft
    >>> found = ft.endpoint(10 * np.random.default_rng(0).beta(1, 2, 5000))
    >>> bool(found.low < 10 < found.high)
    True
    """
    one_of("nan_policy", options["nan_policy"], ("raise", "omit"))
    settings = parse_options(options)
    if real_number("a", a) <= 0 or (p != "auto" and real_number("p", p) <= 0):
        raise ValueError(f"p and a must be positive, not {p} and {a}.")
    weights: Any = None
    if given is None:
        if at is not None or bandwidth is not None or neighbours != "auto":
            raise ValueError("at=, neighbours= and bandwidth= need a covariate. Add given=.")
        values, labels = read_matrix(losses, 0)
        issues = (
            missing_values(np.isnan(values.sum(axis=1)), options["nan_policy"])
            if np.isnan(values).any()
            else []
        )
    else:
        values, marks, labels, issues, _ = local_samples(
            losses, given, None, at, neighbours, bandwidth, kernel, options=settings
        )
        weights = marks.weights
    weights = np.where(values == values, 1.0 if weights is None else weights, 0)
    largest = np.fmax.reduce(values, axis=1)
    if np.isinf(largest).any():
        issues.append(infinite_values(largest == np.inf))
    for is_unfit, message in (
        (
            (values < 0).any(axis=1),
            "High moments need values of 0 or more. Add a constant to them.",
        ),
        (
            (weights * values > 0).sum(axis=1) < _FEWEST,
            f"It needs {_FEWEST} positive values. Use more data.",
        ),
    ):
        if is_unfit.any():
            issues.append(PendingIssue("too-few-positives", is_unfit, message, True))
    raise_or_warn(
        [each for each in issues if each.is_failure], "raise", labels, settings.on_warning
    )

    scaled = np.nan_to_num(values / largest[:, None])
    order = _order(scaled, weights) if p == "auto" else np.full(len(values), float(p))
    inverse, influence = _inverse(scaled, weights, order, a)
    error = settings.z * np.linalg.norm(influence, axis=1)
    least, most = inverse - error, inverse + error
    if p == "auto":
        # A bias that fades as 1/p is the change from half that order.
        rough, of_rough = _inverse(scaled, weights, order / 2, a)
        centre = 2 * inverse - rough
        error = settings.z * np.linalg.norm(2 * influence - of_rough, axis=1)
        least = np.minimum(least, centre - error)
        most = np.maximum(most, centre + error)
    value, low, high = (largest / np.maximum(each, 0) for each in (inverse, most, least))
    if given is None:
        # The estimate may lie below the largest value, but the endpoint cannot. An interval that
        # lies wholly below it keeps its upper margin.
        high = np.where(high > largest, high, largest + high - value)
        value, low, high = (
            np.maximum(value, largest if p == "auto" else 0),
            *np.maximum([low, high], largest),
        )
        low = np.minimum(low, value)

    issues += _unbounded(values, settings.z)
    numbers = {"value": value, "low": low, "high": high, "p": order}
    return Endpoint(
        **{name: each.reshape(labels.width or ())[()] for name, each in numbers.items()},
        confidence_level=settings.confidence_level,
        columns=labels.columns,
        warnings=raise_or_warn(issues, "raise", labels, options["on_warning"]),
        _options=settings,
    )


def _unbounded(values: Values, z: float) -> list[PendingIssue]:
    """An issue where γ may be 0 or more."""
    tail = fit(
        values, axis=1, tail_index="moment", nan_policy="omit", errors="nan", on_warning="ignore"
    )
    gamma = tail.tail_index.value
    # The estimator's variance grows as γ falls, but at γ = 0 it is 1/k.
    high = np.where(gamma < 0, gamma + z / np.sqrt(tail.k), tail.tail_index.high)
    high = np.minimum(high, tail.tail_index.high)
    remedy = (
        "Then there is no largest value, whatever this gives. Use ft.estimate with a high level."
    )
    unsure = (
        "The data do not show a bounded tail: γ is about <0:.2f>, but its interval reaches "
        f"<1:.2f>, so it may be 0 or more. {remedy}"
    )
    unknown = f"Too few of the top losses differ to show that γ is below 0. It may not be. {remedy}"
    found = [
        PendingIssue("unbounded-tail", high >= 0, unsure, numbers=(gamma, high)),
        PendingIssue("unbounded-tail", np.isnan(high), unknown),
    ]
    return [each for each in found if each.rows.any()]


def _inverse(scaled: Values, weights: Values, order: Values, a: float) -> tuple[Values, Values]:
    """1/θ for each row, and each loss's influence on it."""
    (far, of_far), (near, of_near) = (_ratio(scaled, weights, r) for r in ((a + 1) * order, order))
    return (far - near) / (a * order), (of_far - of_near) / (a * order)[:, None]


def _ratio(scaled: Values, weights: Values, order: Values) -> tuple[Values, Values]:
    """(r + 1)·m(r)/m(r + 1) for each row, and each loss's influence on it."""
    powers = weights * scaled ** order[:, None]
    higher = (powers * scaled).sum(axis=1)
    ratio = powers.sum(axis=1) / higher
    return (order + 1) * ratio, ((order + 1) / higher)[:, None] * powers * (
        1 - scaled * ratio[:, None]
    )


def _order(scaled: Values, weights: Values) -> Values:
    def worth(order: Values | float) -> Values:
        powers = weights * (scaled > 0) * scaled ** np.reshape(order, (-1, 1))
        return np.asarray(powers.sum(axis=1) ** 2 / (powers**2).sum(axis=1))

    size = worth(0)
    wanted = np.minimum(2 * size ** (2 / 3), size / 3)
    # Losses far from 0 need an order as high as their size over their spread.
    return np.exp(
        root(lambda at: np.log(wanted / worth(np.exp(at))), zeros_like(size), -2, 36, 1e-9)
    )
