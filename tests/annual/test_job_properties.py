"""Whole jobs, drawn at random, keep the identities of the subject."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import fartail as ft

SHAPES = {
    "pareto": lambda rng, n: rng.pareto(3, n) + 1,
    "heavy": lambda rng, n: rng.pareto(1.4, n),
    "no mean": lambda rng, n: rng.pareto(0.75, n) + 1,
    "lognormal": lambda rng, n: rng.lognormal(0, 1, n),
    "uniform": lambda rng, n: rng.uniform(0, 5, n),
    "zeros": lambda rng, n: (rng.pareto(3, n) + 1) * (rng.random(n) < 0.5),
    "ties": lambda rng, n: np.ceil(4 * rng.lognormal(0, 1, n)) / 4,
}
KNOWN = {
    "known lognormal": lambda unit: stats.lognorm(1.0, scale=unit),
    "known GPD": lambda unit: stats.genpareto(0.3, scale=unit),
    "known uniform": lambda unit: stats.uniform(0, 5 * unit),
}
RATES = (10, 0.05, 1, 300, 20_000)
UNITS = (1.0, 1e-200, 1e-6, 1e9, 1e200)
SIZE = 400


@dataclass(frozen=True)
class Job:
    shape: str
    rate: float | None = 10
    unit: float = 1.0
    seed: int = 0
    tail_index: str = "auto"
    interval: str = "auto"
    weighted: bool = False
    capped: bool = False
    calendar: str | None = None
    shuffled: bool = False

    def arguments(self):
        rng = np.random.default_rng(self.seed)
        claims = SHAPES[self.shape](rng, SIZE) * self.unit
        rows = np.random.default_rng(1).permutation(SIZE) if self.shuffled else np.arange(SIZE)
        options = {"per_year": self.rate, "tail_index": self.tail_index, "interval": self.interval}
        if self.interval == "bootstrap":
            options["rng"] = 1
        if self.weighted:
            options["weights"] = rng.uniform(0.3, 3, SIZE)[rows]
        if self.capped:
            options["maximum"] = 3 * claims.max()
        if self.calendar:
            shares = rng.dirichlet(np.full(10, 3 if self.calendar == "uneven" else 1e4))
            options["years"] = rng.choice(np.arange(2015, 2025), SIZE, p=shares)[rows]
        if self.calendar in ("exposure", "both"):
            options["exposure"] = {year: 1.1 ** (year - 2015) for year in range(2015, 2027)}
        if self.calendar in ("index", "both"):
            options["index"] = {year: 1.03 ** (year - 2015) for year in range(2015, 2027)}
        return claims[rows], options

    def year(self):
        if self.shape in KNOWN:
            return ft.annual(KNOWN[self.shape](self.unit), per_year=self.rate, on_warning="ignore")
        claims, options = self.arguments()
        return ft.annual(claims, on_warning="ignore", **options)

    def claim(self, year):
        return KNOWN[self.shape](self.unit) if year.tail is None else year.tail.distribution


@st.composite
def jobs(
    draw,
    rates=RATES,
    shapes=(*SHAPES, *KNOWN),
    calendars=(None, None, "plain", "uneven", "exposure", "index", "both"),
):
    job = Job(*(draw(st.sampled_from(each)) for each in (shapes, rates, UNITS)))
    if job.shape in KNOWN:
        return job
    tail_index = draw(st.sampled_from(["auto", "gpd", "hill", "regression"]))
    interval = draw(st.sampled_from(["auto", "asymptotic", "bootstrap"]))
    calendar = draw(st.sampled_from(calendars))
    # The regression refuses weights and a maximum, and a GPD's bootstrap takes seconds with them.
    plain = tail_index == "regression" or (tail_index, interval) == ("gpd", "bootstrap")
    return replace(
        job,
        rate=None if calendar in ("uneven", "exposure", "both") else job.rate,
        seed=draw(st.integers(0, 99)),
        tail_index=tail_index,
        interval=interval,
        weighted=not plain and draw(st.booleans()),
        capped=not plain and interval != "asymptotic" and draw(st.booleans()),
        calendar=calendar,
    )


@dataclass(frozen=True)
class Terms:
    """Those of a layer. Aggregate ones are multiples of a usual year's loss to it."""

    retention: float
    limit: float | None
    deductible: float = 0.0
    aggregate_limit: float | None = None
    reinstatements: tuple[float, ...] | None = None

    def layer(self, job, year):
        retention = self.retention * job.unit
        limit = self.limit and self.limit * job.unit
        hits = year.per_year * float(job.claim(year).sf(retention))
        usual = float(f"{max(hits, 1):.2g}") * min(self.limit or 1, 1) * job.unit
        most = self.aggregate_limit and self.aggregate_limit * usual
        return ft.Layer(retention, limit, self.deductible * usual, most, self.reinstatements)


@st.composite
def terms(draw):
    limit = draw(st.sampled_from([2.0, None, np.inf, 0.3, 30.0]))
    reinstatements = [None] if limit in (None, np.inf) else [None, (), (0.0,), (1.0, 0.5)]
    return Terms(
        draw(st.sampled_from([1.6, 0.0, 0.6, 4.1])),
        limit,
        draw(st.sampled_from([0.0, 0.45, 1.3])),
        draw(st.sampled_from([None, np.inf, 0.7, 3.0])),
        draw(st.sampled_from(reinstatements)),
    )


def three(found):
    return np.array([found.value, found.low, found.high])


def assert_at_most(smaller, larger, rtol):
    assert np.all(smaller <= larger * (1 + rtol)), (smaller, larger)


@settings(max_examples=15)
@given(jobs(), terms())
@example(Job("known uniform", 300), Terms(1.6, 0.3, reinstatements=()))
@example(Job("no mean", None, seed=21, calendar="both"), Terms(0.6, 30.0, 1.3, 3.0, ()))
@example(Job("uniform", tail_index="gpd", weighted=True, seed=86), Terms(1.6, 2.0))
def test_a_price_is_within_its_bounds(job, terms):
    year = job.year()
    layer = terms.layer(job, year)
    price = year.price(layer)
    assert 0 <= price.low <= price.value <= price.high <= layer.cover
    assert 0 <= price.premium <= price.value * (1 + 1e-9)
    assert 0 <= price.exhaustion_probability <= price.attachment_probability <= 1
    assert 0 <= price.standard_deviation <= layer.cover / 2 * (1 + 1e-9)
    if year.tail is not None:
        assert 0 <= price.burning_cost <= layer.cover
    if layer.cover < np.inf:
        assert_at_most(layer.cover * price.exhaustion_probability, price.value, 0.005)
        assert_at_most(price.value, layer.cover * price.attachment_probability, 0.005)


@settings(max_examples=15)
@given(jobs(), st.sampled_from([0.0, 1.6]), st.sampled_from([2.0, np.inf]))
def test_layers_add_up(job, retention, limit):
    year = job.year()
    lower, upper, both = (
        year.price(ft.Layer(bottom * job.unit, width * job.unit))
        for bottom, width in [(retention, 1), (retention + 1, limit), (retention, 1 + limit)]
    )
    assert_allclose(lower.value + upper.value, both.value, rtol=1e-6)
    assert_at_most(np.maximum(three(lower), three(upper)), three(both), 1e-6)
    if year.tail is not None:
        assert_allclose(lower.burning_cost + upper.burning_cost, both.burning_cost, rtol=1e-9)


@settings(max_examples=5)
@given(jobs(), terms())
def test_aggregate_layers_add_up(job, terms):
    year = job.year()
    layer = replace(terms, deductible=0, aggregate_limit=0.7, reinstatements=None).layer(job, year)
    above = replace(layer, aggregate_deductible=layer.cover, aggregate_limit=None)
    whole = year.price(replace(layer, aggregate_limit=None))
    assert_allclose(year.price(layer).value + year.price(above).value, whole.value, rtol=0.005)


@settings(max_examples=5)
@given(jobs(), terms())
def test_the_gross_mean_is_the_net_mean_plus_the_ceded(job, terms):
    year = job.year()
    layer = terms.layer(job, year)
    is_simulated = layer.aggregate_deductible > 0 or layer.cover < np.inf
    together = year.net_of(layer).distribution.mean() + year.price(layer).value
    assert_allclose(together, year.distribution.mean(), rtol=0.02 if is_simulated else 1e-6)


@settings(max_examples=8)
@given(jobs(), terms(), st.data())
def test_more_cover_never_lowers_a_price_or_its_limits(job, terms, data):
    year = job.year()
    layer = terms.layer(job, year)
    wider = [replace(layer, retention=layer.retention / 2), replace(layer, limit=2 * layer.width)]
    if layer.aggregate_deductible:
        wider.append(replace(layer, aggregate_deductible=0))
    if layer.cover < np.inf:
        wider.append(replace(layer, aggregate_limit=None, reinstatements=None))
    more = data.draw(st.sampled_from(wider[::-1]))
    assert_at_most(three(year.price(layer)), three(year.price(more)), 0.005)


@settings(max_examples=10)
@given(jobs(), terms())
def test_an_aggregate_limit_out_of_reach_changes_nothing(job, terms):
    year = job.year()
    layer = Terms(terms.retention, min(terms.limit or 5, 30)).layer(job, year)
    free, limited = year.price(layer), year.price(replace(layer, aggregate_limit=1e12 * job.unit))
    assert_allclose(three(limited), three(free), rtol=1e-6)
    assert_allclose(limited.standard_deviation, free.standard_deviation, rtol=0.005)
    assert limited.exhaustion_probability < 1e-12


def answers(job, terms):
    year = job.year()
    price = year.price(terms.layer(job, year))
    others = [price.premium, price.burning_cost or 0]
    amounts = np.r_[three(year.total(200)), three(year.largest(200)), three(price), others]
    probabilities = [price.attachment_probability, price.exhaustion_probability]
    return np.r_[amounts / job.unit, np.square(price.standard_deviation / job.unit), probabilities]


@settings(max_examples=4)
@given(jobs(), terms(), st.sampled_from([2.0**-664, 2.0**664]))
def test_a_unit_changes_nothing(job, terms, unit):
    found, expected = (answers(replace(job, unit=each), terms) for each in (unit, 1.0))
    assert_allclose(found, expected, rtol=1e-5, atol=1e-9)


@settings(max_examples=4)
@given(jobs(shapes=tuple(SHAPES)), terms())
def test_the_order_of_the_rows_changes_nothing(job, terms):
    found = answers(replace(job, shuffled=True), terms)
    assert_allclose(found, answers(job, terms), rtol=1e-6, atol=1e-9)


@settings(max_examples=40)
@given(jobs(calendars=(None, "plain", "index")), st.sampled_from([200, 30, 1e4]))
def test_the_largest_claim_is_a_claims_var(job, period):
    year = job.year()
    probability = -np.log1p(-1 / period) / job.rate
    if year.tail is None:
        expected = [job.claim(year).isf(probability)] * 3
    else:
        expected = three(year.tail.estimate(ft.VaR(), 1 - probability))
    # A published interval is symmetric and may start below 0, where no claim lies.
    assert_allclose(three(year.largest(period)), np.maximum(expected, 0), rtol=1e-6)


@settings(max_examples=6)
@given(jobs())
def test_a_total_rises_with_the_period_and_exceeds_the_largest_claim(job):
    year = job.year()
    totals = three(year.total([10, 200]))
    assert_at_most(totals[:, 0], totals[:, 1], 0)
    assert_at_most(year.largest([10, 200]).value, totals[0], 0.005)
    if year.tail is not None:
        assert totals[1, 1] < totals[0, 1] < totals[2, 1]


@pytest.mark.parametrize(
    ("name", "amount"),
    [("limit", 0), ("aggregate_limit", 0), ("retention", np.inf), ("aggregate_deductible", np.inf)],
)
def test_a_term_that_leaves_no_cover_is_refused(name, amount):
    with pytest.raises(ValueError, match=name):
        ft.Layer(**{"retention": 1.0, name: amount})
