"""Reports of unusual warehouses, the choice of day, and the report's views."""

import base64
import gzip
import html
import json
import re
from datetime import date

import duckdb
import numpy as np
import polars as pl
import pytest

from tests.browser import browser, open_report, visit  # noqa: F401
from tests.support import Folder, simulated_prices
from warehouse.layout import Layout
from warehouse.report.writing import write_report

PRICES = simulated_prices(90, "ABC")
PACKED = '<script type="application/gzip">(.*?)</script>'


@pytest.fixture(scope="module")
def three_banks(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("three"), PRICES)
    folder.write("index", PRICES[5:].select("date", level=7 * pl.col("A")))
    folder.compute()
    return folder


def read(folder, day=None):
    """The text of each section, for all choices, and the charts."""
    page = write_report(Layout(folder.root), day).read_text(encoding="utf-8")
    texts, charts = {}, []
    for name, body in re.findall(r'<section id="(\w+)">(.*?)</section>', page, re.DOTALL):
        packed = re.findall(PACKED, body)
        contents = [json.loads(gzip.decompress(base64.b64decode(one))) for one in packed]
        parts = [part for one in contents if isinstance(one, dict) for part in one.values()]
        charts += [one for one in contents if isinstance(one, list)]
        whole = " ".join([re.sub(PACKED, "", body), *parts])
        texts[name] = html.unescape(re.sub("<[^>]*>", " ", whole))
    assert not re.search(r"\b([Nn]a[Nn]|inf|null)\b", " ".join(texts.values()))
    return texts, charts


@pytest.mark.slow
def test_three_banks_give_a_whole_page(request, three_banks):
    texts, _ = read(three_banks)
    for section in ("overview", "ranking", "bank", "agreement"):
        assert "fewer banks than buckets" in texts[section]
    assert "B0" not in " ".join(texts.values())
    assert "Not measured" in texts["overview"]
    with open_report(request.getfixturevalue("browser"), three_banks.root / "report.html") as page:
        visit(page, "ranking")
        assert page.locator("#ranking tbody tr:visible").count() == 3
        visit(page, "bank/A")
        assert page.locator(".plot:visible:has(.trace)").count() == 2


@pytest.mark.slow
def test_too_short_a_history_says_what_is_needed(request, tmp_path):
    folder = Folder(tmp_path, PRICES[:25])
    folder.compute()
    texts, _ = read(folder)
    assert list(texts) == ["cost", "banks", "bank", "market", "quality", "provenance"]
    assert "80% of the last 40 trading days, and the data has 25" in texts["cost"]
    with open_report(request.getfixturevalue("browser"), tmp_path / "report.html") as page:
        assert page.get_by_text("The window holds too few returns.").count() == 3


def test_a_study_run_alone_is_not_taken_for_a_short_history(tmp_path):
    folder = Folder(tmp_path, PRICES)
    folder.compute("exact", first=PRICES["date"][-1])
    assert "main job has not been run" in read(folder)[0]["cost"]


def test_a_warehouse_without_prices_reports_its_study(tmp_path):
    folder = Folder(tmp_path)
    folder.write("counterparties", pl.DataFrame({"name": ["A", "B"], "pd": 0.01, "lgd": 10.0}))
    folder.compute("common_shock")
    texts, _ = read(folder)
    assert list(texts) == ["cost", "common_shock", "provenance"]
    assert "no share prices" in texts["cost"]


@pytest.mark.slow
def test_data_quality_names_a_frozen_price_and_the_bank_it_leaves_out(tmp_path):
    frozen = pl.when(pl.int_range(pl.len()) < 50).then("C").otherwise(40.0)
    folder = Folder(tmp_path, PRICES.with_columns(C=frozen))
    folder.compute(first=PRICES["date"][-1])
    text = " ".join(read(folder)[0]["quality"].split())
    assert "C Frozen price" in text and "C Its price does not move." in text


@pytest.mark.slow
def test_one_day_of_a_changed_grid(tmp_path):
    grid = {"dependences": ["independent"], "distributions": ["normal"], "window_types": ["ewm"]}
    folder = Folder(
        tmp_path, PRICES, grid=grid, simulation={"confidences": [0.975]}, buckets={"count": 2}
    )
    folder.compute(first=PRICES["date"][-1])
    texts, _ = read(folder)
    assert "2 variants of a typical bank's MES at 97.5%" in texts["overview"]
    assert "accounts for 100% of the day's spread" in texts["overview"]
    assert "too short for a comparison" in texts["overview"]
    assert "B1" in texts["ranking"] and "B2" not in texts["ranking"]


@pytest.mark.slow
def test_a_past_day_gives_the_report_that_its_data_would_have_given(three_banks, tmp_path):
    friday, sunday = date(2020, 4, 3), date(2020, 4, 5)
    then = Folder(tmp_path, PRICES.filter(pl.col("date") <= friday))
    then.write(
        "index", PRICES[5:].filter(pl.col("date") <= friday).select("date", level=7 * pl.col("A"))
    )
    then.compute()
    (texts, charts), (expected_texts, expected_charts) = read(three_banks, sunday), read(then)
    assert "Days after 3 April 2020 are left out" in texts.pop("provenance")
    del expected_texts["provenance"]
    assert texts == expected_texts
    assert charts == expected_charts


def test_the_command_prints_the_path_and_a_bad_day_leaves_the_report(three_banks):
    path = three_banks.root / "report.html"
    assert three_banks.srm("report").out.strip() == str(path)
    before = path.read_bytes()
    outcome = three_banks.srm("report", "--date", "2031-01-01")
    assert outcome.status == 2
    assert "no results for 2031-01-01" in outcome.err and str(PRICES["date"][-1]) in outcome.err
    assert path.read_bytes() == before


def test_without_a_warehouse_the_command_says_how_to_make_one(tmp_path):
    outcome = Folder(tmp_path).srm("report")
    assert outcome.status == 2 and "srm run" in outcome.err


def test_a_warehouse_that_lacks_newer_tables_and_views_is_reported(three_banks, tmp_path):
    older = Folder(tmp_path)
    (tmp_path / "warehouse.duckdb").write_bytes(
        (three_banks.root / "warehouse.duckdb").read_bytes()
    )
    with duckdb.connect(tmp_path / "warehouse.duckdb") as connection:
        connection.execute("DROP VIEW ranking; DROP TABLE exact_model_risk")
        connection.execute("UPDATE meta SET value = 'older' WHERE key = 'catalog'")
    assert read(older) == read(three_banks)


def test_a_days_standing_counts_only_earlier_days(three_banks):
    case = "WHERE measure = 'mes' AND confidence = 0.95 ORDER BY date"
    spreads = three_banks.query(f"FROM daily_spread {case}")["median_spread"].to_numpy()
    row = three_banks.query(f"FROM spread_in_history {case}").row(30, named=True)
    assert row["earlier_days"] == 30
    assert row["usual_spread"] == pytest.approx(np.median(spreads[:30]))
    assert row["share_lower"] == pytest.approx(np.mean(spreads[:30] < spreads[30]))


def test_monthly_spread_is_the_mean_of_the_days(three_banks):
    case = "measure = 'mes' AND confidence = 0.95"
    days = three_banks.query(f"FROM model_risk WHERE {case} AND month(date) = 3")
    expected = days.group_by("date").agg(pl.col("spread").median())["spread"].mean()
    march = three_banks.query(f"FROM monthly_spread WHERE {case} AND month = '2020-03-01'")
    assert march["median_spread"].item() == pytest.approx(expected)


def test_correlations_match_numpy(three_banks):
    returns = np.diff(np.log(PRICES.drop("date").to_numpy()), axis=0)
    found = three_banks.query("FROM recent_correlations ORDER BY ALL")["correlation"]
    assert found.to_numpy() == pytest.approx(np.corrcoef(returns.T)[np.triu_indices(3, 1)])


def test_the_external_index_starts_at_the_own_level_and_keeps_its_returns(three_banks):
    index = three_banks.query("FROM index_comparison ORDER BY date").drop_nulls()
    expected = index["level"][0] * PRICES["A"][5:] / PRICES["A"][5]
    assert index["external_level"].to_numpy() == pytest.approx(expected.to_numpy())
