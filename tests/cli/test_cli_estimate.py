import csv
import gzip
import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fartail as ft


def numbers(records):
    return [[float(record[key]) for record in records] for key in ("value", "low", "high")]


def expected(*results):
    return [
        np.concatenate([np.ravel(getattr(each, key)) for each in results]).tolist()
        for key in ("value", "low", "high")
    ]


def test_no_flags_give_var_and_es_at_three_levels(fartail, claims):
    records, levels = fartail.json("estimate claims.csv"), [0.99, 0.995, 0.999]
    tail = ft.fit(claims["loss"])
    assert numbers(records) == expected(*(tail.estimate(m, levels) for m in (ft.VaR(), ft.ES())))
    assert [(each["measure"], each["level"]) for each in records] == [
        (measure, level) for measure in ("var", "es") for level in levels
    ]
    shared = {"column": "loss", "group": None, "method": "indirect", "confidence_level": 0.95}
    shared |= {"k": tail.k, "n": 1500, "tail_index": tail.tail_index.value, "warnings": []}
    assert records[0].items() >= shared.items()


def test_the_table_is_on_stdout_and_the_reading_on_stderr(fartail, claims):
    done = fartail("estimate claims.csv -m es -l 0.999")
    es = ft.estimate(claims["loss"], ft.ES(), 0.999)
    heading, _, line, *_ = done.stdout.splitlines()
    assert f"n = 1,500, k = {es.k}" in heading
    shown = [float(text.replace(",", "")) for text in line.split()[1:]]
    assert shown == pytest.approx([0.999, es.value, es.low, es.high], rel=1e-4)
    assert "read 1,500 rows of 'loss'" in done.stderr


@pytest.mark.may_warn("unstable-rho")
@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (
            "--k 77 --tail-index peng:tau=0.5 --method direct --interval asymptotic",
            {"k": 77, "tail_index": ft.Peng(tau=0.5), "method": "direct", "interval": "asymptotic"},
        ),
        ("-k stable --tail-index HILL", {"k": "stable", "tail_index": "hill"}),
        ("--threshold 2000 --tail-index gpd", {"threshold": 2000, "tail_index": "gpd"}),
        ("--tail-index known:0.3", {"tail_index": ft.Known(gamma=0.3)}),
        ("--confidence-level 0.8", {"confidence_level": 0.8}),
        ("--dependence serial", {"dependence": "serial"}),
        ("--interval bootstrap --seed 7", {"interval": "bootstrap", "rng": 7}),
        ("--method trimmed:3", {"method": ft.Trimmed(cut=3)}),
        ("--method matched:lp-quantile:1.3", {"method": ft.Matched(ft.LpQuantile(1.3))}),
    ],
)
def test_flags_are_the_python_options(fartail, claims, flags, options):
    records = fartail.json(f"estimate claims.csv -m es -l 0.999 {flags}")
    assert numbers(records) == expected(ft.estimate(claims["loss"], ft.ES(), 0.999, **options))


def test_return_periods_and_exceedances(fartail, claims):
    tail = ft.fit(claims["loss"])
    records = fartail.json("estimate claims.csv -m var --return-period 200 --per-year 26.5")
    period = ft.ReturnPeriod(200, per_year=26.5)
    assert numbers(records) == expected(tail.estimate(ft.VaR(), period))
    assert (records[0]["return_period"], records[0]["level"]) == (200, period.level)
    records = fartail.json("estimate claims.csv --exceedance 9000")
    assert numbers(records) == expected(tail.exceedance_probability(9000))


def test_layers(fartail, claims):
    command = (
        "estimate claims.csv --retention 5e3 --retention 9e3 --limit 4e3 --distortion wang:0.6"
    )
    wang = ft.distortions.Wang(0.6)
    premium = ft.fit(claims["loss"]).layer_premium([5e3, 9e3], 4e3, distortion=wang)
    assert numbers(fartail.json(command)) == expected(premium)
    assert fartail(command).stdout.splitlines()[2].split()[:3] == ["premium", "5000", "4000"]


def test_groups_and_columns_equal_the_one_series_call(fartail, claims, returns):
    records = fartail.json("estimate claims.csv --by LINE -m es -l 0.999")
    groups = dict(list(claims.groupby("line")["loss"]))
    assert [each["group"] for each in records] == list(groups)
    assert numbers(records) == expected(*(ft.estimate(x, ft.ES(), 0.999) for x in groups.values()))
    records = fartail.json("estimate returns.csv -c '*' --kind returns -m es -l 0.999")
    each = (ft.estimate(-returns[name], ft.ES(), 0.999) for name in returns)
    assert numbers(records) == expected(*each)


def test_a_layer_is_loaded_by_a_distortion_only(fartail, claims):
    message = fartail.error("estimate claims.csv --retention 5e3 --distortion expectile")
    assert "'--distortion': 'expectile' is not a distortion" in message
    assert "wang" in message
    assert "--measure" not in message


def test_prices_are_put_oldest_first(fartail, returns):
    prices = 100 * np.exp(returns["firm"].cumsum())
    prices[::-1].to_csv("prices.csv")
    records = fartail.json("estimate prices.csv --kind prices -m var -l 0.999")
    assert numbers(records) == expected(ft.estimate(prices, ft.VaR(), 0.999, kind="prices"))


def test_missing_values_are_omitted_only_on_request(fartail, claims):
    claims.assign(loss=claims["loss"].mask(claims.index == 8)).to_csv("gap.csv", index=False)
    assert "row 10" in (message := fartail.error("estimate gap.csv"))
    assert "--nan-policy omit" in message
    records = fartail.json("estimate gap.csv --nan-policy omit -m es -l 0.999")
    assert numbers(records) == expected(ft.estimate(claims["loss"].drop(8), ft.ES(), 0.999))


def test_censored_claims(fartail, claims):
    paid, capped = claims["loss"].clip(upper=4000), claims["loss"] >= 4000
    pd.DataFrame({"paid": paid, "capped": capped}).to_csv("capped.csv", index=False)
    assert "--censored" in fartail("estimate capped.csv").stderr
    records = fartail.json("estimate capped.csv --censored capped -m es -l 0.999")
    assert numbers(records) == expected(ft.estimate(paid, ft.ES(), 0.999, censored=capped))


def test_covariates(fartail):
    age, size, noise = np.random.default_rng(3).random((3, 3000))
    losses = noise ** -(0.2 + 0.3 * age)
    pd.DataFrame({"Age": age, "size": size, "loss": losses}).to_csv("book.csv", index=False)
    command = "estimate book.csv -c loss -m var -l 0.99 -l 0.999 --given age"
    records = fartail.json(f"{command} --at 0.2 --at 0.8 --bandwidth 0.15")
    local = ft.fit_conditional(losses, given=age, at=[0.2, 0.8], bandwidth=0.15)
    assert numbers(records) == expected(local.estimate(ft.VaR(), [0.99, 0.999]))
    assert [(each["level"], each["given"]) for each in records] == [
        (level, {"Age": at}) for level in (0.99, 0.999) for at in (0.2, 0.8)
    ]
    records = fartail.json(f"{command} --given size --at 0.2,0.5 --neighbours 900")
    local = ft.fit_conditional(losses, given=np.c_[age, size], at=[0.2, 0.5], neighbours=900)
    assert numbers(records) == expected(local.estimate(ft.VaR(), [0.99, 0.999]))
    assert "at Age" in fartail(command).stdout


@pytest.mark.parametrize(("name", "crisis"), [("mes", ft.VaR()), ("mes:expectile", ft.Expectile())])
def test_marginal_expected_shortfall(fartail, returns, name, crisis):
    records = fartail.json(f"estimate returns.csv --given market -m {name} -l 0.999 --kind returns")
    mes = ft.marginal_expected_shortfall(
        -returns["firm"], given=-returns["market"], level=0.999, measure=crisis
    )
    assert numbers(records) == expected(mes)
    assert (records[0]["column"], records[0]["market"]) == ("firm", "market")


def test_json_has_no_infinity_and_warnings_name_flags(fartail, claims):
    (record,) = fartail.json("estimate claims.csv -m es -l 0.999 --tail-index known:1.2")
    assert record["value"] == "inf"
    assert "--measure finite:" in " ".join(record["warnings"])


def test_a_group_that_cannot_be_fitted(fartail, claims):
    claims.loc[0, "line"] = "marine"
    claims.to_csv("claims.csv", index=False)
    message = fartail.error("estimate claims.csv --by line")
    assert "group 'marine'" in message
    assert "--errors nan" in message
    records = fartail.json("estimate claims.csv --by line --errors nan -m var -l 0.999")
    assert [each["group"] for each in records if each["value"] is None] == ["marine"]


def test_names_stay_text_in_csv(fartail, claims):
    claims.rename(columns={"loss": "=1+1"}).replace("fire", "@feuer ä").to_csv(
        "claims.csv", index=False
    )
    fartail("estimate claims.csv --by line -m var -l 0.999 -o out.csv")
    rows = list(csv.DictReader(io.StringIO(Path("out.csv").read_text("utf-8-sig"))))
    assert [(row["column"], row["group"]) for row in rows] == [
        ("'=1+1", "'@feuer ä"),
        ("'=1+1", "motor"),
    ]
    assert numbers(rows) == numbers(fartail.json("estimate claims.csv --by line -m var -l 0.999"))


def test_a_failure_leaves_the_files_as_they_were(fartail, claims):
    before = Path("claims.csv").read_bytes()
    Path("out.json").write_text("old")
    assert "is the input file" in fartail.error("estimate claims.csv -o ./claims.csv")
    fartail.error("estimate claims.csv -k 5000 -o out.json")
    assert (Path("claims.csv").read_bytes(), Path("out.json").read_text()) == (before, "old")
    assert sorted(os.listdir()) == ["claims.csv", "out.json"]


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        ("nowhere.csv", "nowhere.csv"),
        ("returns.csv", "'firm', 'market'; choose, as in --column firm"),
        ("claims.csv -c los", "Did you mean 'loss'?"),
        ("claims.csv -l 99.5", "0.995"),
        ("claims.csv -k many", "whole number"),
        ("claims.csv -k 50 --threshold 2000", "--k and --threshold"),
        ("claims.csv -m expectil", "did you mean expectile?"),
        ("claims.csv -m lp-quantile", "lp-quantile:P"),
        ("claims.csv --tail-index 0.3", "known:GAMMA"),
        ("claims.csv --return-period 200", "--per-year"),
        ("claims.csv --method direct --method indirect", "--method can be given only once"),
        ("claims.csv --method historical", "fartail backtest"),
        ("claims.csv --limit 3", "--retention"),
        ("claims.csv --at 3", "--given"),
        ("claims.csv -m mes", "--given"),
        ("returns.csv --given market -m mes --threshold 1", "--threshold does not apply"),
        ("returns.csv --given market --at 1,2", "repeat --at"),
        ("claims.csv -o out.xlsx", ".csv"),
        ("claims.csv -o nowhere/out.csv", "does not exist"),
    ],
)
def test_bad_input_exits_2_with_the_remedy(fartail, claims, returns, flags, says):
    assert says in fartail.error(f"estimate {flags}")


def test_a_missing_extra_gives_its_install_command(fartail, claims, monkeypatch):
    claims.to_parquet("claims.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    assert 'pip install "fartail[parquet]"' in fartail.error("estimate claims.parquet")


def test_a_pipe_and_an_ascii_terminal(fartail, claims):
    done = subprocess.run(
        [sys.executable, "-m", "fartail", "estimate", "-"],
        input=gzip.compress(Path("claims.csv").read_bytes()),
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        check=True,
    )
    table = fartail("estimate claims.csv").stdout.splitlines()
    assert done.stdout.decode("cp1252").splitlines()[1:8] == table[1:8]


@pytest.mark.parametrize(
    ("name", "rows"),
    [("secura", 371), ("french_fire", 1098), ("norwegian_fire", 9181), ("soa_medical", 75_789)],
)
def test_public_data_needs_no_flags(fartail, data_folder, name, rows):
    records = fartail.json(f"estimate '{data_folder / name}.csv'")
    assert [each["n"] for each in records] == [rows] * 6


@pytest.mark.parametrize("name", ["CVaR", "tvar", "expected-shortfall"])
def test_other_names_of_expected_shortfall_point_to_it(fartail, claims, name):
    assert "did you mean es?" in fartail.error(f"estimate claims.csv -m {name}")


def test_a_tab_as_a_shell_writes_it(fartail, claims):
    claims.to_csv("claims.tsv", sep="\t", index=False)
    found = fartail.json(r"estimate claims.tsv --delimiter '\t'")
    assert found == fartail.json("estimate claims.csv")
