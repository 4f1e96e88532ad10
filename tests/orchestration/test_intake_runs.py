"""Awkward inputs, from the files in `data/` to the published tables."""

import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest

from orchestration.projects import load_project
from tests.support import Folder, simulated_prices, srm

ROW = pl.int_range(pl.len())


@pytest.mark.slow
def test_late_and_early_series_run_and_leave_another_bank_s_volatility_alone(tmp_path):
    prices = simulated_prices(460, "ABC").with_columns(
        B=pl.when(ROW >= 100).then("B"), C=pl.when(ROW < 400).then("C")
    )
    options = {"grid": {"periods": [20]}, "simulation": {"draws": 2000}}
    three = Folder(tmp_path / "three", prices, **options)
    alone = Folder(tmp_path / "alone", prices.select("date", "A"), **options)
    three.compute()
    alone.compute()
    sql = (
        "SELECT date, window_type, volatility FROM parameters WHERE institution = 'A' ORDER BY ALL"
    )
    assert three.query(sql).height > 800
    assert three.query(sql).equals(alone.query(sql))
    spans = three.query(
        "SELECT institution, min(date), max(date) FROM estimates GROUP BY 1 ORDER BY 1"
    )
    a, b, c = spans.rows()
    assert a[2] == b[2] == prices["date"][-1]
    assert prices["date"][100] < b[1] < prices["date"][125]
    assert prices["date"][399] <= c[2] < prices["date"][410]


@pytest.mark.slow
def test_a_constant_price_is_left_out_with_a_reason_and_twins_finish(tmp_path):
    prices = simulated_prices(60, "ABCD").with_columns(A=pl.lit(5.0), C="B")
    folder = Folder(tmp_path, prices)
    folder.compute()
    last = prices["date"][-1]
    reasons = folder.query(
        "SELECT DISTINCT institution, reason FROM exclusions WHERE date = ?", last
    )
    assert reasons.rows() == [("A", "frozen_price")]
    finished = folder.query(
        "SELECT DISTINCT institution FROM model_risk WHERE date = ? ORDER BY 1", last
    )
    assert finished["institution"].to_list() == ["B", "C", "D"]


@pytest.mark.slow
def test_a_crash_to_zero_is_an_exit_and_faults_are_flagged_but_not_altered(tmp_path):
    prices = simulated_prices(60, "ABCD")
    crash = [*(prices["A"][:56] / prices["A"][55] * 3.65).round(4), 3.65, 0.21, 0.0, 0.0]
    pence = [*(prices["B"][:56] / prices["B"][55] * 730).round(1), 731.4, 728.0, 7.25, 7.31]
    split = pl.when(ROW >= 50).then(pl.col("C") / 4).otherwise("C")
    prices = prices.with_columns(A=pl.Series(crash), B=pl.Series(pence), C=split)
    days = prices["date"]
    folder = Folder(tmp_path, prices)
    with (tmp_path / "data/shares.csv").open("a") as shares:
        shares.write(f"{days[50]},C,12000000\n")
    folder.run()
    flags = folder.query("SELECT institution, flag, date FROM data_quality ORDER BY 1")
    assert flags.rows() == [
        ("A", "extreme_move", days[57]),
        ("B", "unit_break", days[58]),
        ("C", "unadjusted_split", days[50]),
    ]
    status = folder.srm("status").out
    assert "unit_break" in status
    assert "the price goes from 728 to 7.25" in status
    failed = folder.query(
        "SELECT severity FROM checks WHERE NOT passed AND name LIKE '%unit_break'"
    )
    assert failed.item() == "warning"
    stored = "SELECT price, log_return FROM prices WHERE institution = ? ORDER BY date DESC LIMIT 1"
    assert folder.query(stored, "A").row(0) == (0.21, pytest.approx(np.log(0.21 / 3.65)))
    assert folder.query(stored, "B")["price"].item() == 7.31
    members = folder.query("SELECT max(date) FROM constituents WHERE institution = 'A'")
    assert members.item() == days[57]


def test_returns_and_equal_weights_need_neither_prices_nor_shares(tmp_path):
    prices = simulated_prices(50, "AB")
    returns = prices.with_columns(pl.col("A", "B").pct_change()).slice(1)
    folder = Folder(tmp_path, input={"returns": "simple"}, index={"weights": "equal"})
    folder.write("returns", returns)
    folder.compute()
    found = folder.query("SELECT exp(log_return) - 1 FROM market_index ORDER BY date").to_series()
    assert found[1:].to_list() == pytest.approx(list((returns["A"] + returns["B"]) / 2), abs=1e-12)
    assert folder.query("FROM model_risk").height


def test_weights_compare_pence_and_euros_in_one_currency(tmp_path):
    prices = simulated_prices(3, "AB").with_columns(A=pl.lit(11.0), B=pl.lit(500.0))
    folder = Folder(tmp_path, prices)
    folder.write("institutions", pl.DataFrame({"bank": ["A", "B"], "currency": ["EUR", "GBp"]}))
    folder.write("fx", pl.DataFrame({"date": prices["date"][:1], "GBP": 1.1}))
    folder.compute()
    # 1m shares at 11 euros, and 2m at 5 pounds of 1.10 euros each.
    assert folder.query("SELECT market_cap FROM constituents").to_series().to_list() == (
        pytest.approx([11e6] * 6)
    )


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("prices", "date,A\n01/02/2021,1\n02/02/2021,2\n03/02/2021,3\n", "date_order"),
        ("prices", "date,A\n2021-01-29,1\n2021-02-26,2\n2021-03-31,3\n", "monthly"),
        ("shares", "date,institution,shares\n2020-01-01,A,5\n2020-01-01,A,6\n", "lines 2 and 3"),
    ],
)
def test_a_refused_input_ends_a_run_with_one_message_and_changes_nothing(
    tmp_path, name, text, message
):
    folder = Folder(tmp_path, simulated_prices(5))
    (tmp_path / f"data/{name}.csv").write_text(text)
    outcome = folder.srm("run")
    assert outcome.status == 2
    line, _, declaration = outcome.err.partition("\n")
    assert line.startswith(f"data/{name}.csv")
    assert message in line
    assert ("[[input.files]]" in declaration) if message == "date_order" else not declaration
    assert not (tmp_path / "warehouse.duckdb").exists()


def test_inspect_describes_a_file_and_prints_its_values(tmp_path):
    file = tmp_path / "export.csv"
    file.write_text("Datum;[b]A;B\n29.01.21;1.000,5;2\n26.02.21;;3\n31.03.21;1,5;4\n")
    described = srm("inspect", file, "--project", tmp_path)
    assert described.status == 0
    assert all(word in described.out for word in ("day first", "decimal comma", "monthly"))
    assert "[b]A 2021-01-29 2021-03-31 2 1 61 1.5 1000.5" in " ".join(described.out.split())
    assert "`srm run` will refuse" in described.err
    values = srm("inspect", file, "--format", "csv", "--project", tmp_path).out
    assert values.startswith("date,institution,price\n2021-01-29,B,2.0\n2021-01-29,[b]A,1000.5\n")


def test_inspect_goes_by_the_headings_where_the_name_says_nothing(tmp_path):
    file = tmp_path / "export.csv"
    file.write_text("date,institution,shares\n2021-01-04,A,5\n")
    values = srm("inspect", file, "--format", "csv", "--project", tmp_path).out
    assert values == "date,institution,shares\n2021-01-04,A,5.0\n"
    assert srm("inspect", tmp_path / "absent.csv", "--project", tmp_path).status == 2


def test_init_with_a_universe_makes_a_project_that_is_ready_to_fetch(tmp_path):
    assert srm("init", tmp_path / "banks", "--universe", "ecb").status == 0
    project = load_project(tmp_path / "banks")
    assert len(project.settings.fetch.tickers) == 35
    assert set(project.inputs.frames["institutions"]["institution"]) == set(
        project.settings.fetch.tickers
    )
    assert srm("init", tmp_path / "other", "--universe", "fed").status == 2


@pytest.mark.slow
def test_lehman_leaves_the_us_workbook_s_index_in_september_2008(tmp_path, real_data):
    folder = Folder(tmp_path)
    shutil.copyfile(real_data / "us/Example_Large.xlsx", tmp_path / "data/Example_Large.xlsx")
    folder.compute(first=date(2008, 9, 10), last=date(2008, 9, 19))
    members = dict(folder.query("SELECT date, members FROM market_index").rows())
    assert (members[date(2008, 9, 15)], members[date(2008, 9, 16)]) == (20, 19)
    left = folder.query("SELECT min(date), min(reason) FROM exclusions WHERE institution = 'LEH'")
    assert left.row(0) == (date(2008, 9, 16), "left_market")


@pytest.mark.parametrize("index", [{"share_changes": "neutral"}, {"weights": "equal"}])
def test_a_split_that_only_the_adjusted_price_undoes_does_not_move_the_index(tmp_path, index):
    # Both banks gain 1% while A splits 2 for 1, so any index of them gains 1%.
    Folder(tmp_path, index=index)
    (tmp_path / "data/prices.csv").write_text(
        "datadate,tic,prccd,ajexdi,cshoc\n2021-01-04,A,100,2,5\n2021-01-05,A,50.5,1,10\n"
        "2021-01-04,B,10,1,70\n2021-01-05,B,10.1,1,70\n"
    )
    project = load_project(tmp_path)
    found = project.market.index(project.settings.index)
    assert found.log_return[1] == pytest.approx(np.log(1.01))
    assert found.share_effect[1] == pytest.approx(0)
