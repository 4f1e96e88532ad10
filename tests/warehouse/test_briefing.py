"""The briefing, the banks' pages and a model's report, on simulated data.

Expected figures come from the tables, by SQL written for the test.
"""

import csv
import io
import re
from datetime import date

import numpy as np
import openpyxl
import polars as pl
import pytest
from pytest import approx
from scipy import stats

from tests.browser import addresses, browser, open_report, settle, visit  # noqa: F401
from tests.support import Folder, simulated_prices
from warehouse.database import open_read_only
from warehouse.report import model_outcomes
from warehouse.report.page import render
from warehouse.report.subject import as_of

pytestmark = pytest.mark.slow

NAMES = {
    "GLE": "Société Générale",
    "NOR": "Nørre Sparekasse",
    "a/b #1": "=1+1, <b>Bank</b>",
    "OLD": "Departed Bank",
    **{f"B{letter}": f"Bank {letter * 3}" for letter in "CDEFGHIJKLMNOP"},
}
DAYS, MODEL = 800, "too/low"
_FALL = 0.97 ** (pl.int_range(DAYS) - 500).clip(0, 12)
PRICES = (
    simulated_prices(DAYS, list(NAMES), seed=4)
    .with_columns(pl.exclude("date") * _FALL)
    .with_columns(OLD=pl.when(pl.int_range(DAYS) < 600).then("OLD").otherwise(0.0))
)
DATES = PRICES["date"]
LAST = DATES[-1]
MINE = """
class Mine:
    version = 7

    def forecast(self, past, confidence):
        return (-1.7 * past.returns.std()).to_frame("mes")
"""
SETTINGS = {
    "studies": ["crash", "validation", "watch"],
    "grid": {"dependences": ["independent"], "window_types": ["rolling"], "periods": [125]},
    "simulation": {"draws": 1000, "confidences": [0.95]},
    "validation": {"refit": "quarterly", "min_observations": 250},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("briefing"), PRICES, **SETTINGS)
    about = {"institution": list(NAMES), "name": list(NAMES.values()), "currency": "EUR"}
    folder.write("institutions", pl.DataFrame(about))
    sheets = [
        {"date": day, "institution": code, "liabilities": 6e8 * (1 + i) * (1 + 0.1 * quarter)}
        for quarter, day in enumerate(DATES[::120])
        for i, code in enumerate(NAMES)
    ]
    folder.write("liabilities", pl.DataFrame(sheets))
    rows = (
        PRICES[260:].unpivot(index="date", variable_name="institution").filter(pl.col("value") > 0)
    )
    own = {"model": pl.lit(MODEL), "confidence": 0.95, "mes": -0.01, "var": -0.012}
    folder.write("forecasts", rows.select("date", "institution", **own))
    folder.compute()
    assert folder.srm("report", "--workbook", folder.root / "book.xlsx").status == 0
    return folder


@pytest.fixture(scope="module")
def opened(request, folder):
    with open_report(request.getfixturevalue("browser"), folder.root / "report.html") as page:
        yield page


@pytest.fixture
def page(opened):
    opened.set_viewport_size({"width": 1440, "height": 900})
    visit(opened, "briefing")
    return opened


def today(folder):
    sql = "FROM recommended_srisk WHERE date = ? ORDER BY shortfall DESC"
    return folder.query(sql, LAST)


def figure(page, title):
    return page.locator("figure:visible", has=page.locator(".title", has_text=title))


def downloaded(page, button):
    with page.expect_download() as download:
        button.click()
    return download.value.path().read_bytes()


def csv_of(page, title):
    content = downloaded(page, figure(page, title).get_by_role("button", name="as CSV"))
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def test_the_briefing_leads_with_the_total_in_money_and_its_scenario(page, folder):
    total = today(folder)["srisk"].sum()
    lead = page.locator("#cost .lead").inner_text()
    assert "fell 40% in six months" in lead and f"€{total / 1e9:.1f}bn short" in lead
    assert page.locator("#cost article").count() == 3  # The three kinds of doubt.
    assert f"“{MODEL}”: its MES at 95% has been far too low" in page.inner_text("#trust")
    assert not re.search(r"\bp [=<]", page.inner_text("#briefing"))
    page.get_by_role("link", name="See every test").click()
    assert figure(page, "Every test of the recommended model").locator("tbody tr").count() >= 3


@pytest.mark.parametrize("code", ["GLE", "a/b #1"])
def test_a_name_leads_to_a_page_that_survives_a_reload(page, folder, code):
    visit(page, "banks")
    figure(page, "Every bank").get_by_role("searchbox").fill(code)
    figure(page, "Every bank").get_by_role("link", name=NAMES[code]).click()
    page.reload()
    settle(page)
    assert page.locator("h1:visible").inner_text() == NAMES[code]
    assert page.locator("main b").count() == 0
    own = folder.query("FROM recommended WHERE date = ? AND institution = ?", LAST, code)
    low, mes, high = (f"{-np.expm1(own[end][0]):.1%}" for end in ("upper", "mes", "lower"))
    card = page.locator("article:visible", has_text="On a bad day").inner_text()
    assert mes in card and f"{low} to {high}" in card and f"ranks {own['rank'][0]} of" in card
    rank = today(folder)["institution"].to_list().index(code) + 1
    assert f"ranks {rank} of" in page.locator("#bank .lead").inner_text()


def test_a_name_in_a_sentence_is_a_link_and_back_returns(page, folder):
    top = NAMES[today(folder)["institution"][0]]
    page.locator("#cost p a", has_text=top).first.click()
    settle(page)
    assert page.locator("h1:visible").inner_text() == top
    page.go_back()
    settle(page)
    assert page.locator("#briefing").is_visible()


def test_a_bank_that_has_left_has_a_history_and_an_unknown_one_no_page(page):
    visit(page, "bank/OLD")
    assert "has left the market" in page.inner_text("#bank")
    assert page.locator("#bank article:visible").count() == 0
    assert page.locator("#bank .plot:visible .trace").count() >= 3
    visit(page, "bank/nobody%")
    assert page.locator("h1:visible").inner_text() == "Banks"


def test_the_search_ignores_case_and_accents_and_works_by_keyboard(page):
    search = page.get_by_role("searchbox", name="Find a bank")
    for sought, found in [("SOCIETE gen", "Société Générale"), ("norre", "Nørre Sparekasse")]:
        search.fill(sought)
        assert page.inner_text("#found") == found
    search.fill("zzz")
    assert page.inner_text("#found") == "No bank matches “zzz”."
    search.fill("bank ddd")
    search.press("ArrowDown")
    page.keyboard.press("Enter")
    settle(page)
    assert page.locator("h1:focus").inner_text() == "Bank DDD"


def test_amounts_sort_by_value_and_a_filter_says_what_it_did(page, folder):
    visit(page, "banks")
    table = figure(page, "Shortfalls")
    table.get_by_role("button", name="SRISK").press("Enter")
    shown = [float(row["SRISK, EUR"]) for row in csv_of(page, "Shortfalls")]
    assert shown == approx(today(folder)["srisk"].sort().to_list(), rel=1e-6)
    table.get_by_role("searchbox").fill("generale")
    assert table.get_by_role("status").inner_text() == "Filtered by “generale”: 1 of 17 rows."
    page.emulate_media(media="print")
    assert table.get_by_role("status").is_visible()
    page.emulate_media(media="screen")
    table.get_by_role("searchbox").fill("zzz")
    assert table.get_by_role("status").inner_text() == "Nothing matches “zzz”."
    table.get_by_role("searchbox").fill("")
    assert "'=1+1, <b>Bank</b>" in [row["Bank"] for row in csv_of(page, "Shortfalls")]


def test_a_banks_chart_has_its_own_data_zooms_and_downloads(page, folder):
    visit(page, "bank/NOR")
    chart, line = figure(page, "Shortfall in a crash"), "plot => plot.data.at(-1)"
    own = folder.query(
        """SELECT date::VARCHAR, shortfall FROM recommended_srisk
        WHERE institution = 'NOR' AND shortfall IS NOT NULL ORDER BY date"""
    )
    rows = csv_of(page, "Shortfall in a crash")
    assert rows[0]["axis"] == "Shortfall, EUR million"
    drawn = chart.locator(".plot").evaluate(line)
    assert drawn["y"] == [float(row["shortfall"]) for row in rows]
    assert drawn["y"] == approx((own["shortfall"] / 1e6).to_list(), rel=0.005)  # Three digits.
    chart.get_by_role("button", name="1 year").click()
    settle(page)
    assert chart.locator(".plot").evaluate(line)["x"][0] >= str(LAST.replace(year=LAST.year - 1))
    assert downloaded(page, chart.get_by_role("button", name="image")).startswith(b"\x89PNG")


def test_every_page_fits_a_phone_and_each_figure_can_be_downloaded(page):
    page.set_viewport_size({"width": 390, "height": 800})
    for address in addresses(page):
        visit(page, address)
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), address
        assert page.locator(".plot:visible:not(:has(.trace))").count() == 0
        assert page.locator("figure:visible:not(:has(.download))").count() == 0
        prose = page.locator("td.text:not(.short, .names):visible")
        assert all(prose.evaluate_all("cells => cells.map((cell) => cell.offsetWidth >= 150)"))
    visit(page, "briefing")
    table = figure(page, "The largest shortfalls")
    amount = table.locator("tbody tr").first.locator("td").nth(2).bounding_box()
    assert amount["x"] + amount["width"] <= 390
    assert table.get_by_text("Scroll sideways").is_visible()
    table.locator(".scroll").evaluate("frame => { frame.scrollLeft = 1000 }")
    assert table.locator("td.names").first.bounding_box()["x"] >= 0


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_briefing_prints_on_two_pages(page, paper):
    page.emulate_media(media="print")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) <= 2
    head = figure(page, "The largest shortfalls").locator("thead")
    assert head.evaluate("head => getComputedStyle(head).display") == "table-header-group"
    page.emulate_media(media="screen")


def test_the_workbook_has_the_briefing_and_keeps_text_as_text(folder):
    book = openpyxl.load_workbook(folder.root / "book.xlsx")
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    assert "short of a capital ratio of 8%" in str(list(book["Briefing"].values))
    rows = list(book["Shortfalls"].values)
    headings = next(row for row in rows if row[0] == "Rank")
    found = {r[1]: r[headings.index("SRISK, EUR")] for r in rows[rows.index(headings) + 1 :]}
    assert found == approx(dict(today(folder)["institution", "srisk"].rows()))


def test_an_earlier_briefing_knows_no_later_fall(folder):
    day = DATES[450]
    with open_read_only(folder.root / "warehouse.duckdb") as db:
        text = render(db, day, only="trust")
    assert "The loss in a crash is untested" in text  # The fall comes later.


def test_a_models_report_has_its_verdict_and_its_traffic_lights(request, folder):
    path = folder.root / "report-too%2Flow.html"
    assert folder.srm("report", "--model", MODEL).out.strip() == str(path)
    with open_report(request.getfixturevalue("browser"), path) as page:
        assert "its VaR at 95% has been far too low" in page.inner_text("#verdict")
        assert "It gives no LRMES or CoVaR" in page.inner_text("#untested")
        assert "data/forecasts.csv" in page.inner_text("#tested")
        assert page.locator("#stability .plot:has(.trace)").count() == 2
        [row] = [r for r in csv_of(page, "Basel") if r["Bank"] == NAMES["GLE"]]
    hits = int((np.diff(np.log(PRICES["GLE"].to_numpy()))[-250:] <= -0.012).sum())
    assert stats.binom.cdf(hits, 250, 0.05) > 0.9999
    assert (row["Exceptions in its last 250 days"], row["Zone"]) == (str(hits), "Red")


def test_a_models_outcomes_are_those_that_the_study_scored(folder):
    with open_read_only(folder.root / "warehouse.duckdb") as db:
        rows = model_outcomes.read(as_of(db, None), "recommended").filter(measure="var")
    sql = "SELECT violations FROM model_scores WHERE model = 'recommended' AND measure = 'var'"
    assert (rows["outcome"] <= rows["value"]).sum() == folder.query(sql).item()


def test_a_class_on_a_short_history_has_its_version_and_no_pass(tmp_path):
    models = [{"name": "mine", "object": "mine:Mine"}]
    studies = ["crash", "validation", "watch"]
    folder = Folder(tmp_path, simulated_prices(45), studies=studies, models=models)
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "mine.py").write_text(MINE)
    assert "The model “mine” could not be tested" in folder.run().out
    for arguments in ([], ["--model", "mine", "--workbook", tmp_path / "mine.xlsx"]):
        assert folder.srm("report", *arguments).status == 0
    assert "mine:Mine, version 7," in (tmp_path / "report-mine.html").read_text(encoding="utf-8")
    assert "There is no crash figure" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_an_unknown_model_is_refused_with_the_names_that_exist(folder):
    outcome = folder.srm("report", "--model", "nobody")
    assert outcome.status == 2 and MODEL in outcome.err


def test_a_run_ends_with_a_short_briefing_and_a_night_says_what_is_new(tmp_path):
    prices = simulated_prices(300)
    folder = Folder(tmp_path, prices[:-1], studies=["crash"])
    first = folder.run().out
    assert first.startswith("If the banks' own share index fell") and "New in this run" not in first
    folder.write("prices", prices)
    lines = folder.run().out.splitlines()
    assert len(lines) <= 20 and prices["date"][-1] == date(2021, 2, 23)
    assert any(line.startswith("New in this run: 1 trading day, up to 23 Feb") for line in lines)


def test_odd_values_share_a_line_and_a_night_warns_only_of_new_ones(tmp_path):
    row = pl.int_range(300)
    prices = simulated_prices(300).with_columns(
        A=pl.when(row >= 100).then(pl.col("A") * 0.58).otherwise("A"),
        B=pl.when(row >= 150).then(pl.col("B") / 4).otherwise("B"),
        C=pl.when(row >= 299).then(pl.col("C") * 0.58).otherwise("C"),
    )
    folder = Folder(tmp_path, prices[:-2], studies=["crash"])
    with (tmp_path / "data/shares.csv").open("a") as shares:
        shares.write(f"{prices['date'][150]},B,8000000\n")
    sheets = {"date": prices["date"][[0, 60]], "institution": "D", "liabilities": [1e9, 3e9]}
    folder.write("liabilities", pl.DataFrame(sheets))

    def warnings(days):
        folder.write("prices", prices[:days])
        lines = folder.run().err.splitlines()
        return [line for line in lines if line.startswith("Warning") and "staleness" not in line]

    [line] = [line for line in warnings(298) if "extreme" in line or "split" in line]
    assert "unadjusted_split for B; extreme_move for A; extreme_amount for D" in line
    assert warnings(299) == []
    [line] = warnings(300)
    assert line.startswith("Warning: extreme_move: 2 cases") and "The latest is C" in line


def test_full_names_are_shown_for_an_exit_and_lead_to_their_codes(folder):
    assert "Departed Bank left the total on" in folder.srm("stress", "--date", DATES[610]).out
    refusal = folder.srm("stress", "--merge", "NOR+société générale").err
    assert "Write GLE for Société Générale." in refusal


def test_the_list_of_banks_counts_those_that_left_apart(page):
    visit(page, "banks")
    lead = page.locator(".lead:visible").inner_text()
    assert f"of {len(NAMES) - 1} listed banks" in lead and "1 more, no longer listed" in lead


def test_no_line_breaks_between_a_sign_and_its_amount(page):
    visit(page, "bank/GLE")
    text = page.locator("p:visible", has_text="from liabilities")
    signs = text.locator(".sign")
    assert signs.count() == len(re.findall("[−+]€", text.inner_text())) > 0
    assert signs.first.evaluate("sign => getComputedStyle(sign).whiteSpace") == "nowrap"
