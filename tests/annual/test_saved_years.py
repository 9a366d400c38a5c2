"""Years and books: how their lines are read, and that they save and load whole."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fartail as ft
from fartail._base.saved import write_saved

RNG = np.random.default_rng(0)
CLAIMS = RNG.pareto(2.5, 600) + 1
YEARS = 2015 + np.arange(600) % 6
TABLE = {year: 1.02 ** (year - 2015) for year in range(2015, 2023)}
SHARES = np.where(RNG.random(600) < 0.3, 1, RNG.random(600))
EVENTS = pd.DataFrame({"year": YEARS, "house": CLAIMS * SHARES, "goods": CLAIMS * (1 - SHARES)})
LINES = np.where((YEARS > 2015) & (RNG.random(600) < 0.4), "fire", "motor")
QUIET = {"on_warning": "ignore"}
LAYER = ft.Layer(3, 5, reinstatements=[1.0])


def dated(**options):
    return ft.annual(CLAIMS, years=YEARS, exposure=TABLE, index=TABLE, **QUIET, **options)


MAKERS = {
    "dated": lambda: dated(for_year=2021, reported_above=1, weights=1 + SHARES),
    "bootstrap": lambda: ft.annual(CLAIMS, per_year=5, interval="bootstrap", tail_index="hill"),
    "net": lambda: dated().net_of(LAYER, rng=3).net_of(ft.QuotaShare(0.3)),
    "ceded": lambda: dated().net_of(ft.Layer(9, np.inf)).ceded(ft.AggregateLayer(190, 50)),
    "table": lambda: ft.annual(CLAIMS, rates=SHARES / 50),
    "scipy": lambda: ft.annual(stats.lognorm(1.5, scale=2), per_year=4),
    "atoms": lambda: ft.annual(stats.rv_discrete(values=([1, 9], [0.8, 0.2])), per_year=4),
    "law": lambda: ft.annual(ft.fit(CLAIMS).distribution, per_year=4),
    "events": lambda: ft.annual(EVENTS, lines=["house", "goods"], years="year", **QUIET),
    "groups": lambda: dated(by=LINES, correlation=0.3, copula_df=4).net_of(
        {"fire": LAYER, "motor": []}
    ),
}


@pytest.mark.parametrize("kind", MAKERS)
def test_a_loaded_year_gives_the_same_answers(kind, tmp_path):
    year = MAKERS[kind]()
    year.save(tmp_path / "year.json")
    loaded = ft.load(tmp_path / "year.json")
    assert (type(loaded), loaded.issues) == (type(year), year.issues)
    assert loaded._basis == year._basis
    if kind in ("groups", "net"):  # Their limits take seconds.
        assert np.array_equal(loaded.simulate(500, rng=1), year.simulate(500, rng=1))
        assert (loaded._stages, loaded._seed) == (year._stages, year._seed)
    else:
        assert loaded.total(100).to_dict() == year.total(100).to_dict()
    if kind == "dated":
        assert loaded.price(LAYER).to_dict() == year.price(LAYER).to_dict()
        assert loaded.to_dict() == year.to_dict()


def test_a_file_can_name_only_a_distribution(tmp_path):
    path = tmp_path / "year.json"
    MAKERS["scipy"]().save(path)
    content = json.loads(path.read_text())
    del content["checksum"]
    content["severity"]["name"] = "describe"
    write_saved(path, content)
    with pytest.raises(ValueError, match="damaged"):
        ft.load(path)


def test_a_severity_that_no_file_can_hold_is_refused(tmp_path):
    class Own(type(stats.expon)):
        pass

    with pytest.raises(ValueError, match="pickle"):
        ft.annual(Own(a=0, name="expon")(), per_year=3).save(tmp_path / "year.json")
    assert not list(tmp_path.iterdir())


def test_lines_share_one_period_and_one_rate():
    book = ft.annual(CLAIMS, years=YEARS, by=LINES, **QUIET)
    fire = book.lines["fire"]
    assert (fire.counts[2015], fire.per_year) == (0, pytest.approx(np.sum(LINES == "fire") / 6))
    shared = ft.annual(CLAIMS, per_year=30, by=LINES, **QUIET).lines["fire"]
    assert shared.per_year == pytest.approx(30 * np.mean(LINES == "fire"))


@pytest.mark.parametrize("options", [{}, {"reported_above": 1.0}])
def test_the_parts_of_events_add_up(options):
    events = EVENTS.assign(house=EVENTS.house + 1e-9)
    book = ft.annual(
        events, lines=["house", "goods"], years="year", index=TABLE, **QUIET, **options
    )
    whole = ft.annual(CLAIMS, years=YEARS, index=TABLE, **QUIET, **options)
    assert book.total(50).value == pytest.approx(whole.total(50).value, rel=1e-3)
    means = [line.distribution.mean() for line in book.lines.values()]
    # Each line has its own fit.
    assert sum(means) == pytest.approx(whole.distribution.mean(), rel=0.04)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lines": "house"}, "lists the columns"),
        ({"lines": ["house", "roof"]}, "no column 'roof'"),
        ({"lines": ["house", "gaps"], "nan_policy": "omit"}, "Put 0"),
        ({"lines": ["house", "none"]}, "Line 'none' has no claim"),
        ({"lines": ["house", "goods"], "by": LINES}, "only one"),
        ({"lines": ["house", "goods"], "correlation": 0.2}, "leave it out"),
        ({"lines": ["house", "goods"], "weights": SHARES}, "Leave out weights="),
        ({"copula_df": 4}, "by="),
    ],
)
def test_refusals(options, message):
    frame = EVENTS.assign(gaps=np.where(SHARES < 1, 1, np.nan), none=0.0)
    with pytest.raises(ValueError, match=message):
        ft.annual(frame, years="year", **options)
