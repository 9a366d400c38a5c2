"""Programmes and books of lines, against brute force, GEMAct and their identities."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

import fartail as ft
from fartail import _core
from fartail._annual.book import book_of_claims
from fartail._annual.steps import Stage, steps_of
from fartail._laws.settlement import Claims, Years
from oracle import years as oracle

CLAIMS = np.random.default_rng(0).pareto(3, 2000) + 1
KINDS = {oracle.Treaty: ft.Layer, oracle.Share: ft.QuotaShare, oracle.StopLoss: ft.AggregateLayer}


def random_programme(rng, lines):
    """Stages of (line, tower, is_ceded) for the oracle: on claims first, and then on totals."""

    def tower():
        if rng.random() < 0.25:
            return [oracle.Share(float(rng.choice([0, 0.3, 0.6])))]
        bottom, layers = float(rng.choice([0, 1, 2.5])), []
        for width in rng.choice([0.5, 2.0], rng.integers(1, 3)).tolist():
            reinstated = [None, (), (1.0,)][rng.integers(3)]
            layers.append(oracle.Treaty(bottom, width, width * rng.integers(2), None, reinstated))
            bottom += width
        return layers

    towers = [tower] * rng.integers(1, 4)
    towers += [lambda: [oracle.StopLoss(rng.uniform(1, 6), 3.0)]] * rng.integers(2)
    towers += [lambda: [oracle.Share(0.2)]] * rng.integers(2)
    stages = []
    for make in towers:
        scopes = range(lines) if lines > 1 and rng.random() < 0.4 else [None]
        is_ceded = rng.random() < 0.2
        stages.append([(line, make(), is_ceded) for line in scopes])
    return stages


def ours(tower):
    return [KINDS[type(each)](*each) for each in tower]


def applied(year, programme):
    for stage in programme:
        line, tower, is_ceded = stage[0]
        terms = ours(tower) if line is None else {line: ours(tower) for line, tower, _ in stage}
        year = year.ceded(terms) if is_ceded else year.net_of(terms)
    return year


@settings(max_examples=300, deadline=None)
@given(st.integers(0, 2**32), st.integers(1, 3), st.integers(1, 3))
def test_the_kernel_settles_a_year_as_its_twin_does(seed, lines, threads):
    rng = np.random.default_rng(seed)
    programme = random_programme(rng, lines)
    events = rng.pareto(1, (8, lines)) * (rng.random((8, lines)) < 0.8)
    stages = [
        Stage(tuple((line, each) for line, tower, _ in stage for each in ours(tower)), stage[0][2])
        for stage in programme
    ]
    cells = np.arange(8, dtype=np.uint32)
    claims = Claims(np.ones((1, 8)), cells[None], events, np.ones(8))
    year = Years.listed(np.zeros(8, int), cells, 1)
    found = _core.simulation.settle(claims, year, steps_of(stages, range(lines)), False, threads)
    expected = oracle.settle(events.tolist(), [each for stage in programme for each in stage])
    assert found.item() == pytest.approx(sum(expected), abs=1e-9 * events.sum())


def random_book(kind, rng, count):
    """A book whose laws are known, and years of its events by brute force."""
    laws = [scipy.stats.lognorm(0.9), scipy.stats.lomax(3, scale=2)]
    years = [ft.annual(law, per_year=rate) for law, rate in zip(laws, (6, 2), strict=True)]
    claims = [
        oracle.simulate(
            lambda n, law=law: law.rvs(n, rng).tolist(), year.per_year, count, seed=seed
        )
        for seed, (law, year) in enumerate(zip(laws, years, strict=True))
    ]
    if kind == "one line":
        return years[0], [[[x] for x in each] for each in claims[0]]
    correlation, df = rng.choice([0, 0.6]), [None, 3][rng.integers(2)]
    book = book_of_claims(dict(enumerate(years)), correlation, df)
    return book, oracle.joined_by_copula(claims, correlation, df)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["one line", "copula"])
def test_a_random_programme_on_a_random_book_is_the_simulated_one(kind, seed):
    rng = np.random.default_rng([seed, len(kind)])
    book, years = random_book(kind, rng, 6000)
    lines = len(getattr(book, "lines", "1"))
    programme = random_programme(rng, lines)
    flat = [each for stage in programme for each in stage]
    totals = [sum(oracle.settle(events or [[0.0] * lines], flat)) for events in years]
    law = applied(book, programme).distribution
    mean, error = oracle.mean_and_error(totals)
    assert law.mean() == pytest.approx(mean, abs=4.5 * error + 1e-3)
    for probability in (0.5, 0.1, 0.02):
        low, high = oracle.quantile_bounds(totals, probability)
        assert low * 0.995 - 1e-9 <= law.isf(probability) <= high * 1.005 + 1e-9


@pytest.fixture(scope="module")
def events():
    rng = np.random.default_rng(1)
    share = rng.beta(2, 1, len(CLAIMS))
    frame = pd.DataFrame({"a": CLAIMS * share, "b": CLAIMS * (1 - share)})
    years = rng.integers(1800, 2000, len(CLAIMS))
    return frame, ft.annual(frame, lines=["a", "b"], years=years, on_warning="ignore")


def test_events_net_of_terms_by_line_are_the_simulated_ones(events):
    _, book = events
    rng = np.random.default_rng(2)
    sizes = rng.poisson(book.per_year, 6000)
    sums = book._events.tail.distribution.rvs(sizes.sum(), rng)
    share = rng.beta(2, 1, len(sums))
    years = np.split(np.c_[sums * share, sums * (1 - share)], sizes.cumsum()[:-1])
    layer, half = oracle.Treaty(1, 3, 0, None, (1.0,)), oracle.Share(0.5)
    flat = [(0, [layer], False), (1, [half], False)]
    totals = [sum(oracle.settle(each.tolist() or [[0, 0]], flat)) for each in years]
    law = book.net_of({"a": ours([layer]), "b": ours([half])}).distribution
    for probability in (0.5, 0.1, 0.02):
        low, high = oracle.quantile_bounds(totals, probability)
        assert low * 0.99 <= law.isf(probability) <= high * 1.01


def test_capital_is_allocated_as_the_events_are_split(events):
    _, book = events
    capital = book.capital(ft.VaR(), 0.995)
    assert capital.total.value == pytest.approx(book.total(200).value - book.distribution.mean())
    assert capital.allocated.value.sum() == pytest.approx(capital.total.value)
    assert capital.allocated["a"].value / capital.total.value == pytest.approx(2 / 3, abs=0.05)
    own = book.lines["b"]
    assert capital.standalone["b"].value == pytest.approx(
        own.total(200).value - own.distribution.mean()
    )
    assert pickle.loads(pickle.dumps(capital)).to_dict() == capital.to_dict()


@pytest.mark.parametrize(("correlation", "measure"), [(0, ft.VaR()), (0.5, ft.ES()), (1, ft.VaR())])
def test_nearly_normal_lines_are_allocated_their_covariances(correlation, measure):
    lines = {scale: ft.annual(scipy.stats.expon(scale=scale), per_year=1e5) for scale in (1, 2)}
    capital = book_of_claims(lines, correlation).capital(measure, 0.995)
    covariances = np.array([1 + 2 * correlation, 4 + 2 * correlation])
    assert capital.diversification == pytest.approx(1 - covariances.sum() ** 0.5 / 3, abs=0.015)
    shares = capital.allocated.value / capital.total.value
    assert shares == pytest.approx(covariances / covariances.sum(), abs=0.02)


def test_independent_fits_have_independent_draws():
    book = ft.annual(np.r_[CLAIMS, CLAIMS], by=np.repeat(["a", "b"], 2000), per_year=4000)
    both, one = book.total(2), book.lines["a"].total(2)
    # The same draws for both would double the width.
    assert (both.high - both.low) / (one.high - one.low) == pytest.approx(2**0.5, rel=0.15)
    assert 0 < both.details["numerical_error_high"] < 0.02
    assert "independent" in " ".join(both.notes)


def test_a_layer_with_reinstatements_has_gemacts_price():
    gemact = pytest.importorskip("gemact")
    layer = gemact.Layer(cover=6, deductible=4, aggr_deductible=2, n_reinst=2, reinst_percentage=1)
    model = gemact.LossModel(
        frequency=gemact.Frequency(dist="poisson", par={"mu": 20}),
        severity=gemact.Severity(dist="lognormal", par={"shape": 1.0, "scale": 1.0}),
        policystructure=gemact.PolicyStructure(layers=layer),
        aggr_loss_dist_method="fft",
        n_sev_discr_nodes=2**10,
        n_aggr_dist_nodes=2**15,
    )
    year = ft.annual(scipy.stats.lognorm(1.0), per_year=20)
    price = year.price(ft.Layer(4, 6, 2, reinstatements=[1, 1]))
    assert price.premium == pytest.approx(model.pure_premium_dist[0], rel=2e-3)


def test_prices_have_their_loads_years_and_intervals(events):
    frame, book = events
    year, stop_loss = book._events, ft.AggregateLayer(18, 10)
    layer, share, stop = year.price([ft.Layer(3, 5), ft.QuotaShare(0.3), stop_loss], sd_load=0.2)
    assert layer.loaded_premium == pytest.approx(layer.value + 0.2 * layer.standard_deviation)
    assert sum(layer.by_year.values()) == pytest.approx((CLAIMS - 3).clip(0, 5).sum())
    assert sum(share.by_year.values()) == pytest.approx(0.3 * frame.to_numpy().sum())
    assert stop.rate_on_line == pytest.approx(stop.premium / 10)
    assert stop.attachment_low < stop.attachment_probability < stop.attachment_high
    assert stop.exhaustion_low < stop.exhaustion_probability < stop.exhaustion_high
    period = year.return_period(18, of="total")
    assert 1 / period.low == pytest.approx(stop.attachment_high)
    amounts = np.linspace(0, 10, 2001)[:-1]
    g = ft.distortions.ProportionalHazard(0.5)
    integral = 10 * g(year.ceded(stop_loss).distribution.sf(amounts)).mean()
    assert year.price(stop_loss, distortion=g).loaded_premium == pytest.approx(integral, rel=5e-3)


def test_a_return_period_undoes_a_quantile_and_uncertainty_widens_years():
    year = ft.annual(CLAIMS[:200], per_year=2000)
    assert year.return_period(year.largest(2).value).value == pytest.approx(2)
    plain, uncertain = (year.simulate(20_000, rng=1, uncertainty=each) for each in (False, True))
    ranges = [np.ptp(np.quantile(each, [0.25, 0.75])) for each in (plain, uncertain)]
    assert ranges[1] > 1.3 * ranges[0]
    assert np.median(plain) == pytest.approx(year.total(2).value, rel=0.005)


def test_bad_terms_are_refused_with_a_remedy(events):
    _, book = events
    by = {"by": np.arange(2000) % 3, "per_year": 30}
    refused = {
        "between 0 and 1": lambda: ft.QuotaShare(30),
        "at most 1,000": lambda: ft.Layer(1, 1, reinstatements=[1.0] * 10**6),
        "'b' is missing": lambda: book.net_of({"a": ft.Layer(1)}),
        "no line 'c'": lambda: book.net_of({"a": [], "b": [], "c": []}),
        "AggregateLayer last": lambda: book.net_of(ft.AggregateLayer(9)).net_of(ft.Layer(1)),
        "only one": lambda: book.price(ft.Layer(1), sd_load=1, distortion=ft.ES()),
        "semidefinite": lambda: ft.annual(CLAIMS, correlation=-0.9, **by),
        "symmetric": lambda: ft.annual(CLAIMS, correlation=np.tri(3), **by),
    }
    for words, call in refused.items():
        with pytest.raises(ValueError, match=words):
            call()
