import shutil
from datetime import date

import krippendorff
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from assets.studies.dynamic import srisk
from assets.studies.dynamic.settings import DynamicSettings
from srm_core.dynamic import TailOptions, daily_measures, fit_model
from tests.support import Folder, assert_identical, simulated_prices
from warehouse.database import open_read_only
from warehouse.report.money import MoneyUnit
from warehouse.report.page import render

SETTINGS = {"min_observations": 60, "paths": 3000, "thresholds": [-0.1, -0.9999]}
SETTINGS |= {"crash_threshold": -0.2, "simulation_dates": [date(2020, 7, 12)]}  # A Sunday.
SETTINGS |= {"min_events": 1}  # So short a history has only a few.
JUNE_END = date(2020, 6, 30)
DAY = pl.int_range(pl.len())
# AA lists late, D's price freezes for a month, and E fails.
PRICES = simulated_prices(190, ["A", "AA", "B", "C", "D", "E"]).with_columns(
    AA=pl.when(DAY >= 140).then("AA"),
    D=pl.when(DAY.is_between(150, 170)).then(pl.col("D").get(149)).otherwise("D"),
    E=pl.when(DAY < 160).then("E").otherwise(0.0),
)
LIABILITIES = pl.DataFrame(
    [
        (date(2019, 12, 31), "A", 9e8),
        (date(2020, 3, 31), "A", 0.0),  # A blank, which leaves the figure before in force.
        (date(2020, 5, 31), "A", 12e8),
        (date(2019, 12, 31), "B", 1e8),
        (date(2019, 12, 31), "C", 40e8),
        (date(2019, 12, 31), "E", 50e8),
        (date(2018, 6, 29), "D", 50e8),
    ],
    ["date", "institution", "liabilities"],
    orient="row",
)


def make(root, prices=PRICES, **settings):
    folder = Folder(root, PRICES, dynamic=SETTINGS | settings, buckets={"count": 3})
    folder.write("prices", prices)
    folder.write("liabilities", LIABILITIES)
    return folder


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    folder = make(tmp_path_factory.mktemp("dynamic"))
    folder.compute("dynamic")
    return folder


def on(folder, table, day, where="true"):
    return folder.query(f"FROM {table} WHERE date = ? AND {where} ORDER BY ALL", day)


def report(folder, day):
    with open_read_only(folder.root / "warehouse.duckdb") as database:
        return render(database, day, only="dynamic")


def test_a_days_rows_are_the_librarys_on_the_data_known_then(full):
    day, fitted_on = date(2020, 6, 17), date(2020, 6, 1)
    known = full.query(
        """SELECT date, p.log_return AS own, m.log_return AS market
        FROM prices p JOIN market_index m USING (date)
        WHERE institution = 'B' AND date <= ? ORDER BY date""",
        day,
    )
    own, market = known["own"].to_numpy(), known["market"].to_numpy()
    model = fit_model(own, market, sample=(known["date"] <= fitted_on).sum(), min_observations=60)
    daily = daily_measures(model, np.array([-1]), TailOptions(min_events=1))

    def row(table, when=day):
        return on(full, table, when, "institution = 'B'").row(0, named=True)

    assert row("dynamic_fits", fitted_on)["omega"] == model.pairs[0].garch.omega
    assert row("dynamic_forecasts")["fitted_on"] == fitted_on
    assert row("dynamic_forecasts")["volatility"] == model.volatility[-1, 0]
    stored = row("dynamic_mes")
    assert (stored["mes"], stored["pos"]) == (daily.mes[0, 0], daily.pos[0])
    assert stored["delta_covar"] == daily.delta_covar[0, 0]
    assert stored["historical_mes"] == approx(own[market < -0.02].mean())
    assert stored["component_es"] == approx(row("constituents")["weight"] * stored["mes"])
    assert not stored["looks_ahead"]


def test_srisk_follows_from_the_stored_forecasts(full):
    rows = full.query(
        """SELECT s.*, 0.08 * liabilities - 0.92 * c.market_cap * (1 - lrmes) AS by_hand,
            CASE method WHEN 'simulated' THEN -p.mes WHEN 'beta' THEN 1 - pow(0.8, f.beta)
                END AS loss,
            sum(s.srisk) OVER (PARTITION BY method) AS total, y.srisk AS system
        FROM srisk s JOIN dynamic_mes m USING (date, institution)
        JOIN dynamic_forecasts f USING (date, institution)
        JOIN dynamic_multi_period p USING (date, institution)
        JOIN constituents c USING (date, institution) JOIN srisk_system y USING (date, method)
        WHERE date = ? AND p.threshold = -0.2 AND s.status = 'ok'""",
        JUNE_END,
    )
    column = {name: series.to_numpy() for name, series in rows.to_dict().items()}
    assert len(rows) == 8 and column["shortfall"].min() < 0 < column["shortfall"].max()
    assert column["lrmes"] == approx(column["loss"])
    assert column["shortfall"] == approx(column["by_hand"])
    assert column["srisk"] == approx(np.maximum(column["by_hand"], 0))
    assert column["system"] == approx(column["total"])
    assert column["share"] == approx(column["srisk"] / column["total"])


@pytest.mark.parametrize(("measure", "ranked_by"), [("lrmes", "lrmes"), ("srisk", "shortfall")])
def test_the_methods_spread_and_agreement(full, measure, ranked_by):
    rows = on(full, measure, JUNE_END, "status = 'ok'")
    values, sizes, buckets = (
        rows[name].to_numpy().reshape(-1, 2).T for name in (measure, ranked_by, "bucket")
    )
    assert np.array_equal(buckets, 3 * sizes.argsort().argsort() // sizes.shape[1])
    with np.errstate(invalid="ignore"):
        spread = np.ptp(values, axis=0) / values.mean(axis=0)
    stored = on(full, f"{measure}_model_risk", JUNE_END)["spread"].to_numpy()
    assert stored == approx(spread, nan_ok=True)
    alpha = krippendorff.alpha(buckets, level_of_measurement="ordinal")
    assert on(full, f"{measure}_agreement", JUNE_END)["krippendorff_alpha"][0] == approx(alpha)


@pytest.mark.slow
def test_the_exponential_method_is_given_for_a_fall_of_40_percent_alone(full, tmp_path):
    folder = make(tmp_path, crash_threshold=-0.4)
    folder.compute("dynamic", first=JUNE_END, last=JUNE_END)
    found = on(folder, "lrmes", JUNE_END, "method = 'exponential'")["lrmes"].to_numpy()
    mes = on(folder, "dynamic_mes", JUNE_END)["mes"].to_numpy()
    assert len(found) == 5 and found == approx(1 - np.exp(18 * mes))  # Equation 2.6.
    assert on(full, "lrmes", JUNE_END, "method = 'exponential'").is_empty()


def test_liabilities_count_once_published_and_until_too_old(full):
    def liabilities(day, name):
        return on(full, "srisk", day, f"institution = '{name}'")["liabilities", "status"].row(0)

    assert liabilities(date(2020, 7, 29), "A")[0] == 9e8
    assert liabilities(date(2020, 7, 30), "A")[0] == 12e8  # 60 days after 31 May.
    assert liabilities(date(2020, 6, 26), "D") == (50e8, "ok")
    assert liabilities(date(2020, 6, 29), "D") == (None, "no_liabilities")


def test_every_null_has_its_reason(full):
    late = on(full, "dynamic_mes", date(2020, 8, 20))
    assert dict(late["institution", "status"].rows()) == {
        "A": "ok",
        "AA": "short_history",
        "B": "ok",
        "C": "ok",
        "D": "frozen_price",
    }
    calm = on(full, "dynamic_multi_period", JUNE_END, "threshold = -0.9999")
    assert set(calm["mes", "pos", "crash_paths", "status"].rows()) == {(None, 0, 0, "no_event")}
    for table, value in [
        ("dynamic_forecasts", "beta"),
        ("dynamic_mes", "mes"),
        ("dynamic_multi_period", "mes"),
        ("lrmes", "lrmes"),
        ("srisk", "srisk"),
    ]:
        assert full.query(f"FROM {table} WHERE ({value} IS NULL) = (status = 'ok')").is_empty()
    assert full.query(
        """FROM dynamic_multi_period
        WHERE status = 'ok' AND (standard_error > 0.02 OR effective_paths < 30)"""
    ).is_empty()


@pytest.mark.slow
def test_a_handful_of_events_gives_no_mes_and_nothing_built_on_it(full, tmp_path):
    folder = make(tmp_path, min_events=10, crash_threshold=-0.4)
    folder.compute("dynamic", first=JUNE_END, last=JUNE_END)
    before, after = (on(f, "dynamic_mes", JUNE_END) for f in (full, folder))
    falls = full.query("FROM market_index WHERE log_return < -0.02 AND date <= ?", JUNE_END)
    assert 0 < len(falls) < 10 and before["events"].is_between(1, 9).all()
    assert set(after["mes", "historical_mes", "component_es"].rows()) == {(None, None, None)}
    reasons = after["status", "historical_status", "status_at_2_percent"].to_numpy()
    assert (reasons == "few_events").all()
    assert_frame_equal(after["pos", "delta_covar"], before["pos", "delta_covar"])
    rows = on(folder, "srisk", JUNE_END, "method = 'exponential'")
    assert set(rows["lrmes", "srisk", "status"].rows()) == {(None, None, "few_events")}
    assert "has too little to rest on" in report(folder, JUNE_END)


@pytest.mark.slow
def test_no_shortfall_anywhere_gives_no_buckets_and_no_agreement(tmp_path):
    folder = make(tmp_path)
    folder.write("liabilities", LIABILITIES.with_columns(pl.col("liabilities") / 1e4))
    folder.compute("dynamic", first=JUNE_END, last=JUNE_END)
    assert set(on(folder, "srisk", JUNE_END, "status = 'ok'")["srisk", "bucket"].rows()) == {
        (0, None)
    }
    figures = "krippendorff_alpha", "percent_agreement", "institutions", "reason"
    assert on(folder, "srisk_agreement", JUNE_END)[figures].row(0) == (None, None, 4, "tied")

    folder.configure(
        buckets={"count": 6}, dynamic={"threshold_type": "conditional", "quantile": 0.1}
    )
    folder.compute("dynamic", first=JUNE_END, last=JUNE_END)
    few = None, None, 5, "few_institutions"
    assert on(folder, "lrmes_agreement", JUNE_END)[figures].row(0) == few
    assert "fewer banks than buckets" in report(folder, JUNE_END)
    assert set(on(folder, "dynamic_mes", JUNE_END)["event_confidence"]) == {0.9}


def test_month_ends_and_chosen_dates_are_simulated(full):
    days = full.query("SELECT DISTINCT date FROM srisk WHERE method = 'simulated' ORDER BY date")
    assert [day.strftime("%m-%d") for day in days["date"]] == (
        ["01-31", "02-28", "03-31", "04-30", "05-29", "06-30", "07-10", "07-31", "08-31"]
    )


@pytest.mark.slow
def test_later_days_and_later_listings_change_nothing(full, tmp_path):
    cut = date(2020, 7, 8)
    folder = make(tmp_path, PRICES.filter(pl.col("date") <= cut).drop("AA"))
    folder.compute("dynamic")
    early, later = (
        {name: rows for name, rows in f.results(cut).items() if not name.startswith("input_")}
        for f in (folder, full)
    )
    assert_identical(early, later)

    folder.write("prices", PRICES)
    computed = folder.compute("dynamic")
    assert computed["dynamic_mes"] == computed["srisk"] == (PRICES["date"] > cut).sum()
    assert_identical(folder.results(), full.results())

    folder.configure(dynamic={"capital_ratio": 0.055})
    assert list(folder.compute("dynamic")) == ["srisk"]
    folder.configure(dynamic={"threshold_type": "conditional", "quantile": 0.1})
    assert "dynamic_multi_period" not in folder.compute("dynamic")
    assert_frame_equal(folder.results()["lrmes"], full.results()["lrmes"])  # Still at -2%.


def test_every_setting_is_declared_by_an_asset():
    declared = {key.removeprefix("dynamic.") for key in srisk.all_settings}
    assert set(DynamicSettings.model_fields) - declared == {"simulate", "simulation_dates"}


@pytest.mark.slow
def test_a_full_sample_fit_is_labelled_and_follows_new_data(tmp_path):
    folder = make(tmp_path, PRICES.head(120), refit="full_sample")
    folder.compute("dynamic")
    folder.write("prices", PRICES.head(121))
    assert folder.compute("dynamic")["srisk"] == 121
    assert folder.query("SELECT DISTINCT date FROM dynamic_fits").item() == PRICES["date"][120]
    for table in ("dynamic_mes", "dynamic_multi_period", "lrmes", "srisk", "srisk_system"):
        assert folder.query(f"SELECT bool_and(looks_ahead) FROM {table}").item()
    assert "These figures look ahead" in report(folder, date(2020, 5, 15))


@pytest.mark.slow
def test_foreign_liabilities_use_the_days_exchange_rate(tmp_path):
    folder = make(tmp_path, PRICES.head(100).drop("AA"))
    currencies = {"institution": list("ABCDE"), "currency": ["USD", *["EUR"] * 4]}
    folder.write("institutions", pl.DataFrame(currencies))
    rates = {"date": [date(2019, 1, 2), date(2020, 5, 5)], "currency": "USD", "rate": [0.9, 0.8]}
    folder.write("fx", pl.DataFrame(rates))
    folder.compute("dynamic")
    amounts = [on(folder, "srisk", date(2020, 5, day))["liabilities"][0] for day in (4, 5)]
    assert amounts == approx([0.9 * 9e8, 0.8 * 9e8])


@pytest.mark.slow
def test_without_liabilities_srisk_is_skipped_with_a_message(tmp_path):
    folder = Folder(tmp_path, PRICES.head(100).drop("AA"), dynamic=SETTINGS)
    assert "there are no liabilities" in " ".join(folder.run("--study", "dynamic").err.split())
    assert folder.query("FROM srisk").is_empty()
    assert not folder.query("FROM lrmes WHERE status = 'ok'").is_empty()
    assert "There is no SRISK" in report(folder, date(2020, 5, 15))


def test_the_report_shows_the_last_day_with_all_methods(full):
    page = report(full, date(2020, 7, 7))
    totals = on(full, "srisk_system", JUNE_END)["srisk"]
    assert "a crash on 30 June 2020 would have left" in page
    assert f"by {MoneyUnit(None, 1).between(totals.min(), totals.max())}" in page
    assert "The total leaves out D" in page and "look ahead" not in page
    assert "SRISK and dynamic MES" not in report(full, date(2020, 2, 3))  # Before any fit.


@pytest.mark.slow
def test_lehmans_last_friday(real_data, tmp_path):
    day = date(2008, 9, 12)
    folder = Folder(tmp_path, index={"source": "external"}, dynamic={"simulation_dates": [day]})
    shutil.copy(real_data / "us" / "Example_Large.xlsx", tmp_path / "data")
    folder.compute("dynamic", first=day, last=day)
    rows = on(folder, "srisk", day)
    assert len(rows) == 60 and set(rows["status"]) == {"ok"}
    assert set(rows["liabilities_date"]) == {date(2008, 6, 30)}
    # Its equity was under 0.5% of its liabilities, so any LRMES leaves nearly all of k unmet.
    lehman = rows.filter(institution="LEH")
    assert (lehman["srisk"] / lehman["liabilities"]).is_between(0.075, 0.08).all()
