"""`srm changes`, the view `changes` and the notebook's. All data is simulated."""

import json
from datetime import date
from itertools import permutations

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

import srm_core
from tests.assets.test_crash_study import ABOUT, LIABILITIES, PRICES, SEPARATE, on_day, project
from tests.support import Folder, simulated_prices

SINCE, UNTIL = date(2021, 3, 31), date(2021, 6, 30)
CAUSES = ["from_liabilities", "from_equity", "from_risk"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = project(tmp_path_factory.mktemp("changes"))
    folder.compute("crash")
    return folder


def changes(folder, *options):
    outcome = folder.srm("changes", "--format", "json", *options)
    assert outcome.status == 0, outcome.err
    return {row["institution"]: row for row in json.loads(outcome.out)}


def test_the_parts_are_the_mean_over_all_orders(folder):
    # Expected: Shapley's definition, by changing one input at a time in each of the six orders.
    old, new = (on_day(folder, "recommended_srisk", day)[0] for day in (SINCE, UNTIL))

    def shortfall(bank):
        return 0.08 * bank["liabilities"] - 0.92 * bank["market_cap"] * (1 - bank["lrmes"])

    parts = dict.fromkeys(["liabilities", "market_cap", "lrmes"], 0)
    for order in permutations(parts):
        bank = dict(old)
        for name in order:
            parts[name] -= shortfall(bank) / 6
            bank[name] = new[name]
            parts[name] += shortfall(bank) / 6
    found = changes(folder, "--until", UNTIL)["A"]
    assert [found[cause] for cause in CAUSES] == approx([*parts.values()])
    assert found["shortfall_change"] == approx(new["shortfall"] - old["shortfall"])
    assert (found["since"], found["new_balance_sheet"]) == (str(SINCE), True)


def test_the_totals_add_up_with_exits_and_the_floor(folder):
    old, new = (on_day(folder, "crash_totals", day)[0]["srisk"] for day in (SINCE, UNTIL))
    banks = changes(folder, "--since", SINCE, "--until", UNTIL)
    parts = [x or 0 for bank in banks.values() for k, x in bank.items() if k.startswith("from_")]
    assert sum(parts) == approx(new - old)
    assert banks["D"]["from_exit"] < 0 < abs(banks["B"]["from_floor"])
    text = folder.srm("changes", "--until", UNTIL).out
    assert text.startswith("From 31 March 2021 to 30 June 2021, SRISK fell by €")
    assert "Left the total: D (−€" in text
    assert "(a new balance sheet)" in text


@pytest.mark.parametrize(
    "studies", [["crash"], pytest.param(["crash", "validation"], marks=pytest.mark.slow)]
)
@pytest.mark.filterwarnings("ignore:liabilities. (there is nothing|extreme amount)")
def test_view_macro_and_notebook_agree(folder, tmp_path, studies):
    prices = PRICES
    if "validation" in studies:  # It needs a longer history.
        prices = pl.concat([simulated_prices(200, start=date(2019, 3, 27)), PRICES])
        folder = project(tmp_path, prices, buckets={"count": 2}, grid={"periods": [20]})
        folder.compute(*studies)
    view = folder.query("FROM changes WHERE date = ? ORDER BY institution", UNTIL)
    macro = folder.query("FROM changes_between('2021-03-31', '2021-06-30') ORDER BY institution")
    assert_frame_equal(view, macro)
    shares = {name: 1e6 * (1 + i) for i, name in enumerate("ABCD")}
    grid = srm_core.Grid(periods=(20,))
    own = srm_core.analyse(prices, shares=shares, grid=grid, buckets=2, progress=False).changes(
        LIABILITIES,
        until=UNTIL,
        capital_ratios={"B": 0.055},
        separate_accounts=SEPARATE,
        countries=dict(zip("ABCD", "XXYY", strict=True)),
    )
    if "validation" in studies:
        assert view["mes_from_market"].count() == 3
        # A person reads the change in simple returns, where the view has log returns.
        mes, change = view.drop_nulls("mes_change")["mes", "mes_change"].to_numpy().T
        shown = abs((np.exp(mes) - np.exp(mes - change)).mean())
        text = folder.srm("changes", "--since", "2021-03-31", "--until", UNTIL).out
        assert "loss on a bad day (MES)" in text and f"by {shown:.2%} of its value" in text
    else:
        own = own.drop("^(mes_|bucket).*$")
    assert_frame_equal(own, view[own.columns], rel_tol=1e-9)


@pytest.mark.slow
def test_an_exchange_rate_is_named_as_the_cause(tmp_path):
    folder = project(tmp_path)
    folder.write("institutions", pl.DataFrame(ABOUT | {"currency": ["EUR", "USD", "EUR", "EUR"]}))
    days = [date(2020, 1, 1), date(2021, 6, 1)]
    folder.write("fx", pl.DataFrame({"date": days, "currency": "USD", "rate": [0.8, 1.0]}))
    folder.compute("crash")
    banks, new = changes(folder, "--until", UNTIL), on_day(folder, "recommended_srisk", UNTIL)[1]
    assert banks["B"]["exchange_rate_effect"] == approx(0.2 * new["shortfall"])
    assert banks["B"]["from_liabilities"] == approx(0.055 * 2e8 * 0.2)
    assert banks["A"]["exchange_rate_effect"] == 0
    assert "exchange rates make up" in folder.srm("changes", "--until", UNTIL).out


@pytest.mark.slow
def test_against_a_tag_it_says_why_the_same_day_differs(tmp_path):
    folder = project(tmp_path, PRICES.filter(pl.col("date") <= UNTIL))
    folder.compute("crash")
    assert folder.srm("tag", "2021Q2").status == 0
    folder.write("prices", PRICES)
    folder.compute("crash")
    assert "No data up to 30 June 2021, setting" in folder.srm("changes", "--since", "2021Q2").out
    restated = LIABILITIES.with_columns(pl.col("liabilities").replace(2e9, 2.5e9))
    folder.write("liabilities", restated)
    folder.configure(dynamic={"capital_ratio": 0.1, "crash_threshold": -0.3})
    folder.compute("crash")
    text = folder.srm("changes", "--snapshot", "2021Q2").out
    assert "liabilities of A on 31 March 2021 went from 2,000,000,000 to 2,500,000,000" in text
    assert "dynamic.capital_ratio went from 0.08 to 0.1. It bears on recommended_srisk" in text
    assert "From 30 June 2021 as published then to 30 June 2021 as published now" in text
    banks = changes(folder, "--snapshot", "2021Q2", "--until", UNTIL)
    for bank in (banks["A"], banks["B"]):
        assert sum(bank[cause] for cause in CAUSES) == approx(bank["shortfall_change"])
    assert banks["A"]["capital_ratio_effect"] > 0 == banks["B"]["capital_ratio_effect"]
    earlier = changes(folder, "--snapshot", "2021Q2", "--until", SINCE)["A"]
    assert earlier["since"] == earlier["date"] == str(SINCE)


def test_a_day_without_a_total_is_not_read_as_a_total_of_0(folder):
    text = folder.srm("changes", "--since", "2020-01-06").out
    assert "SRISK cannot be compared, as no bank has one on 6 January 2020" in text


@pytest.mark.slow
def test_without_liabilities_it_compares_the_loss_of_value(tmp_path):
    folder = Folder(tmp_path, simulated_prices(150), studies=["crash"])
    folder.compute("crash")
    assert "would lose in a crash stayed at 40%" in folder.srm("changes").out
    assert "nothing can be compared" in folder.srm("changes", "--since", "2020-01-06").out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--since", "2019-01-01"], "no results for 2019-01-01"),
        (["--since", "last week"], "give a date such as"),
        (["--since", UNTIL, "--until", SINCE], "after its end"),
        (["--snapshot", "none"], 'no tag "none"'),
    ],
)
def test_it_refuses_with_the_cause(folder, options, cause):
    outcome = folder.srm("changes", *options)
    assert (outcome.status, cause in outcome.err) == (2, True), outcome.err
