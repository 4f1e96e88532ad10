"""The evidence in a browser. Expected figures come from the tables, by SQL written for the test."""

import math
import re
from datetime import date
from urllib.parse import quote

import polars as pl
import pytest

from assets.settings import STUDIES
from tests.browser import addresses, browser, open_report, settle, visit  # noqa: F401
from tests.support import Folder, simulated_prices
from warehouse.layout import Layout
from warehouse.report.writing import write_report

HOSTILE = "</script><b>x"
NAMES = [HOSTILE, "mes", "2020", 'A&amp;B %{y} "Ü"', *(f"Bank {c}" for c in "ABCDEFGHIJKLMN")]
LAST = "date = (SELECT max(date) FROM estimates)"
SPREADS = f"""
    SELECT institution, min({{0}}) AS low, avg({{0}}) AS mean, max({{0}}) AS high,
        (high - low) / abs(mean) AS spread
    FROM estimates WHERE {LAST} AND confidence = ? GROUP BY ALL ORDER BY abs(mean) DESC"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("page"), simulated_prices(70, NAMES), simulated=True)
    episode = {"name": ["<i>Storm</i>"], "start": [date(2020, 3, 2)], "end": [date(2020, 3, 20)]}
    folder.write("episodes", pl.DataFrame(episode))
    folder.configure(studies=["exact"])
    folder.compute()
    write_report(Layout(folder.root))
    return folder


@pytest.fixture(scope="module")
def page(request, folder):
    with open_report(request.getfixturevalue("browser"), folder.root / "report.html") as page:
        yield page


def choose(page, address, measure="mes", confidence=0.95):
    visit(page, address)
    page.check(f"#controls [value='{measure}']")
    page.check(f"#controls [value='{confidence}']")
    settle(page)


def figure(page, title):
    return page.locator("figure:visible", has=page.locator(".title", has_text=title))


def cells(table):
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return table.locator("tbody:visible tr:not([hidden])").evaluate_all(script)


def traces(chart):
    return chart.locator(".plot").evaluate("plot => plot.data")


def percent(value, digits=0):
    return f"{value:.{digits}%}".replace("-", "−")


def test_every_chart_is_drawn_and_nothing_is_wider_than_the_page(page):
    drawn = 0
    assert page.locator(".plot .trace").count() == 0  # None before its page is opened.
    for address in addresses(page):
        visit(page, address)
        drawn += page.locator(".plot:visible:has(.trace)").count()
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        assert page.locator(".simulated:visible").count() == 1
    assert drawn == page.locator(".plot").count() >= 12


def test_the_contents_give_each_pages_finding_and_a_page_explains_its_terms(page):
    visit(page, "evidence")
    entries = page.locator("#evidence li").all_inner_texts()
    assert len(entries) == 9 and all(entry.endswith(".") for entry in entries)
    page.get_by_role("link", name="Model risk today").click()
    assert "Marginal expected shortfall" in page.locator(".terms:visible").inner_text()


def test_only_the_study_that_has_results_has_a_section(page):
    shown = {section.get_attribute("id") for section in page.locator("section").all()}
    assert shown & set(STUDIES) == {"exact"}


@pytest.mark.parametrize(("measure", "confidence"), [("mes", 0.95), ("delta_covar", 0.99)])
def test_model_risk_today_follows_the_controls(page, folder, measure, confidence):
    choose(page, "overview", measure, confidence)
    size, noise, driver, movers = page.locator("article p:visible").all_inner_texts()
    case = f"{LAST} AND measure = '{measure}' AND confidence = {confidence}"

    spread = folder.query(SPREADS.format(measure), confidence)["spread"].median()
    assert size.startswith(f"{percent(spread)} spread")
    exact = folder.query(f"SELECT median(spread) FROM exact_model_risk WHERE {case}").item()
    assert f"{percent(exact)} against {percent(spread)}" in noise
    parts = folder.query(
        f"""SELECT sum(contribution) AS part FROM attribution NATURAL JOIN model_risk
        WHERE {case} AND NOT sign_conflict GROUP BY parameter"""
    )["part"]
    assert f"accounts for {percent(parts.max() / parts.sum())}" in driver
    moving = folder.query(
        f"SELECT 1 FROM buckets WHERE {case} GROUP BY institution HAVING min(bucket) < max(bucket)"
    )
    assert movers.startswith(f"{len(moving)} of {len(NAMES)} banks")

    chart = figure(page, "against its history")
    assert traces(chart)[-1]["y"] == [pytest.approx(spread)]


def test_the_ranking_shows_each_banks_range_and_bucket_shares(page, folder):
    choose(page, "ranking", "delta_covar")
    shown = cells(figure(page, "Banks by the mean"))
    expected = folder.query(SPREADS.format("delta_covar"), 0.95).rows()
    assert [[row[i] for i in (1, 4, 3, 6, 7)] for row in shown] == [
        [name, *(percent(math.expm1(value), 2) for value in band), percent(spread)]
        for name, *band, spread in expected
    ]
    buckets = folder.query(
        f"""SELECT bucket FROM buckets
        WHERE {LAST} AND measure = 'delta_covar' AND confidence = 0.95 AND institution = ?""",
        shown[8][1],
    )["bucket"]
    shares = [(buckets == b).mean() for b in range(6)]
    assert shown[8][8:] == [percent(share) if share else "" for share in shares]


def test_the_ranking_sorts_filters_and_unfolds(page, folder):
    choose(page, "ranking")
    table = figure(page, "Banks by the mean")
    assert table.locator("tbody tr:visible").count() == 12
    table.get_by_text(f"Show all {len(NAMES)} rows").click()
    assert table.locator("tbody tr:visible").count() == len(NAMES)

    by_spread = folder.query(SPREADS.format("mes"), 0.95).sort("spread")["institution"].to_list()
    for expected in (by_spread, by_spread[::-1]):
        table.get_by_role("button", name="Spread").click()
        assert [row[1] for row in cells(table)] == expected
    table.get_by_role("button", name="variants' rank").click()

    table.get_by_role("searchbox").fill("bank c")
    assert [row[1] for row in cells(table)] == ["Bank C"]
    table.get_by_role("searchbox").fill("")


@pytest.mark.parametrize("bank", NAMES[:4])
def test_a_bank_shows_its_own_estimates_and_buckets_whatever_its_name(page, folder, bank):
    choose(page, f"bank/{quote(bank, safe='')}", "mes", 0.99)
    where = f"WHERE {LAST} AND confidence = 0.99 AND institution = ?"
    assert page.locator("h1:visible").inner_text() == bank

    chart = figure(page, "The 16 estimates")
    assert chart.locator(".case").inner_text() == "MES · 99%"
    dots = next(trace for trace in traces(chart) if trace["mode"] == "markers")
    estimates = folder.query(f"SELECT 1 - exp(mes) FROM estimates {where} ORDER BY 1", bank)
    assert sorted(dots["x"]) == pytest.approx(estimates.to_series().to_list(), rel=0.005)

    buckets = folder.query(
        f"""SELECT 'B' || bucket FROM buckets {where} AND measure = 'mes'
        ORDER BY dependence, distribution, window_type, period""",
        bank,
    )
    grid = cells(figure(page, "The bucket under each variant"))
    assert [cell for row in grid for cell in row[2:-1]] == buckets.to_series().to_list()


def test_users_text_makes_no_markup(page):
    visit(page, "overview")
    assert page.locator("main b").count() == 0
    assert HOSTILE in page.locator("#banks td a").all_text_contents()
    labels = figure(page, "against its history").locator(".annotation-text")
    assert labels.all_text_contents() == ["<i>Storm</i>"]


def test_the_papers_tables_show_their_views(page, folder):
    choose(page, "drivers", "delta_covar", 0.99)
    case = "WHERE measure = 'delta_covar' AND confidence = 0.99"
    for title, view, place in [
        ("one choice held fixed", "spread_by_parameter", 3),
        ("within each process", "spread_by_process", 4),
    ]:
        means = folder.query(f"SELECT mean_spread FROM {view} {case}").to_series()
        assert [row[place] for row in cells(figure(page, title))] == [percent(m, 1) for m in means]

    words = {"period": "Window length", "window_type": "Window type"}
    ranked = folder.query(f"SELECT parameter FROM parameter_ranking {case}").to_series()
    shown = [row[-1] for row in cells(figure(page, "in order of importance"))]
    assert shown == [words.get(code, code.title()) for code in ranked]

    visit(page, "agreement")
    alpha = folder.query(f"SELECT avg(krippendorff_alpha) FROM agreement {case}").item()
    assert cells(figure(page, "Agreement over all days"))[-1][2] == f"{alpha:.2f}"


def test_provenance_names_the_files_and_settings(page, folder):
    visit(page, "provenance")
    text = page.inner_text("#provenance")
    assert all(digest in text for digest in folder.query("FROM run_files")["sha256"])
    assert re.search(r"periods\s=\s\[20,\s40\]", text)


def test_print_shows_every_row_and_fits_the_charts_to_the_paper(page):
    visit(page, "ranking")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 690, "height": 1000})
    assert not page.locator("#controls").is_visible()
    assert figure(page, "Banks by the mean").locator("tbody tr:visible").count() == len(NAMES)
    visit(page, "market")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 1440, "height": 900})
