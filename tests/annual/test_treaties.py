"""`ft.Layer`, its price and the year net of it."""

import warnings

import numpy as np
import pytest

import fartail as ft

CLAIMS = np.random.default_rng(0).pareto(2, 3000) + 1
LAYERS = [
    ft.Layer(5, 10),
    ft.Layer(5, 10, aggregate_deductible=4),
    ft.Layer(3, 4, aggregate_deductible=1, aggregate_limit=9),
    ft.Layer(4, 3, reinstatements=[1.0, 0.5]),
]
YEARS = 400_000


@pytest.fixture(scope="module")
def year():
    return ft.annual(CLAIMS, per_year=15, on_warning="ignore")


@pytest.fixture(scope="module")
def yearly(year):
    """Sums a function of the claims over each simulated year."""
    rng = np.random.default_rng(1)
    which = np.repeat(np.arange(YEARS), rng.poisson(15, YEARS))
    claims = year.tail.distribution.isf(1 - rng.random(len(which)))
    return lambda part: np.bincount(which, part(claims), YEARS)


def paid_by(layer, yearly):
    parts = yearly(lambda claims: np.clip(claims - layer.retention, 0, layer.limit))
    return np.clip(parts - layer.aggregate_deductible, 0, layer.cover)


@pytest.mark.parametrize("layer", LAYERS, ids=str)
def test_prices_agree_with_a_simulation(layer, year, yearly):
    paid, price = paid_by(layer, yearly), year.price(layer)
    reinstated = sum(
        share * np.clip(paid / layer.limit - used, 0, 1).mean()
        for used, share in enumerate(layer.reinstatements or ())
    )
    assert price.low < price.value < price.high
    assert price.value == pytest.approx(paid.mean(), rel=0.01)
    assert price.standard_deviation == pytest.approx(paid.std(), rel=0.01)
    assert price.premium == pytest.approx(paid.mean() / (1 + reinstated), rel=0.01)
    assert price.rate_on_line == pytest.approx(price.premium / layer.limit)
    assert price.attachment_probability == pytest.approx(np.mean(paid > 0), rel=0.01)
    assert price.exhaustion_probability == pytest.approx(np.mean(paid >= layer.cover), rel=0.04)


def test_the_net_total_agrees_with_a_simulation(year, yearly):
    tower = [LAYERS[3], ft.Layer(7, 50)]
    net = yearly(lambda claims: claims) - sum(paid_by(layer, yearly) for layer in tower)
    found = year.net_of(tower).total(200)
    assert found.value == pytest.approx(np.quantile(net, 0.995), rel=0.01)
    assert 0 < found.details["numerical_error"] < 0.01
    assert found.value == year.net_of(tower).total(200).value


def test_the_burning_cost_is_what_the_years_seen_would_have_cost():
    dates = np.arange(3000) % 10 + 2000
    parts = [np.clip(CLAIMS[dates == each] - 10, 0, 20).sum() for each in range(2000, 2010)]
    price = ft.annual(CLAIMS, years=dates).price(ft.Layer(10, 20, aggregate_limit=25))
    assert price.burning_cost == pytest.approx(np.minimum(parts, 25).mean())


def test_totals_and_prices_agree_with_gemact():
    # One claim is 0, and the law of the others is exactly generalised Pareto.
    claims, options = np.r_[0, CLAIMS - 1], {"tail_index": "gpd", "on_warning": "ignore"}
    year = ft.annual(claims, per_year=15 * 3001 / 3000, threshold=1e-9, **options)
    shape = {"c": float(year.tail.tail_index.value), "scale": float(year.tail.tail_index.scale)}
    with warnings.catch_warnings(action="ignore"):
        import gemact

        def peer(step, **terms):
            return gemact.LossModel(
                frequency=gemact.Frequency("poisson", {"mu": 15}),
                severity=gemact.Severity("genpareto", {**shape, "loc": 0}),
                policystructure=gemact.PolicyStructure(gemact.Layer(**terms)),
                aggr_loss_dist_method="fft",
                sev_discr_method="massdispersal",
                n_sev_discr_nodes=2**12 if terms else 2**17,
                sev_discr_step=step,
                n_aggr_dist_nodes=2**18,
                tilt=True,
            )

        totals = peer(0.02).ppf([0.995, 0.999])
        treaty = peer(0.001, deductible=4, cover=3, n_reinst=2, reinst_percentage=1)
        treaty.costing()
    assert year.total([200, 1000]).value == pytest.approx(totals, rel=0.005)
    price = year.price(ft.Layer(4, 3, reinstatements=[1, 1]))
    assert price.premium == pytest.approx(treaty.pure_premium_dist[0], rel=0.005)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"retention": -1}, "0 or more"),
        ({"retention": 1, "limit": 0}, "positive"),
        ({"retention": 1, "reinstatements": [1]}, "Give limit="),
        ({"retention": 1, "limit": 1, "reinstatements": [-1]}, "0 or more"),
        ({"retention": 1, "limit": 1, "reinstatements": 2}, "must list"),
    ],
)
def test_terms_that_make_no_sense(terms, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ft.Layer(**terms)


def test_layers_that_overlap_are_refused(year):
    with pytest.raises(ValueError, match="overlap"):
        year.net_of([ft.Layer(5, 10), ft.Layer(10, 10)])
