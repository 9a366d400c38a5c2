"""`ft.Book`: every figure comes from the one model."""

import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fartail as ft

ES = ft.ES(), 0.975
DESKS = {"a": "x", "b": "y", "c": "x", "d": "y"}
MODEL = {"window": 300, "volatility": "ewma", "kind": "returns"}


def profits(seed=0, days=500):
    rng = np.random.default_rng(seed)
    spells = np.repeat(rng.lognormal(0, 0.3, (days // 25, 4)), 25, axis=0)
    moves = spells * (rng.standard_t(6, (days, 1)) + rng.standard_t(6, (days, 4)))
    index = pd.bdate_range("2020-01-01", periods=days)
    return pd.DataFrame(moves * [3000, 2000, 1000, -1500], index, list(DESKS))


PNL = profits()
BOOK = ft.Book(PNL, desks=DESKS, **MODEL)


@pytest.mark.parametrize("seed", range(10))
def test_one_model_stands_behind_every_figure(seed):
    rng = np.random.default_rng(seed)
    model = {
        "window": int(rng.choice([250, 400])),
        "volatility": [None, "ewma", "garch", "gjr", ft.backtests.EWMA(0.97)][seed % 5],
        "kind": str(rng.choice(["losses", "returns"])),
        "decay": rng.choice([None, 0.995]),
        "method": str(rng.choice(["indirect", "historical"])),
        "on_warning": "ignore",
    }
    question = [ft.VaR(), ft.ES()][seed % 2], float(rng.choice([0.95, 0.99]))
    pnl = profits(seed).iloc[: model["window"] + 40]
    book = ft.Book(pnl, desks=DESKS, **model)
    firm = book.forecast(*question).value
    assert firm == pytest.approx(ft.forecast(pnl.sum(axis=1), *question, **model).value)

    shares = book.contributions(*question)
    subtotals = book.contributions(*question, by_desk=True)
    assert shares.value.sum() == pytest.approx(firm)
    assert shares.total.value == firm
    assert subtotals.value == pytest.approx(shares.value[:2] + shares.value[2:])

    alone = book.forecast(*question, by_desk=True)
    assert alone.columns == subtotals.columns == ("x", "y")
    assert alone.value[1] == pytest.approx(ft.forecast(pnl.b + pnl.d, *question, **model).value)

    change = book.what_if(pnl.a / 2, *question)
    larger = ft.Book(pnl.assign(a=1.5 * pnl.a), **model).forecast(*question).value
    assert change.value == pytest.approx(larger - firm, rel=1e-4)

    one_more = ft.Book(profits(seed).iloc[: len(pnl) + 1], **model)
    assert one_more.backtest(*question).forecasts.iloc[-1] == pytest.approx(firm, rel=1e-5)


def test_scenarios_are_each_positions_own_filtered_losses():
    variance = (PNL.iloc[:30] ** 2).mean()
    residuals = []
    for _, day in PNL.iterrows():
        residuals.append(-day / variance**0.5)
        variance = 0.94 * variance + 0.06 * day**2
    expected = pd.DataFrame(residuals, PNL.index).tail(300) * variance**0.5
    pd.testing.assert_frame_equal(BOOK.scenarios(), expected)


@pytest.mark.may_warn("clustering")
def test_without_a_filter_the_shares_are_those_of_the_window():
    book = ft.Book(PNL, window=300, kind="returns")
    plain = ft.contributions(PNL.tail(300), *ES, kind="returns")
    for name in ("value", "low", "high"):
        assert getattr(book.contributions(*ES), name) == pytest.approx(getattr(plain, name))


def test_a_position_whose_volatility_has_just_risen_takes_a_larger_share():
    pnl = np.random.default_rng(1).standard_normal((600, 2))
    pnl[-15:, 0] *= 4
    stormy, calm = ft.Book(pnl, window=500, volatility="ewma").contributions(*ES).value
    assert stormy > 4 * calm


def test_shares_of_a_horizon_sum_to_its_forecast():
    shares = BOOK.contributions(*ES, horizon=10)
    assert shares.value.sum() == pytest.approx(BOOK.forecast(*ES, horizon=10).value)


def test_the_limits_of_a_trade():
    firm, total = BOOK.forecast(*ES).value, PNL.sum(axis=1)
    assert BOOK.what_if(0 * total, *ES).value == 0
    assert BOOK.what_if(PNL, *ES).value == pytest.approx(firm)
    assert BOOK.what_if(-total, *ES).value == -firm
    assert BOOK.what_if(PNL.a[::-1], *ES).value == BOOK.what_if(PNL.a.to_numpy(), *ES).value
    assert BOOK.what_if(PNL.a, ft.Expectile(), 0.99).value > 0
    with pytest.raises(ValueError, match="trade_pnl"):
        BOOK.what_if(PNL.a[1:], *ES)
    with pytest.raises(ValueError, match="trade_pnl"):
        BOOK.what_if(PNL.a.where(PNL.a < 0), *ES)


def test_regulatory_es_is_the_formula_of_mar_33_4():
    def ten_days(names):
        return ft.forecast(PNL[list(names)].sum(axis=1), *ES, horizon=10, **MODEL).value

    found = BOOK.regulatory_es(liquidity_horizons={"a": 10, "b": 20, "c": 60, "d": 120})
    squares = ten_days("abcd") ** 2 + ten_days("bcd") ** 2 + (2 + 2) * ten_days("cd") ** 2
    assert found.value == pytest.approx((squares + 6 * ten_days("d") ** 2) ** 0.5, rel=1e-5)
    whole = ten_days("abcd")
    assert BOOK.regulatory_es().value == pytest.approx(whole, rel=1e-5)
    assert BOOK.regulatory_es({"x": 40, "y": 40}).value == pytest.approx(2 * whole, rel=1e-5)
    with pytest.warns(ft.TailWarning, match="'b' and 'd'"):
        BOOK.regulatory_es({"x": 10})
    for wrong, words in (({"a": 30}, "not 30"), ({"e": 20}, "'e'")):
        with pytest.raises(ValueError, match=words):
            BOOK.regulatory_es(wrong)


def test_every_container_gives_the_same_book():
    levels = PNL.set_axis(pd.MultiIndex.from_arrays([list(DESKS.values()), list(DESKS)]), axis=1)
    columns = {name: PNL[name].to_numpy() for name in PNL}
    books = [
        ft.Book(levels, **MODEL),
        ft.Book(PNL.to_numpy(), desks=list(DESKS.values()), **MODEL),
        ft.Book(PNL.T, desks=pd.Series(DESKS), axis=1, **MODEL),
        ft.Book(pl.DataFrame({"day": PNL.index.to_numpy(), **columns}), desks=DESKS, **MODEL),
        ft.Book(pa.table(PNL), desks=DESKS, **MODEL),
        pickle.loads(pickle.dumps(BOOK)),
    ]
    expected = BOOK.contributions(*ES, by_desk=True).value
    for book in books:
        assert book.desks == ("x", "y")
        assert book.contributions(*ES, by_desk=True).value == pytest.approx(expected)
        assert np.asarray(book.scenarios()) == pytest.approx(BOOK.scenarios().to_numpy())
        assert len(book.contributions(*ES).to_frame()) == 4
        assert "Contributions" in repr(book.contributions(*ES))
    json.dumps([BOOK.what_if(PNL.a, *ES).to_dict(), BOOK.regulatory_es().to_dict()])


def test_the_book_keeps_its_own_copy():
    pnl = PNL.to_numpy().copy()
    book = ft.Book(pnl, window=300, volatility="ewma")
    before = book.forecast(*ES).value
    pnl *= 2
    assert book.forecast(*ES).value == before


@pytest.mark.parametrize("volatility", ["ewma", "gjr"])
@pytest.mark.parametrize("before", [0.0, np.nan])
def test_a_desk_that_opened_late_fails_only_itself(before, volatility):
    pnl = PNL.assign(new=PNL.a.where(np.arange(500) >= 495, before), idle=0.0)
    model = MODEL | {"volatility": volatility, "nan_policy": "omit", "on_warning": "ignore"}
    book = ft.Book(pnl, desks=DESKS | {"new": "z", "idle": "x"}, **model)
    desks = book.forecast(*ES, by_desk=True)
    assert desks.value[:2] == pytest.approx(
        ft.Book(PNL, desks=DESKS, **model).forecast(*ES, by_desk=True).value
    )
    assert "z" in {each.series for each in desks.issues}
    shares = book.contributions(*ES)
    assert shares.value.sum() == pytest.approx(ft.forecast(pnl.sum(axis=1), *ES, **model).value)
    assert shares.value[-1] == 0
    assert {"late-position", "unfiltered-position"} <= {each.code for each in shares.issues}
    with pytest.raises(ft.TailWarning, match="'new'"):
        book.forecast(*ES, on_warning="raise")


def test_a_missing_day_is_refused_or_left_out_whole():
    pnl = PNL.copy()
    pnl.iloc[400, 1] = np.nan
    with pytest.raises(ValueError, match="'b'"):
        ft.Book(pnl, **MODEL)
    book = ft.Book(pnl, nan_policy="omit", **MODEL)
    assert len(book.scenarios()) == book.forecast(*ES).n == 299
    assert book.contributions(*ES).value.sum() == pytest.approx(book.forecast(*ES).value)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ft.Book(PNL.abs(), kind="prices"), "add up"),
        (lambda: ft.Book(PNL.a), "each column"),
        (lambda: ft.Book(PNL[::-1]), "oldest"),
        (lambda: ft.Book(PNL, window=501), "longer than the data"),
        (lambda: ft.Book(PNL, volatility=PNL.abs()), "ewma"),
        (lambda: ft.Book(PNL.assign(a=np.inf)), "infinite"),
        (lambda: ft.Book(PNL, desks={"a": "x"}), "no desk for 'b'"),
        (lambda: ft.Book(PNL, desks=DESKS | {"e": "x"}), "'e'"),
        (lambda: ft.Book(PNL, desks=["x"]), "one entry for each"),
        (lambda: ft.Book(PNL).forecast(*ES, by_desk=True), "no desks"),
        (lambda: ft.Book(PNL).backtest(*ES), "shorter window"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.parametrize(
    ("before", "volatility", "warned"),
    [(0, None, ["mixed", "new"]), (0, "gjr", ["mixed"]), (np.nan, None, ["mixed"])],
)
def test_a_desk_is_warned_of_its_own_late_position(before, volatility, warned):
    pnl = np.random.default_rng(0).standard_t(5, (500, 4))
    pnl[:250, 2:] = before
    options = {"window": 400, "volatility": volatility, "nan_policy": "omit"}
    book = ft.Book(pnl, desks=["old", "mixed", "mixed", "new"], on_warning="ignore", **options)
    found = book.forecast(ft.ES(), [0.95, 0.975], by_desk=True)
    assert [each.series for each in found.issues if each.code == "late-position"] == warned


def test_a_shrunk_filter_is_named():
    gjr = ft.backtests.GARCH(asymmetric=True, shrink=True)
    assert "shrunk GJR" in repr(ft.Book(np.eye(200, 2), volatility=gjr))


def test_both_sides_of_a_trade_have_the_same_days():
    options = MODEL | {"nan_policy": "omit", "on_warning": "ignore"}
    book, trade = ft.Book(PNL, **options), PNL.a / 1000
    change = book.what_if(trade.mask(np.arange(500) >= 490), *ES)
    assert change.before.n == change.after.n == 290
    assert abs(change.value) < 0.002 * change.before.value
    is_early = np.arange(500) < 400
    late = book.what_if(trade.mask(is_early), *ES)
    assert late.value == book.what_if(trade.mask(is_early, 0), *ES).value
    assert "late-position" in {each.code for each in late.issues}
    with pytest.raises(ValueError, match="every day"):
        book.what_if(trade * np.nan, *ES)


def test_a_forecast_without_the_latest_days_says_so():
    book = ft.Book(PNL.assign(a=PNL.a[:-20]), nan_policy="omit", desks=DESKS, **MODEL)
    for figure in (lambda: book.forecast(*ES), book.regulatory_es):
        with pytest.warns(ft.TailWarning, match="out of date"):
            figure()
    desks = book.forecast(*ES, by_desk=True, on_warning="ignore")
    assert [each.series for each in desks.issues if each.code == "out-of-date"] == ["x"]


@pytest.mark.parametrize("before", [0.0, np.nan])
def test_a_late_desk_has_no_violation_before_it_opens_and_is_named(before):
    pnl = PNL.assign(new=PNL.a.where(np.arange(500) >= 490, before))
    model = MODEL | {"volatility": "gjr", "nan_policy": "omit", "on_warning": "ignore"}
    book = ft.Book(pnl, desks=DESKS | {"new": "z"}, **model)
    test = book.backtest(ft.VaR(), 0.99, by_desk=True, missing="violation")
    assert (test.days.tolist(), test.violations[2]) == ([200, 200, 10], 10)
    with pytest.raises(ValueError, match="20 days or more, 'new'"):
        book.regulatory_es({"x": 10, "y": 10, "z": 120})


def test_several_forecasts_as_json():
    both = BOOK.forecast([ft.VaR(), ft.ES()], 0.975)
    saved = json.loads(json.dumps(both.to_dict()))
    assert [each["value"] for each in saved["estimates"]] == [each.value for each in both]
