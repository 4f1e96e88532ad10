"""Liabilities and their exchange rates. The figures are invented, and converted by hand."""

import re
from datetime import date, timedelta

import numpy as np
import pytest

from tests.support import srm
from tests.warehouse.fetch.helpers import DAYS, frames, snapshot, until, update
from tests.warehouse.fetch.yahoo_stand_in import Listing, recent_days
from warehouse.currency import base_currency
from warehouse.intake import InputSettings, read_inputs

QUARTERLY = "quarterlyTotalLiabilitiesNetMinorityInterest"
YEARLY = "annualTotalLiabilitiesNetMinorityInterest"
Q4, Q1, Q2 = date(2023, 12, 31), date(2024, 3, 31), date(2024, 6, 30)


@pytest.fixture
def bank(yahoo):
    listing = yahoo.listings["A.PA"]
    listing.statements, listing.reports_in = {QUARTERLY: {Q1: 910.0}, YEARLY: {Q4: 900.0}}, "EUR"
    return listing


def stored(project):
    return frames(project)["liabilities"].drop("institution").rows()


def rates(yahoo, **pairs):
    for pair, rate in pairs.items():
        yahoo.listings[f"{pair}=X"] = Listing(dict.fromkeys(recent_days(500), rate), [], pair[3:])


def test_nothing_more_is_asked_for_unless_the_project_wants_it(tmp_path, yahoo, bank):
    yahoo.faults["A.PA", "statements"] = AssertionError("asked")
    assert update(tmp_path)[0].problem is None
    assert stored(tmp_path) == []


def test_periods_that_yahoo_drops_are_kept_and_corrections_are_taken(tmp_path, bank):
    update(tmp_path, balance_sheets=True)
    bank.statements = {QUARTERLY: {Q1: 915.0, Q2: 920.0}}
    [outcome] = update(tmp_path, balance_sheets=True)
    assert stored(tmp_path) == [(Q4, 900, None), (Q1, 915, None), (Q2, 920, None)]
    assert "1 stored balance sheet corrected" in outcome.notes
    assert outcome.first_report == Q4


def test_assets_less_equity_fill_a_period_without_the_total(tmp_path, bank):
    bank.statements |= {
        "quarterlyTotalAssets": {Q1: 2000.0, Q2: 1000.0},
        "quarterlyTotalEquityGrossMinorityInterest": {Q1: 60.0, Q2: 70.0},
    }
    update(tmp_path, balance_sheets=True)
    assert stored(tmp_path)[1:] == [(Q1, 910, None), (Q2, 930, None)]


@pytest.mark.parametrize(
    ("statements", "currency", "warning"),
    [
        ({}, "EUR", "no balance sheets"),
        ({}, "", "no balance sheets"),
        ({QUARTERLY: {Q2: 0.0}}, "EUR", "no balance sheets"),
        ({QUARTERLY: {Q2: 920.0}}, None, "no currency for its balance sheets"),
    ],
    ids=["names alone", "empty result", "zero", "no currency"],
)
def test_an_empty_reply_is_a_warning_and_loses_nothing(
    tmp_path, bank, statements, currency, warning
):
    update(tmp_path, balance_sheets=True)
    before = snapshot(tmp_path)
    bank.statements, bank.reports_in = statements, currency
    [outcome] = update(tmp_path, balance_sheets=True)
    assert outcome.problem is None
    assert outcome.warnings == [f"Yahoo sent {warning}, so that of {Q1} stays in use"]
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("request_", ["statements", "info"])
def test_a_failed_request_keeps_the_prices(tmp_path, yahoo, bank, request_):
    yahoo.faults["A.PA", request_] = ConnectionError("reset")
    [outcome] = update(tmp_path, balance_sheets=True)
    assert "prices are stored, but not balance sheets" in outcome.problem
    assert (frames(tmp_path)["prices"].height, stored(tmp_path)) == (195, [])


def test_a_new_reporting_currency_brings_its_rates_and_leaves_older_sheets(tmp_path, yahoo, bank):
    bank.currency = "CHF"
    bank.reports_in = "CHF"
    update(tmp_path, balance_sheets=True)
    bank.statements, bank.reports_in = {QUARTERLY: {Q2: 1000.0}}, "USD"
    rates(yahoo, USDCHF=0.9)
    assert [o.ticker for o in update(tmp_path, balance_sheets=True)] == ["A.PA", "USDCHF=X"]
    assert stored(tmp_path) == [(Q4, 900, None), (Q1, 910, None), (Q2, 1000, "USD")]


def test_the_base_is_known_to_a_run_when_nothing_is_quoted_in_it(tmp_path, yahoo, bank):
    bank.currency = "GBp"
    yahoo.listings["B"] = Listing(until(-6), [(DAYS[0], 5)], "USD")
    rates(yahoo, USDEUR=0.9, GBPEUR=1.15)
    update(tmp_path, ["A.PA", "B"], balance_sheets=True)
    assert base_currency(read_inputs(tmp_path / "data", InputSettings()), InputSettings()) == "EUR"


@pytest.mark.slow
def test_tickers_alone_lead_to_a_recommended_srisk(tmp_path, yahoo):
    rng = np.random.default_rng(1)
    days = [day for day in recent_days(900)[:-1] if day.weekday() < 5]
    market, report = rng.normal(0, 0.012, len(days)), days[-1] - timedelta(200)
    for ticker, quoted, reports in (
        ("A.PA", "EUR", "EUR"),
        ("B.PA", "EUR", "EUR"),
        ("H.L", "GBp", "USD"),
    ):
        closes = 40 * np.exp((market + rng.normal(0, 0.008, len(days))).cumsum())
        yahoo.listings[ticker] = Listing(
            dict(zip(days, closes, strict=True)),
            [(days[0], 10**9)],
            quoted,
            statements={YEARLY: {report: 1e12}},
            reports_in=reports,
        )
    for pair, rate in ("USDEUR=X", 0.9), ("GBPEUR=X", 1.15):
        yahoo.listings[pair] = Listing(dict.fromkeys(days, rate), [])
    assert srm("init", tmp_path).status == 0
    text = (tmp_path / "srm.toml").read_text()
    chosen = '[fetch]\\ntickers = ["A.PA", "B.PA", "H.L"]\\npause_seconds = 0'
    (tmp_path / "srm.toml").write_text(re.sub(r"(?m)^\[fetch\]", chosen, text))
    fetched = srm("fetch", "--project", tmp_path)
    assert f"SRISK can exist from {report + timedelta(60)}" in fetched.out, fetched.err
    ran = srm("run", "--project", tmp_path, "--study", "crash")
    assert ran.status == 0, ran.err
    query = (
        "SELECT min(date), arg_max(lrmes, date), arg_max(srisk, date) FROM recommended_srisk "
        "WHERE institution = 'H.L' AND srisk IS NOT NULL"
    )
    answer = srm("sql", query, "--format", "csv", "--project", tmp_path).out
    first, lrmes, srisk = answer.splitlines()[1].split(",")
    assert first == str(min(day for day in days if day >= report + timedelta(60)))
    equity = closes[-1] / 100 * 1e9 * 1.15
    assert float(srisk) == pytest.approx(0.08 * 0.9e12 - 0.92 * equity * (1 - float(lrmes)))
