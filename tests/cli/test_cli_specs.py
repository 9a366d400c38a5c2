import click
import pytest

import fartail as ft
from fartail._cli import main, specs
from fartail._cli.wording import in_flags

SETTINGS = {
    "beta": "0.9,2",
    "denneberg": "0.5",
    "dual-power": "1/3",
    "exponential": "2",
    "finite": "es,0.6",
    "gini": "0.5",
    "glue-var": "0.3,0.6",
    "logarithmic": "2",
    "lp-quantile": "1.5",
    "max-min-var": "0.8",
    "min-max-var": "0.8",
    "least": "[var,es]",
    "mixture": "[var,es],[0.25,0.75]",
    "proportional-hazard": "0.8",
    "s-inverse": "0.5,0.2",
    "square-root": "2",
    "tail-lp-median": "1.5",
    "tail-moment": "2",
    "tail-standard-deviation": "0.5",
    "tail-value-at-risk": "0.5",
    "value-at-risk": "0.5",
    "wang": "0.6",
    "matched": "lp-quantile:1.3",
    "known": "0.3",
}


def names(kind):
    """The library's own, since other tests define measures too."""
    return [name for name, cls in specs.registry(kind).items() if "fartail" in cls.__module__]


def written(name):
    return f"{name}:{SETTINGS[name]}" if name in SETTINGS else name


@pytest.mark.parametrize(
    ("kind", "name"),
    [(kind, name) for kind in ("measure", "method", "tail-index") for name in names(kind)],
)
def test_each_name_is_listed_and_spelt_as_it_is_parsed(fartail, kind, name):
    parsed = specs.parse(kind, written(name))
    assert specs.parse(kind, specs.spell(parsed)) == parsed
    assert f"\n  {name}" in fartail("measures").stdout


def test_every_measure_can_be_asked(fartail, claims):
    flags = " ".join(f"-m {written(name)}" for name in names("measure"))
    records = fartail.json(f"estimate claims.csv -l 0.999 -k 200 --tail-index known:0.2 {flags}")
    assert [each["measure"].partition(":")[0] for each in records] == names("measure")
    assert all(each["value"] > 0 for each in records)


@pytest.mark.parametrize(
    ("text", "measure"),
    [
        ("ES", ft.ES()),
        ("dual-power:1/3", ft.distortions.DualPower(1 / 3)),
        ("DualPower(alpha=0.33)", ft.distortions.DualPower(0.33)),
        ("finite:gini:0.5,gamma0=0.6", ft.Finite(ft.distortions.Gini(0.5), gamma0=0.6)),
    ],
)
def test_spellings(text, measure):
    assert specs.parse("measure", text) == measure


@pytest.mark.parametrize(
    "text", ["", ":", "es:1", "gini:", "gini(0.5", "gini:x", "gini:[1", "es es"]
)
def test_bad_spellings(fartail, claims, text):
    assert "--measure" in fartail.error(f"estimate claims.csv -m '{text}'")


@pytest.mark.parametrize(
    ("python", "flags"),
    [
        ('Use kind="returns".', "Use --kind returns."),
        ("Try ft.Trimmed() or ft.Finite(ft.ES()).", "Try --method trimmed or --measure finite:es."),
        ("choose, as in column='net loss'", "choose, as in --column 'net loss'"),
        ("there is no column 'k=3'", "there is no column 'k=3'"),
        ("data/nan_policy.csv: empty", "data/nan_policy.csv: empty"),
    ],
)
def test_messages_name_flags(python, flags):
    with click.Context(main):
        assert in_flags(python) == flags
