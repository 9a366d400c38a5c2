import numpy as np
import pytest
from scipy import stats

from benches.backtest_power import rejection_rates
from fartail import backtests
from oracle import backtesting as oracle

LEVEL = 0.975


@pytest.fixture(scope="module")
def history():
    rng = np.random.default_rng(3)
    volatility = rng.lognormal(0, 0.4, 1500)
    return volatility * rng.standard_t(4, 1500), 2.6 * volatility, 3.8 * volatility, volatility


def test_statistics_follow_their_formulas(history):
    losses, var, es, volatility = history
    assert backtests.acerbi_szekely(losses, var, es, LEVEL).statistic == pytest.approx(
        oracle.acerbi_szekely(losses, var, es, LEVEL)
    )
    for scale in (volatility, np.ones(1500)):
        residuals = ((losses - es) / scale)[losses > var]
        assert backtests.mcneil_frey(losses, var, es, volatility=scale).statistic == pytest.approx(
            stats.ttest_1samp(residuals, 0).statistic
        )
        published = backtests.nolde_ziegel(losses, var, es, LEVEL, volatility=scale, draws=None)
        expected = oracle.nolde_ziegel_general(losses, var, es, LEVEL, scale)
        assert published.statistic == pytest.approx(expected)
        assert published.pvalue == pytest.approx(stats.chi2.sf(expected, 1))
    simple = backtests.nolde_ziegel(losses, var, es, LEVEL, draws=None)
    assert simple.statistic == pytest.approx(oracle.nolde_ziegel(losses, var, es, LEVEL))
    assert simple.pvalue == pytest.approx(stats.chi2.sf(simple.statistic, 2))


@pytest.mark.parametrize(("z2", "pvalue"), [(-0.70, 0.05), (-1.8, 0.0001)])
def test_acerbi_szekely_has_the_published_critical_values(z2, pvalue):
    # Normal losses, 250 days: the thresholds of the authors' traffic light.
    var, es = 1.959964, 2.337803
    losses = np.r_[np.zeros(242), np.full(8, (1 - z2) * 250 * 0.025 * es / 8)]
    test = backtests.acerbi_szekely(losses, var, es, LEVEL, draws=100_000)
    assert test.statistic == pytest.approx(z2)
    assert test.pvalue == pytest.approx(pvalue, rel=0.15, abs=2e-4)


@pytest.mark.parametrize("unit", [1e-6, 1e9, 1e200])
def test_pvalues_do_not_depend_on_the_unit(history, unit):
    def pvalues(losses, var, es):
        return [
            backtests.acerbi_szekely(losses, var, es, LEVEL).pvalue,
            backtests.mcneil_frey(losses, var, es).pvalue,
            backtests.nolde_ziegel(losses, var, es, LEVEL).pvalue,
        ]

    assert pvalues(*(unit * part for part in history[:3])) == pvalues(*history[:3])


def test_no_violation():
    losses = np.zeros(100)
    assert backtests.acerbi_szekely(losses, 2, 3, LEVEL).pvalue == 1
    assert np.isnan(backtests.mcneil_frey(losses, 2, 3).pvalue)
    calibration = backtests.nolde_ziegel(losses, 2, 3, LEVEL)
    assert calibration.statistic == pytest.approx(100)
    assert calibration.pvalue > LEVEL**100  # a right model does this 8% of the time


def test_all_violations():
    losses = np.linspace(4, 5, 100)
    assert not backtests.acerbi_szekely(losses, 2, 3, LEVEL).passed
    assert not backtests.mcneil_frey(losses, 2, 3).passed
    assert not backtests.nolde_ziegel(losses, 2, 3, LEVEL).passed


def test_bad_forecasts_are_refused(history):
    losses, var, es, _ = history
    with pytest.raises(ValueError, match="ES is below VaR"):
        backtests.nolde_ziegel(losses, es, var, LEVEL)
    with pytest.raises(ValueError, match="es must be positive"):
        backtests.acerbi_szekely(losses, -es, -var, LEVEL)
    with pytest.raises(ValueError, match="draws"):
        backtests.mcneil_frey(losses, var, es, draws=10)


def test_size_and_power():
    rates = rejection_rates(runs=120, days=2000)
    faults = {
        "Kupiec": "20% too low",
        "Independence": "constant",
        "Conditional coverage": "constant",
        "Acerbi-Székely": "20% too low",
        "McNeil-Frey": "normal tail",
        "Nolde-Ziegel": "normal tail",
        "Diebold-Mariano": "constant",
    }
    for test, fault in faults.items():
        assert 0 < rates[test]["right"] <= 0.11, test
        assert rates[test][fault] >= 0.5, test
