"""The report, as headless Chromium shows it."""

import os
import re
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import fartail as ft
from fartail._report import Section, render

HOSTILE = '</title><script>document.title="run"</script><img src=x> {{ 7*7 }} $\\x$ ' + "w" * 90
LOSSES = 1e6 * np.random.default_rng(0).standard_t(3, 2000)


def section(title, losses, window=None, **options):
    tail = ft.fit(losses, **options)
    estimates = [tail.estimate(each, [0.5, 0.999, 0.99]) for each in (ft.VaR(), ft.ES())]
    tests = [ft.backtest(losses, ft.ES(), 0.975, window=window)] if window else []
    return Section(title, tail, estimates, tests)


def html(*sections):
    texts = {"source": HOSTILE, "reading": [HOSTILE], "command": HOSTILE}
    return render(sections, **texts, settings={HOSTILE[:20]: HOSTILE})


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("FARTAIL_CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="module")
def shown(browser, tmp_path_factory):
    """The page, and the addresses and console messages that opening it gave."""
    path = tmp_path_factory.mktemp("report") / "report.html"
    very_heavy = np.random.default_rng(0).pareto(0.4, 2000)
    with pytest.warns(ft.TailWarning, match="is infinite"):
        heavy = section("heavy", very_heavy)
    sections = section(HOSTILE, LOSSES, window=1000), heavy
    path.write_text(html(*sections), "utf-8")
    page, requests, messages = browser.new_page(offline=True), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: messages.append(message.text))
    page.goto(path.as_uri())
    return page, [url for url in requests if url != path.as_uri()], messages


def test_it_is_self_contained_and_every_plot_shows(shown):
    page, requests, messages = shown
    assert [url for url in requests if not url.startswith("data:")] == messages == []
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == 9
    assert min(widths) > 100


def test_names_stay_text(shown):
    page = shown[0]
    assert page.title() == f"Tail risk of {HOSTILE}"
    assert page.locator("h2").first.inner_text() == page.locator("pre").inner_text() == HOSTILE
    assert page.locator("script").count() == 0


def test_the_answer_comes_first_and_matches_the_library(shown):
    page = shown[0]
    var = ft.estimate(LOSSES, ft.VaR(), 0.999)
    sentence = page.locator("p").first.inner_text()
    assert sentence.startswith("About 1 in 1,000 losses will exceed")
    amounts = [float(each.replace(",", "")) for each in re.findall(r"[\d,]{8,}", sentence)]
    assert amounts == pytest.approx([var.value, var.low, var.high], rel=5e-3)
    assert f"{var.value:,.0f}" in page.locator("table").first.inner_text()
    headings = [text.split()[0] for text in page.locator("h3").all_inner_texts()]
    assert headings[:5] == ["Risk", "Warnings", "How", "Plots", "Backtest"]
    assert ft.__version__ in page.locator("dl").inner_text()


def test_an_infinite_measure_is_said_in_words_with_its_warning(shown):
    page = shown[0]
    assert "ES at level 0.999 is infinite" in page.locator(".answer").last.inner_text()
    assert "Finite" in page.locator(".detail").last.inner_text()


@pytest.mark.parametrize(("width", "media"), [(1400, "screen"), (360, "screen"), (670, "print")])
def test_nothing_runs_off_the_page(shown, width, media):
    page = shown[0]
    page.set_viewport_size({"width": width, "height": 800})
    page.emulate_media(media=media)
    assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.may_warn("constant")
def test_a_series_that_cannot_be_fitted_says_why():
    page = html(section("flat", np.ones(100), errors="nan"))
    assert "could not be fitted" in page
    assert "<img" not in page


def test_a_censored_fit_has_a_page():
    capped = np.minimum(LOSSES, 4e6)
    assert html(section("capped", capped, censored=capped == 4e6)).count("<img") == 4


def test_the_same_input_gives_the_same_page():
    assert html(section("loss", LOSSES)) == html(section("loss", LOSSES))


def test_only_the_first_series_have_plots(monkeypatch):
    monkeypatch.setattr("fartail._report.page.MOST_PLOTTED", 1)
    text = html(section("first", LOSSES), section("second", LOSSES, window=1000))
    assert text.count("<img") == 4
    assert text.count("Only the first 1 series") == 1
    assert text.count('<table class="measures">') == 2


@pytest.mark.parametrize(("width", "media"), [(1400, "screen"), (360, "screen"), (670, "print")])
def test_no_table_of_a_long_record_and_a_tall_tower_is_cut_off(browser, treaty_page, width, media):
    page = browser.new_page(viewport={"width": width, "height": 800})
    page.set_content(treaty_page)
    page.emulate_media(media=media)
    edges = "[...document.querySelectorAll('table')].map(t => t.getBoundingClientRect().right)"
    assert round(max(page.evaluate(edges))) <= width
    assert page.locator("th", has_text="9. ").count() == 3  # terms, prices and as-if losses


@pytest.fixture(scope="module")
def treaty_page():
    years = np.repeat(np.arange(1981, 2021), 50)
    year = ft.annual(10 * abs(LOSSES), years=years, on_warning="ignore")
    return ft.report(year, layers=[ft.Layer(1e7 * each, 1e7) for each in range(1, 10)])
