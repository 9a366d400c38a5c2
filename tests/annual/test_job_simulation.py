"""Whole jobs, drawn at random, agree with years that are simulated by brute force."""

from dataclasses import astuple

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from test_job_properties import KNOWN, SHAPES, Job, jobs, terms

from oracle import years as oracle


def contagion_of(year):
    """Checked below against the variance of the counts."""
    return year._frequency.contagion


def simulated(job, year, claims=80_000):
    rng = np.random.default_rng(0)
    law = job.claim(year)
    count = int(min(claims / year.per_year, 10_000))
    return oracle.simulate(
        lambda n: law.isf(1 - rng.random(n)).tolist(), year.per_year, count, contagion_of(year)
    )


def assert_quantiles(law, values):
    for probability in (0.5, 0.1, 0.02):
        lowest, highest = oracle.quantile_bounds(values, probability)
        assert lowest * 0.995 <= law.isf(probability) <= highest * 1.005, probability


@settings(max_examples=7)
@given(jobs(rates=(10, 0.05, 1, 300)), terms())
def test_a_price_and_the_totals_are_those_of_simulated_years(job, terms):
    year = job.year()
    layer = terms.layer(job, year)
    treaty = oracle.Treaty(*astuple(layer))
    years = simulated(job, year)
    paid = [treaty.paid(claims) for claims in years]
    gross = [sum(claims) for claims in years]
    assert_quantiles(year.distribution, gross)
    # A net total of 0 is a difference, with its rounding error.
    net = np.round((np.array(gross) - paid) / job.unit, 9) * job.unit
    assert_quantiles(year.net_of(layer).distribution, net.tolist())

    price = year.price(layer)
    attached = sum(each > 1e-9 * job.unit for each in paid)
    exhausted = sum(each >= treaty.cover * (1 - 1e-9) for each in paid)
    assert oracle.share_is_plausible(attached, len(years), price.attachment_probability)
    assert oracle.share_is_plausible(exhausted, len(years), price.exhaustion_probability)
    # An unlimited payment may have no variance, and its mean then no standard error.
    if (most := min(treaty.cover, treaty.width)) < np.inf:
        unseen = 5 * most / len(years)
        mean, error = oracle.mean_and_error(paid)
        assert abs(price.value - mean) <= 4.5 * error + unseen
        balances = [each - price.premium * treaty.premiums(each) for each in paid]
        balance, error = oracle.mean_and_error(balances)
        assert abs(balance) <= 4.5 * error + unseen
        squares = [((each - price.value) / most) ** 2 for each in paid]
        variance, error = oracle.mean_and_error(squares)
        assert abs((price.standard_deviation / most) ** 2 - variance) <= 4.5 * error + unseen / most


@settings(max_examples=3)
@given(st.sampled_from(["lognormal", "zeros", "ties"]), st.integers(0, 99))
def test_uneven_years_have_negative_binomial_totals(shape, seed):
    job = Job(shape, rate=None, seed=seed, calendar="uneven")
    year = job.year()
    assert year.frequency == "negative-binomial"
    counts = list(year.counts.values())
    variance = year.per_year + contagion_of(year) * year.per_year**2
    assert_allclose([year.per_year, variance], [np.mean(counts), np.var(counts, ddof=1)])
    years = simulated(job, year)
    assert_quantiles(year.distribution, [sum(claims) for claims in years])
    lowest, highest = oracle.quantile_bounds([max(claims, default=0) for claims in years], 0.2)
    assert lowest <= year.largest(5).value <= highest


@settings(max_examples=2)
@given(jobs(rates=(20_000,), shapes=("ties", "zeros", *KNOWN), calendars=(None,)))
def test_a_year_of_very_many_claims(job):
    year = job.year()
    totals = [sum(claims) for claims in simulated(job, year, claims=600_000)]
    lowest, highest = oracle.quantile_bounds(totals, 0.5, z=3.5)
    assert lowest <= year.distribution.median() <= highest


@settings(max_examples=8)
@given(jobs(shapes=tuple(SHAPES), calendars=("both", "exposure", "uneven")), terms())
def test_the_burning_cost_is_that_of_the_years_seen(job, terms):
    year = job.year()
    layer = terms.layer(job, year)
    claims, options = job.arguments()
    expected = oracle.burning_cost(
        oracle.Treaty(*astuple(layer)),
        claims.tolist(),
        options["years"].tolist(),
        options.get("exposure"),
        options.get("index"),
        options["weights"].tolist() if job.weighted else None,
    )
    assert_allclose(year.price(layer).burning_cost, expected, rtol=1e-9)
