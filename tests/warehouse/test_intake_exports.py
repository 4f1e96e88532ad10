"""Exchanges' and central banks' layouts. The figures are invented, and are the expected values."""

import io
import random
from datetime import date

import polars as pl
import pytest

from tests.warehouse.intake_helpers import (
    declared,
    pasted,
    quotes,
    read,
    refusal,
    series,
    table,
    walk,
    weekdays,
    write_files,
)
from warehouse.errors import UserError
from warehouse.intake import InputSettings
from warehouse.intake.inspection import inspect_file
from warehouse.intake.placing import place_files

DAYS, CLOSES = weekdays(24, date(2022, 3, 1)), walk(24)
VOLUMES = [random.Random(i).randint(10**6, 9 * 10**6) for i in range(24)]


def export(headings, row):
    """A row for each day. `row` may use the day d, the close c and the volume v."""
    rows = (row.format(d=d, c=c, v=v) for d, c, v in zip(DAYS, CLOSES, VOLUMES, strict=True))
    return "\n".join([headings, *rows]).lstrip() + "\n"


def rates(inputs):
    return dict(inputs.frames["fx"].select("currency", "rate").rows())


def placed(folder, files):
    write_files(folder, files)
    return place_files([folder / name for name in files], folder / "data")


RATES = {
    "pairs": ("date,EURSEK=X,GBP_EUR", "{d},8,1.25", "EUR", {"SEK": 0.125, "GBP": 1.25}),
    "prefixed": ("date,FXUSDCAD,FXSEKCAD", "{d},1.25,0.1", "CAD", {"USD": 1.25, "SEK": 0.1}),
    "FRED": ("date,DEXUSUK,DEXJPUS", "{d},1.25,125", "USD", {"GBP": 1.25, "JPY": 0.008}),
    "long": ("ticker,date,close", "EURNOK,{d},10", "EUR", {"NOK": 0.1}),
    "units": ("date,1 EUR,100 HUF,table", "{d},25.0,6.25,7/A", None, {"EUR": 25, "HUF": 0.0625}),
    "described": (
        "Title,A$1=USD,A$1=JPY,Index\nUnits,USD,JPY,Index\nSeries ID,U,J,I",
        "{d},0.8,80,60",
        "AUD",
        {"USD": 1.25, "JPY": 0.0125},
    ),
    "flagged": (
        ",BBEX3.D.DKK.EUR.BB.AC.000,BBEX3.D.DKK.EUR.BB.AC.000_FLAGS\nDecimals,4,\nunit,DKK,",
        "{d},8,final",
        "EUR",
        {"DKK": 0.125},
    ),
}


@pytest.mark.parametrize(("headings", "row", "base", "expected"), RATES.values(), ids=RATES)
def test_rates_are_read_as_their_names_say(tmp_path, headings, row, base, expected):
    text = export(headings, row)
    inputs = read(tmp_path, {"fx.csv": text}, base_currency=base or "auto")
    assert rates(inputs) == pytest.approx(expected)
    [found] = placed(tmp_path, {"download.csv": text})
    assert (found.kinds, found.settings.get("base_currency")) == (["fx"], base)
    assert rates(inspect_file(found.source, InputSettings())) == pytest.approx(expected)


def test_a_pair_needs_a_base_currency_that_is_the_projects(tmp_path):
    files = {
        "fx.csv": export("date,USDSEK", "{d},8"),
        "prices.csv": export("date,A (SEK),B (EUR)", "{d},{c},{c}"),
    }
    message = refusal(tmp_path, files)
    assert "set base_currency" in message
    with pytest.raises(UserError, match="are in USD, but the base currency is EUR"):
        declared(tmp_path, {}, *pasted(message))
    assert "'USDSEK' is not a currency's code" in refusal(tmp_path, {}, base_currency="EUR")


def test_a_pair_with_a_slash_can_be_turned_round(tmp_path):
    inputs = read(tmp_path, {"fx.csv": export("date,USD/EUR", "{d},1.25")}, base_currency="EUR")
    assert rates(inputs) == {"USD": 1.25}
    assert "was read as EUR per USD" in inputs.warnings[0]
    entry = {"path": "fx.csv", "fx_quote": "per_base"}
    assert rates(declared(tmp_path, {}, entry, base_currency="EUR")) == {"USD": 0.8}


def test_one_pair_among_banks_and_a_column_of_currencies_leave_prices_as_prices(tmp_path):
    files = {
        "a.csv": export("date,Oak,EURUSD", "{d},{c},1.1"),
        "b.csv": export("date,ticker,close,currency", "{d},Elm,{c},USD"),
    }
    assert [found.kinds for found in placed(tmp_path, files)] == [["prices"], ["prices"]]


@pytest.mark.parametrize(
    ("headings", "row"),
    [
        ("<Ticker>,<DTYYYYMMDD>,<Close>", "Oak,{d:%Y%m%d},{c}"),
        ("TradDt,ISIN,TckrSymb,SctySrs,ClsPric", "{d},X,Oak,EQ,{c}\n{d},X,Oak,BL,1"),
        ("BOARDID,TRADEDATE,LOW,HIGH,CLOSE", "TQBR,{d},1,99,{c}\nSMAL,{d},1,99,2"),
        ("Date,Close,AdjustmentClose", "{d},7,{c}"),
        ("Year,Month,Day,Oak", "{d.year},{d.month},{d.day},{c}"),
        ("Tag,Monat,Jahr,Bank,Kurs", "{d:%d},{d:%b},{d.year},Oak,{c}"),
        ("Year,Month,Date,Oak", "1999,1,{d},{c}"),
        (",Year,Month,Oak", "{d},1999,1,{c}"),
    ],
)
def test_an_export_gives_its_closes(tmp_path, headings, row):
    inputs = read(tmp_path, {"prices/Oak.csv": export(headings, row)})
    assert inputs.frames["prices"].select("date", "institution", "price").rows() == [
        (day, "Oak", close) for day, close in zip(DAYS, CLOSES, strict=True)
    ]
    assert not inputs.warnings
    [part] = inspect_file(tmp_path / "data/prices/Oak.csv", InputSettings()).parts
    again = declared(tmp_path, {}, *pasted(part.context.declared.toml()))
    assert quotes(again) == quotes(inputs)


def test_parts_of_a_date_can_be_declared_or_be_quarters(tmp_path):
    files = {
        "prices.csv": export("a,b,c,Oak", "{d.day},{d.month},{d.year},{c}"),
        "liabilities.csv": "Quarter,Year,Oak\nQ4,2021,5\n1,2022,6\n",
    }
    entry = {"path": "prices.csv", "columns": {"year": "c", "month": "b", "date": "a"}}
    inputs = declared(tmp_path, files, entry)
    assert inputs.frames["prices"]["date"].to_list() == DAYS
    assert inputs.frames["liabilities"]["date"].to_list() == [date(2021, 12, 31), date(2022, 3, 31)]


def test_taiwans_years_count_from_1912(tmp_path):
    text = "日期,收盤價\n99/12/31,30.5\n100/01/03,31.5\n".encode("cp950")
    inputs = read(tmp_path, {"prices/Oak.csv": text})
    assert quotes(inputs) == {("2010-12-31", "Oak"): 30.5, ("2011-01-03", "Oak"): 31.5}


@pytest.mark.parametrize(
    ("headings", "cap"),
    [
        ("ts_code,trade_date,close,total_mv", 5e4),
        ("证券代码,日期,收盘价(元),总市值(亿元)", 5e8),
        ("ticker,일자,종가,시가총액(백만원)", 5e6),
    ],
)
def test_asian_caps_are_read_in_their_units(tmp_path, headings, cap):
    inputs = read(tmp_path, {"prices.csv": export(headings, "Oak,{d},{c},5")})
    assert set(series(inputs, "Oak", "market_caps", "market_cap")) == {cap}


def test_a_balance_sheet_with_dates_across_gives_liabilities(tmp_path):
    items = [(f"Item {letter}", 1, 2) for letter in "ABCDEFGHIJ"]
    rows = [("name", "06/30/2022", "03/31/2022"), ("TotalAssets", 99, 88), *items]
    text = table(*rows, ("TotalLiabilitiesNetMinorityInterest", 90, 80))
    [found] = placed(tmp_path, {"Oak_quarterly_balance-sheet.csv": text})
    inputs = read(tmp_path, {found.target: text})
    assert series(inputs, "Oak", "liabilities", "liabilities") == [80, 90]


def test_prices_with_dates_across_are_no_list_of_institutions(tmp_path):
    [found] = placed(tmp_path, {"x.csv": table(("name", *DAYS), ("Oak", *CLOSES))})
    assert found.kinds == ["prices"]


def test_shares_traded_are_not_shares_outstanding(tmp_path):
    inputs = read(tmp_path, {"prices/Oak.csv": export("date,shares,close", "{d},{v},{c}")})
    assert inputs.frames["shares"].is_empty()
    assert "like the numbers of shares traded" in inputs.warnings[0]
    entry = {"path": "prices", "columns": {"price": "close", "shares": "shares"}}
    assert series(declared(tmp_path, {}, entry), "Oak", "shares", "shares") == VOLUMES
    assert placed(tmp_path, {"x.csv": export("date,Oak", "{d},{v}")})[0].kinds == []


def test_an_adjusted_price_under_an_unknown_heading_is_not_ignored_silently(tmp_path):
    text = export("Date,High,Low,Close,Close (split adj.) x", "{d},99,1,{c},{v}")
    assert "varies and was not applied" in read(tmp_path, {"prices/Oak.csv": text}).warnings[0]


def test_a_zero_between_quotes_is_warned_of_and_one_at_the_end_is_not(tmp_path):
    text = table(("date", "Oak", "Elm"), *zip(DAYS[:3], (5, 0, 6), (5, 6, 0), strict=True))
    [warning] = read(tmp_path, {"prices.csv": text}).warnings
    assert "Oak has a price of 0 between quotes, first on 2022-03-02" in warning
    inputs = declared(tmp_path, {}, {"path": "prices.csv", "missing": {"price": 0}})
    assert series(inputs, "Oak") == [5, 6]


def swapped(form, other):
    days = [f"{day:{form if day.day <= 12 else other}}" for day in DAYS]
    return table(("date", "Oak"), *zip(days, CLOSES, strict=True))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("date,Oak\n03/01/2022,5\n03/02/2022,6\n", [5, 6]),
        ("date,Oak\n01/03/2022,5\n02/03/2022,6\n", [5, 6]),
        ("date;Oak\n2022-03-01;1,250\n2022-03-02;998\n", [1250, 998]),
        ("date;Oak\n2022-03-01;1,250\n2022-03-02;1,375\n", [1.25, 1.375]),
        (swapped("%m/%d/%Y", "%d-%m-%Y"), CLOSES),
        (swapped("%Y-%d-%m", "%d/%m/%y"), CLOSES),
        (export("", "{d},1,99,1,{c},{v}"), CLOSES),
        (export("Day no,Oak", "{d:%Y%m%d},{c}"), CLOSES),
        (export("Q_DT,Q_ID,Q_OPEN,Q_PRECLOSE,Q_CLOSE", "{d:%Y%m%d},Oak,1,2,{c}"), CLOSES),
        (export("date,haut,bas,a la clot,devise", "{d},99,1,{c},EUR"), CLOSES),
        (export("data,papel,preco_abertura,preco_medio,preco_ultimo", "{d},Oak,1,2,{c}"), CLOSES),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_the_declaration_in_a_refusal_reads_the_file(tmp_path, text, expected):
    inputs = declared(tmp_path, {}, *pasted(refusal(tmp_path, {"prices/Oak.csv": text})))
    assert series(inputs, "Oak") == expected
    assert inputs.frames["prices"]["date"].to_list() == DAYS[: len(expected)]


def test_kinds_of_price_are_not_split_into_banks(tmp_path):
    rows = ((d, c, c + 1, c - 1, c + 0.1, v) for d, c, v in zip(DAYS, CLOSES, VOLUMES, strict=True))
    headings = "data preco_ultimo preco_maximo preco_minimo preco_medio preco_x"
    message = refusal(tmp_path, {"prices/Oak.csv": table(headings.split(), *rows)})
    assert "one bank's quotes" in message
    assert series(declared(tmp_path, {}, *pasted(message)), "Oak") == CLOSES


def test_a_rate_that_is_described_in_words_is_no_bank(tmp_path):
    [found] = placed(tmp_path, {"x.csv": export("Date,Spot exchange rate of the crown", "{d},{c}")})
    assert found.kinds == ["fx"]


def test_a_second_declaration_replaces_the_first(tmp_path):
    files = {"prices.csv": "date,Oak\n03/01/2022,5\n"}
    assert "paste it at the end" in refusal(tmp_path, files)
    with pytest.raises(UserError, match="in place of the file's entry"):
        declared(tmp_path, {}, {"path": "prices.csv"})


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("青松银行", "gbk"), ("솔은행", "cp949"), ("青松銀行", "cp950"), ("青松銀行", "cp932")],
)
def test_an_asian_code_page_is_told_from_one_name(tmp_path, name, encoding):
    inputs = read(tmp_path, {"prices.csv": f"date,{name}\n2022-03-01,5\n".encode(encoding)})
    assert series(inputs, name) == [5]


def test_a_warning_shows_a_name_as_it_was_read(tmp_path):
    inputs = read(tmp_path, {"prices.csv": "date,青松\n2022-03-01,5\n".encode("gbk")})
    assert "gives '青松'" in inputs.warnings[0] and "set encoding" in inputs.warnings[0]


def test_a_damaged_feather_file_is_refused(tmp_path):
    buffer = io.BytesIO()
    pl.DataFrame({"date": DAYS, "Oak": CLOSES}).write_ipc(buffer)
    data, messages = buffer.getvalue(), []
    for at in range(len(data) - 300, len(data), 4):  # The footer, where Polars panics.
        write_files(tmp_path, {"prices.feather": data[:at] + b"\xff" + data[at + 1 :]})
        try:
            inspect_file(tmp_path / "prices.feather", InputSettings())
        except UserError as error:
            messages.append(str(error))
    assert any("undamaged Feather" in message for message in messages)


def test_numbered_headings_are_fields_and_name_no_bank(tmp_path):
    rows = ([day, close + 1, close] for day, close in zip(DAYS, CLOSES, strict=True))
    inputs = read(tmp_path, {"prices/Oak.csv": table(["date", "1. open", "4. close"], *rows)})
    assert series(inputs, "Oak") == CLOSES


def test_a_bank_with_state_in_its_name_is_no_state_variable(tmp_path):
    text = table(["Date", "Close"], *zip(DAYS, CLOSES, strict=True))
    found = placed(tmp_path, dict.fromkeys(["State Street.csv", "state_2022.csv"], text))
    assert [list(file.kinds) for file in found] == [["prices"], ["state_variables"]]


def test_a_statement_with_an_undated_latest_column_keeps_its_name_and_dates(tmp_path):
    ends = [date(year, 12, 31) for year in range(2023, 2019, -1)]
    text = table(["Item", "TTM", *ends], ["Total Liabilities", 950, 940, 930, 920, 910])
    inputs = read(tmp_path, {"liabilities/Oak.csv": text})
    assert series(inputs, "Oak", "liabilities", "liabilities") == [910, 920, 930, 940]


def test_the_whole_side_of_a_balance_sheet_is_not_its_liabilities(tmp_path):
    headings = ["date", "bank", "Total Liabilities and Equity", "Total Shareholders' Equity"]
    inputs = read(tmp_path, {"liabilities.csv": table(headings, [DAYS[0], "Oak", 1010, 80])})
    assert series(inputs, "Oak", "liabilities", "liabilities") == [930]


def test_a_column_of_units_that_is_not_applied_is_named(tmp_path):
    text = table(["date", "bank", "liabilities", "unit"], [DAYS[0], "Oak", 930, "million"])
    [warning] = read(tmp_path, {"liabilities.csv": text}).warnings
    assert "line 2: 'million' was not applied" in warning
