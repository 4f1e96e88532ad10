"""Conversion to a base currency. Expected values are worked by hand."""

from datetime import date

import polars as pl
import pytest

from tests.warehouse.intake_helpers import read
from warehouse.currency import base_currency, exchange_rates, to_base
from warehouse.errors import UserError
from warehouse.intake import InputSettings

PRICES = "date,EU,UK\n2021-01-04,10,500\n2021-01-05,10,500\n2021-01-06,10,500\n"
MIXED = {"prices.csv": PRICES, "institutions.csv": "institution,currency\nEU,EUR\nUK,GBp\n"}
RATES = "date,currency,rate\n2021-01-04,GBP,1.1\n2021-01-06,GBP,1.2\n"


def test_amounts_convert_at_the_last_known_rate_and_keep_their_order(tmp_path):
    inputs = read(tmp_path, MIXED | {"fx.csv": RATES})
    frame = inputs.frames["prices"].reverse()
    quoted = to_base(frame, "close", inputs, InputSettings(), quoted=True)
    assert quoted["close"].to_list() == pytest.approx([6, 10, 5.5, 10, 5.5, 10])
    assert quoted.drop("close").equals(frame.drop("close"))
    in_pounds = to_base(frame, "close", inputs, InputSettings(), quoted=False)
    assert in_pounds["close"].to_list() == pytest.approx([600, 10, 550, 10, 550, 10])
    assert base_currency(inputs, InputSettings()) == "EUR"


def test_an_amount_before_the_first_rate_is_null(tmp_path):
    inputs = read(tmp_path, MIXED | {"fx.csv": RATES})
    early = pl.DataFrame({"date": date(2020, 12, 31), "institution": ["UK", "EU"], "x": 1.0})
    assert to_base(early, "x", inputs, InputSettings(), quoted=False)["x"].to_list() == [None, 1]


def test_pence_and_pounds_need_no_rates(tmp_path):
    inputs = read(tmp_path, MIXED | {"institutions.csv": "institution,currency\nEU,GBP\nUK,GBp\n"})
    frame = to_base(inputs.frames["prices"], "close", inputs, InputSettings(), quoted=True)
    assert frame["close"].to_list()[:2] == [10, 5]


@pytest.mark.parametrize(
    ("files", "settings", "message"),
    [
        ({}, {}, r"no exchange rates for EUR \(EU\), GBP \(UK\)"),
        ({"fx.csv": RATES}, {"base_currency": "USD"}, r"no exchange rates for EUR \(EU\)"),
        ({"fx.csv": RATES + "2021-01-04,EUR,1.3\n"}, {}, "Set base_currency"),
        ({"fx.csv": "date,GBP\n2021-01-05,1.1\n"}, {}, "rates for GBP start on 2021-01-05"),
        ({"fx.csv": "date,GBP\n2021-01-04,0.9\n"}, {}, "must be GBP per EUR"),
        ({"fx.csv": "date,EURGBP\n2021-01-04,0.9\n"}, {}, "not a currency's code"),
        ({"fx.csv": RATES, "prices/X.csv": "Date,Close\n2021-01-04,1\n"}, {}, "no currency for X"),
        ({"fx.csv": RATES, "prices.csv": "date,UK\n2021-01-04,£5\n"}, {}, "in GBP, but.*GBp"),
        (
            {"fx.csv": RATES, "liabilities.csv": "date,bank,liabilities,ccy\n2020,UK,5,USD\n"},
            {},
            "liabilities figure of UK is in USD",
        ),
    ],
)
def test_amounts_that_cannot_be_joined_are_refused(tmp_path, files, settings, message):
    with pytest.raises(UserError, match=message):
        read(tmp_path, MIXED | files, **settings)


def test_currency_signs_alone_reveal_a_mix(tmp_path):
    with pytest.raises(UserError, match=r"EUR \(A\), USD \(B\)"):
        read(tmp_path, {"prices.csv": "date,A,B\n2021-01-04,€5,$6\n"})


def test_a_dollar_sign_fits_any_stated_dollar(tmp_path):
    files = {"prices.csv": "date,A\n2021-01-04,$6\n", "institutions.csv": "bank,currency\nA,CAD\n"}
    assert base_currency(read(tmp_path, files), InputSettings()) == "CAD"


def test_each_amount_converts_from_its_own_currency(tmp_path):
    files = {
        "fx.csv": RATES + "2021-01-04,USD,0.9\n",
        "market_caps.csv": "date,UK (USD m),EU\n2021-01-04,2,5\n",
        "liabilities.csv": "date,bank,liabilities,ccy\n2019,UK,4,GBP\n2020,UK,5,USD\n",
        "separate_accounts.csv": "date,UK\n2019,1\n2020,2\n",
        "rwa.csv": "date,UK (EUR)\n2020,3\n",
    }
    inputs, settings = read(tmp_path, MIXED | files), InputSettings()
    caps = to_base(inputs.frames["market_caps"], "market_cap", inputs, settings, quoted=False)
    assert caps["market_cap"].to_list() == [5, 1.8e6]
    ends = [date(2020, 12, 31), date(2019, 12, 31), date(2020, 12, 31)]
    held = pl.DataFrame({"date": date(2021, 1, 6), "institution": ["UK", "UK", "EU"], "end": ends})
    for amount in ("liabilities", "separate_accounts"):
        assert exchange_rates(held, amount, inputs, settings, "end").to_list() == [0.9, 1.2, 1]
    assert exchange_rates(held, "rwa", inputs, settings)[0] == 1


def test_assets_and_equity_in_two_currencies_give_no_liabilities(tmp_path):
    files = {"assets.csv": "date,A (USD)\n2020,9\n", "equity.csv": "date,A (GBP)\n2020,1\n"}
    with pytest.raises(UserError, match="in another currency than its assets"):
        read(tmp_path, files)
