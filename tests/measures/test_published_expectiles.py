"""The published expectile, Lp and extremile estimators on the reference data sets."""

import numpy as np
import pytest

import fartail as ft

EXPECTILE, XES, LP = ft.Expectile(), ft.ExpectileES(), ft.LpQuantile(1.5)
MEDIAN, EXTREMILE = ft.TailLpMedian(1.5), ft.Extremile()
SOA_LEVEL = ft.ReturnPeriod(100_000, per_year=1)


@pytest.fixture(scope="module")
def soa(dataset):
    return dataset("soa_medical")["Loss"].to_numpy()


@pytest.fixture(scope="module")
def secura(dataset):
    return dataset("secura")["Loss"].to_numpy()


@pytest.fixture(scope="module")
def tails(secura, soa):
    with pytest.warns(ft.TailWarning, match="cluster"):
        medical = ft.fit(soa, k=300, tail_index="hill")
    return ft.fit(secura, k=54, tail_index="hill"), medical


def printed(value):
    return pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize(
    ("measure", "method", "intermediate", "extreme"),
    [
        (ft.VaR(), "indirect", 440788, 3988146.877),
        (EXPECTILE, "direct", 382027.8047, 3456498.353),
        (EXPECTILE, "indirect", 361336.7796, 3269290.791),
        (EXPECTILE, ft.Weighted(0.5), 371682.2922, 3362894.572),
        (EXPECTILE, ft.BiasReduced(rho=-1, beta=0.5), 382798.6125, None),
        (XES, "direct", 580961.3546, 5256402.652),
        (XES, ft.Matched(EXPECTILE), None, 5471328.766),
        (XES, "indirect", None, 5174995.884),
        (XES, ft.Weighted(0.5), None, 5323162.325),
        (ft.VaR(), ft.Matched(EXPECTILE), None, 4216517.891),
        (ft.VaR(), ft.Matched(EXPECTILE, method="indirect"), None, 3988146.877),
        (ft.ES(), ft.Matched(XES), None, 6412187.584),
        (ft.ES(), ft.Matched(EXPECTILE), None, 6674371.943),
        (ft.ES(), ft.Matched(XES, method="indirect"), None, 6312880.986),
        (ft.ES(), ft.Matched(XES, method=ft.Weighted(0.5)), None, 6493626.4645),
        (ft.ES(), "direct", 694283.5838, 6281715.715),
    ],
    ids=str,
)
def test_expectile_estimators_on_the_medical_claims(tails, measure, method, intermediate, extreme):
    tail = tails[1]
    for level, expected in ((1 - tail.k / tail.n, intermediate), (SOA_LEVEL, extreme)):
        if expected is not None:
            assert tail.estimate(measure, level, method=method).value == printed(expected)


def test_hill(tails):
    assert [tail.tail_index.value for tail in tails] == printed([0.2921556757, 0.3682524847])


def test_the_matching_level_of_the_medical_claims(tails):
    gamma = tails[1].tail_index.value
    level = ft.matching_level(ft.VaR(), SOA_LEVEL, through=EXPECTILE, gamma=gamma)
    assert 1 - level == printed(5.829108557e-6)
    assert tails[1].estimate(EXPECTILE, level, method="direct").value == printed(4216517.891)


@pytest.mark.parametrize(
    ("measure", "method", "expected"),
    [
        (ft.VaR(), "indirect", (12654883.45, 3988146.877)),
        (LP, "direct", (12505088.58, 3481796.337)),
        (LP, "indirect", (10575238.60, 3363518.040)),
        (ft.VaR(), ft.Matched(LP), (14964242.84, 4128390.281)),
        (EXPECTILE, ft.Matched(LP), (11555067.24, 3384255.582)),
        (EXPECTILE, ft.Matched(LP, method="indirect"), (9771829.468, 3269290.791)),
        (MEDIAN, "direct", (16631031.80, 5605752.351)),
        (MEDIAN, "indirect", (16545728.15, 5635525.818)),
        (EXTREMILE, "direct", (14441580.84, 4910767.613)),
        (EXTREMILE, "indirect", (14619379.64, 4950366.845)),
    ],
    ids=str,
)
def test_extreme_estimates(tails, measure, method, expected):
    for tail, level, value in zip(tails, (0.999, SOA_LEVEL), expected, strict=True):
        assert tail.estimate(measure, level, method=method).value == printed(value)


@pytest.mark.parametrize(
    ("measure", "method", "expected"),
    [
        (LP, "direct", (2918423.047, 384823.8520)),
        (MEDIAN, "direct", (3881330.884, 619573.0607)),
        (MEDIAN, "indirect", (3861422.816, 622863.7587)),
        (ft.Extremile(estimator="L"), "direct", (3371701.656, 542761.5509)),
        (ft.Extremile(estimator="LM"), "direct", (3390405.576, 543386.2280)),
        (EXTREMILE, "direct", (3370359.362, 542760.2095)),
    ],
    ids=str,
)
def test_intermediate_estimates(tails, measure, method, expected):
    for tail, value in zip(tails, expected, strict=True):
        assert tail.estimate(measure, 1 - tail.k / tail.n, method=method).value == printed(value)


@pytest.mark.parametrize(
    ("method", "expected"),
    [("direct", (15109744.54, 4133768.428)), ("indirect", (12777930.58, 3993342.326))],
)
def test_a_first_stage_k(tails, method, expected):
    for tail, level, k, value in zip(tails, (0.999, SOA_LEVEL), (80, 200), expected, strict=True):
        matched = ft.Matched(LP, method=method, k=k)
        assert tail.estimate(ft.VaR(), level, method=matched).value == printed(value)


def test_an_even_blend_of_median_and_mean(tails):
    expected = (1.559304078, 16645180.45), (1.581599656, 5709491.609)
    for tail, level, (p, mix) in zip(tails, (0.999, SOA_LEVEL), expected, strict=True):
        assert ft.TailLpMedian.blend(0.5, gamma=tail.tail_index.value).p == printed(p)
        ends = [tail.estimate(ft.TailLpMedian(q), level, method="direct").value for q in (1, 2)]
        assert np.mean(ends) == printed(mix)


@pytest.mark.may_warn("clustering")
@pytest.mark.parametrize(
    ("measure", "method", "expected"),
    [
        (ft.VaR(), "indirect", 3987226.683),
        (ft.VaR(), ft.Matched(EXPECTILE), 4214722.784),
        (EXTREMILE, "direct", 4908235.519),
        (EXTREMILE, "indirect", 4948770.859),
    ],
    ids=str,
)
def test_the_generalised_pareto_variants(soa, measure, method, expected):
    found = ft.estimate(soa, measure, SOA_LEVEL, k=300, tail_index="gpd", method=method)
    assert found.tail_index.value == printed(0.3681662527)
    assert found.value == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("estimator", "level", "expected"),
    [
        (None, 0.95, 4515236.407),
        ("LM", 0.95, 4596326.814),
        ("M", 0.95, 4513661.289),
        ("L", 0.1, 1398389.457),
        ("LM", 0.1, 1385757.041),
        ("M", 0.1, 1398122.180),
        ("PWM", 0.5 ** (1 / 3), 3040350.021),
        ("PWM", 0.5 ** (1 / 10), 4195222.188),
    ],
)
def test_ordinary_extremiles(secura, estimator, level, expected):
    assert ft.empirical(secura, ft.Extremile(estimator=estimator), level) == printed(expected)


def test_the_expectile_of_the_dow_jones(dataset):
    losses = dataset("us_index_losses")["DowJones"]
    assert ft.empirical(losses, EXPECTILE, 1 - 200 / len(losses)) == printed(0.01756854886)


@pytest.mark.parametrize(
    ("method", "lowest", "highest"),
    [
        ("indirect", (3737513.175, 264), (4126365.339, 226)),
        (ft.Matched(EXPECTILE), (3929653.531, 169), (4336689.892, 284)),
    ],
    ids=str,
)
def test_the_expectile_study_of_the_medical_claims(soa, method, lowest, highest):
    options = {"k": range(150, 501), "tail_index": "hill", "method": method}
    path = ft.estimate_path(soa, ft.VaR(), SOA_LEVEL, **options)
    assert (path.value.min(), path.k[path.value.argmin()]) == printed(lowest)
    assert (path.value.max(), path.k[path.value.argmax()]) == printed(highest)


@pytest.mark.parametrize(
    ("tail_index", "start", "gamma", "millions", "digits"),
    [
        ("hill", 150, 0.3641958644, (3.907872083, 4.131615068, 4.785789953, 4.830709432), 1e-9),
        ("gpd", 200, 0.3809311, (4.103598, 4.522450, 5.329296, 5.170305), 3e-7),
    ],
)
def test_the_extremile_study_of_the_medical_claims(soa, tail_index, start, gamma, millions, digits):
    questions = [
        (ft.VaR(), "indirect"),
        (ft.VaR(), ft.Matched(EXPECTILE)),
        (EXTREMILE, "direct"),
        (EXTREMILE, "indirect"),
    ]
    for (measure, method), expected in zip(questions, millions, strict=True):
        options = {"k": range(start, 501), "tail_index": tail_index, "method": method}
        path = ft.estimate_path(soa, measure, SOA_LEVEL, **options)
        assert path.tail_index.value.mean() == pytest.approx(gamma, rel=digits)
        assert path.value.mean() / 1e6 == pytest.approx(expected, rel=digits)


@pytest.mark.may_warn("clustering", "no-theory")
def test_the_tail_medians_of_the_french_fire_claims(dataset):
    millions = dataset("french_fire")["ClaimFRF"] / 6.55957e6
    tail = ft.fit(millions, k=64, tail_index="hill")

    def median(p, method="direct"):
        return tail.estimate(ft.TailLpMedian(p), 1 - 1 / tail.n, method=method).value

    # The paper rounds γ to 0.67 before it solves for p, and truncates what it prints.
    assert ft.TailLpMedian.blend(0.5, gamma=0.67).p == pytest.approx(1.711, abs=1e-3)
    assert ft.TailLpMedian.blend(0.5, gamma=tail.tail_index.value).p == pytest.approx(
        1.7169, abs=1e-4
    )
    assert 160.8 <= median(1.711) < 160.9
    assert 155.4 <= median(1.711, "indirect") < 155.5
    assert 225.2 <= median(2) < 225.3
    # Its 106.3 is the other end of the flat minimum at p = 1.
    assert median(1) == pytest.approx(106.16, abs=0.01)


@pytest.mark.may_warn("clustering")
@pytest.mark.parametrize(
    ("start", "k", "first_k", "millionths"),
    [
        (0, 31, 45, (66820, 66824, 66828, 66832, 66837, 66841, 66846)),
        (3216, 22, 48, (106493, 105695, 104870, 104016, 103131, 102211, 101254)),
    ],
)
def test_the_plug_in_forecasts_of_the_index(dataset, start, k, first_k, millionths):
    """Table 2.9 of Stupfler's habilitation thesis, for p = 1.1 to 1.7. It does not state its k."""
    losses = dataset("us_index_losses").set_index("Date").SP500["1994-01-05":"2016-09-30"]
    tail = ft.fit(losses.iloc[start : start + 2510], k=k, tail_index="hill")
    for p, expected in zip(np.linspace(1.1, 1.7, 7), millionths, strict=True):
        method = ft.Matched(ft.LpQuantile(p), method="indirect", k=first_k)
        found = tail.estimate(ft.VaR(), 1 - 1 / 2510, method=method)
        assert 1e6 * found.value == pytest.approx(expected, abs=1)
