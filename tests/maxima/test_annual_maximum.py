"""What holds by either method: identities, panels, containers, refusals and the ways out."""

import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import fartail as ft
from benches.return_levels.processes import heat, rain, river, storms
from fartail._cli import main

DAYS = pd.date_range("1991-01-01", "2020-12-31", name="date")
PANEL = pd.DataFrame(
    {each.__name__: each(np.random.default_rng(2), 31)[: len(DAYS)] for each in (river, heat)}, DAYS
)
FLOW = PANEL["river"]
PERIODS = np.array([2, 10, 100])
METHODS = ["peaks", "gev"]


def three(found):
    return np.array([found.value, found.low, found.high])


@settings(max_examples=25)
@given(
    process=st.sampled_from([river, heat, storms, rain]),
    years=st.integers(12, 40),
    method=st.sampled_from(METHODS),
    separation=st.sampled_from([None, "1h", 3, "30D"]),
    confidence_level=st.sampled_from([0.5, 0.95, 0.99]),
    scale=st.sampled_from([1e-9, 1.0, 1e12]),
    shift=st.sampled_from([-1e4, 0.0, 273.15]),
)
def test_identities(process, years, scale, shift, **options):
    series = process(np.random.default_rng(years), years)
    options |= {"per_year": 365, "on_warning": "ignore"}
    maxima = ft.annual_maximum(series, **options)
    level = maxima.return_level(PERIODS)
    assert (np.diff(three(level)) >= 0).all()
    assert maxima.distribution.sf(level.value) == pytest.approx(1 / PERIODS, rel=1e-5)
    assert maxima.return_period(level.value).value == pytest.approx(PERIODS, rel=1e-5)

    # Low extremes of the mirrored series, in another unit.
    minima = ft.annual_maximum(scale * (shift - series), extremes="low", **options)
    mirrored = shift - three(minima.return_level(PERIODS))[[0, 2, 1]] / scale
    assert mirrored == pytest.approx(three(level), rel=0.02)
    assert shift - minima.distribution.ppf(1 / PERIODS) / scale == pytest.approx(mirrored[0])


@pytest.mark.parametrize("method", METHODS)
def test_the_limits_of_a_period_invert_those_of_a_level(method):
    maxima = ft.annual_maximum(FLOW, method=method, on_warning="ignore")
    level = maxima.return_level(PERIODS)
    assert maxima.return_period(level.high).low == pytest.approx(PERIODS, rel=0.03)
    assert maxima.return_period(level.low).high == pytest.approx(PERIODS, rel=0.03)
    assert three(maxima.return_period(-1e6)).tolist() == [1, 1, 1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("extremes", ["high", "low"])
def test_the_distribution_is_that_of_the_annual_extremes(method, extremes):
    series = PANEL["heat"]
    law = ft.annual_maximum(
        series, method=method, extremes=extremes, on_warning="ignore"
    ).distribution
    observed = series.groupby(DAYS.year).agg({"high": "max", "low": "min"}[extremes])
    quantiles = law.ppf((np.arange(20_000) + 0.5) / 20_000)
    assert [law.mean(), law.std()] == pytest.approx([quantiles.mean(), quantiles.std()], abs=0.01)
    assert ft.ES().value(law, 0.1) == pytest.approx(quantiles[-2000:].mean(), abs=0.01)
    assert law.rvs(5000, random_state=0).mean() == pytest.approx(observed.mean(), abs=0.4)


@pytest.mark.parametrize("method", METHODS)
def test_a_panel_is_its_stations(method):
    options = {"method": method, "on_warning": "ignore"}
    alone = [ft.annual_maximum(PANEL[name], **options) for name in PANEL]
    expected = np.stack([three(each.return_level(PERIODS)) for each in alone], axis=-1)
    panel = ft.annual_maximum(PANEL, **options)
    assert three(panel.return_level(PERIODS)).tolist() == expected.tolist()
    assert panel.distribution.isf(0.1) == pytest.approx(expected[0, 1])
    assert panel.peaks["heat"].equals(alone[1].peaks)
    assert panel.return_level(PERIODS).to_frame()["column"].tolist() == ["river", "heat"] * 3

    long = PANEL.reset_index().melt("date", var_name="station")
    stacked = ft.annual_maximum(long, by="station", **options)
    assert stacked.columns == ("heat", "river")
    assert three(stacked.return_level(PERIODS)).tolist() == expected[..., ::-1].tolist()


def test_a_station_that_fails_need_not_stop_the_others():
    panel = PANEL.assign(dry=0.0)
    with pytest.raises(ValueError, match="In series 'dry'"):
        ft.annual_maximum(panel)
    found = ft.annual_maximum(panel, errors="nan", on_warning="ignore").return_level(10)
    assert np.isnan(found.value).tolist() == [False, False, True]
    assert found.to_frame()["issues"].tolist() == ["", "", "no-annual-maximum"]


def test_every_container_gives_the_same():
    frame = FLOW.reset_index()
    found = [
        ft.annual_maximum(frame),
        ft.annual_maximum(frame, dates="date"),
        ft.annual_maximum(frame["river"], dates=frame["date"][::-1]),
        ft.annual_maximum(pl.from_pandas(frame)),
        ft.annual_maximum(pl.from_pandas(frame).to_arrow()),
        ft.annual_maximum(FLOW.tz_localize("Asia/Tokyo")),
        ft.annual_maximum(FLOW.to_period()),
        ft.annual_maximum(FLOW.tolist(), dates=DAYS.strftime("%Y-%m-%d").tolist(), per_year=365),
    ]
    expected = ft.annual_maximum(FLOW)
    for each in found:
        assert each.return_level(100).value == expected.return_level(100).value
        assert (each.peak_dates == expected.peaks.index).all()


@pytest.mark.parametrize(
    ("series", "options", "words"),
    [
        (np.arange(9.0), {"per_year": 1}, "10 or more annual maxima, but there are 9"),
        (FLOW[:"1998"], {"method": "gev"}, "10 or more annual maxima, but there are 8"),
        (FLOW[:"1991"], {"separation": "60D"}, "10 or more peaks"),
        (FLOW[:200], {}, "seasons were never seen"),
        (FLOW.to_numpy(), {}, "no dates.*per_year="),
        (FLOW, {"per_year": 12}, "by its dates"),
        (FLOW, {"separation": 7}, "separation must be a time"),
        (FLOW, {"separation": "7 moons"}, "separation must be a time"),
        (FLOW, {"for_year": 2050}, "trend=True"),
        (FLOW, {"year_start": 13}, "is a month"),
        (FLOW.to_numpy(), {"per_year": 365, "year_start": 10}, "needs dates"),
        (FLOW.where(FLOW < 600), {"nan_policy": "raise"}, "missing values"),
        (FLOW.where(FLOW < 600, np.inf), {}, "infinite"),
        (FLOW.clip(lower=100), {"extremes": "low"}, "no tail to fit"),
        (FLOW * np.nan, {}, "no values"),
        (pd.concat([FLOW, FLOW]), {}, "by="),
        (FLOW.set_axis(DAYS.where(FLOW < 600)), {}, "has no date"),
        (np.arange(30.0), {"per_year": 1, "method": "peaks"}, "one row a year"),
        (np.ones(30), {"per_year": 1}, "are equal"),
    ],
)
def test_bad_input_is_refused(series, options, words):
    with pytest.raises(ValueError, match=words):
        ft.annual_maximum(series, **options)


@pytest.mark.parametrize("years", [1, 0.99, -5, [10, 1], np.inf, np.nan])
def test_a_period_must_be_above_a_year(years):
    with pytest.raises(ValueError, match="years"):
        ft.annual_maximum(FLOW).return_level(years)


def test_far_questions_and_an_ignored_trend_are_warned_of():
    with pytest.raises(ft.TailWarning, match="100 times the 30 years"):
        ft.annual_maximum(FLOW, on_warning="raise").return_level(5000)
    with pytest.warns(ft.TailWarning, match="trend=True"):
        ft.annual_maximum(PANEL["heat"] + np.linspace(0, 6, len(DAYS)), method="gev")


@pytest.mark.parametrize("method", METHODS)
def test_results_pickle_and_print(method):
    maxima = ft.annual_maximum(FLOW, method=method)
    level, period = maxima.return_level(100), maxima.return_period(900)
    opened = pickle.loads(pickle.dumps((maxima, level, period, maxima.distribution)))
    assert three(opened[0].return_level(100)).tolist() == three(level).tolist()
    assert list(map(repr, opened[:3])) == [repr(maxima), repr(level), repr(period)]
    assert opened[3].isf(0.01) == level.value
    assert json.loads(json.dumps(maxima.to_dict()))["peaks"] == maxima.peaks.tolist()


def test_the_plots_show_the_maxima_the_levels_and_the_peaks():
    maxima = ft.annual_maximum(-FLOW, extremes="low")
    observed, fitted = ft.plots.return_levels(maxima, ax=Figure().subplots()).lines
    assert observed.get_ydata().tolist() == sorted(-FLOW.groupby(DAYS.year).max())
    assert fitted.get_ydata() == pytest.approx(maxima.return_level(fitted.get_xdata()).value)
    _, peaks = ft.plots.peaks(maxima, ax=Figure().subplots()).lines
    assert peaks.get_ydata().tolist() == maxima.peaks.tolist()


def test_the_report_has_both_methods_and_keeps_names_as_text():
    page = ft.report(ft.annual_maximum(FLOW.rename("<b>")))
    for method in METHODS:
        assert f"<td>{ft.annual_maximum(FLOW, method=method).return_level(10).value:.5g} (" in page
    assert "<b>" not in page


def test_the_command_gives_what_the_library_does(tmp_path):
    def run(*flags):
        return CliRunner().invoke(main, ["return-levels", str(tmp_path / "flow.csv"), *flags])

    flow = FLOW.drop(FLOW["2000"].index).reindex(DAYS)
    flow.to_csv(tmp_path / "flow.csv")
    maxima = ft.annual_maximum(flow, separation="5D")
    asked = ("--separation", "5D", "--return-period", "50", "--amount", "900")
    level, period = json.loads(run(*asked, "-f", "json").stdout)
    for record, found in (level, maxima.return_level(50)), (period, maxima.return_period(900)):
        assert [record["value"], record["low"], record["high"]] == pytest.approx(three(found))
    assert "29.0 years observed, at a separation of 5 days" in run(*asked).stdout
    assert "must be above 1" in run("--return-period", "1").stderr
    assert run("-o", str(tmp_path / "page.html")).exit_code == 0
    assert "Block maxima (GEV)" in (tmp_path / "page.html").read_text("utf-8")

    yearly = FLOW.groupby(DAYS.year.rename("year")).max()
    yearly.to_csv(tmp_path / "flow.csv")
    (record,) = json.loads(run("--return-period", "50", "-f", "json").stdout)
    assert record["value"] == pytest.approx(ft.annual_maximum(yearly).return_level(50).value)
