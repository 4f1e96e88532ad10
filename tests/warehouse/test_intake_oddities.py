"""Ordinary exports with one oddity each. The figures are invented, and worked by hand."""

import csv
import io
from datetime import date, datetime, timedelta

import pytest

from tests.warehouse.intake_helpers import (
    declared,
    read,
    refusal,
    series,
    table,
    weekdays,
    workbook,
)

DAYS = weekdays(6, date(2022, 6, 14))
CLOSES = [985, 990, 995, 1015, 1030, 1020]


def export(headings, row):
    lines = (
        row.format(i=i, d=day, c=close, dots=f"{close:,}".replace(",", "."), big=f"{close * 4:,}")
        for i, (day, close) in enumerate(zip(DAYS, CLOSES, strict=True))
    )
    return "\n".join([headings, *lines]) + "\n"


@pytest.mark.parametrize(
    ("headings", "row"),
    [
        ("Date,Price,Change,% Change,Open", "{d},{c},1,0.1,7"),
        ("time,<DTYYYYMMDD>,<Close>", "{i},{d:%Y%m%d},{c}"),
        ("Day,Period,Close", "{i},{d},{c}"),
        ("Date,PX_LAST,PE_RATIO,BETA_RAW,DVD_YLD,BEST_EPS", "{d},{c},9,1,4,2"),
        ("Date,Close", "{d},{dots}"),
        ("Date;Close", "{d};{dots}"),
    ],
)
def test_a_close_is_found_and_read(tmp_path, headings, row):
    inputs = read(tmp_path, {"prices/Oak.csv": export(headings, row)})
    assert (series(inputs, "Oak"), inputs.warnings) == (CLOSES, [])


@pytest.mark.parametrize(("change", "expected"), [('"0,5%"', 1250), ("0.5%", 1.25), ("1", 1.25)])
def test_other_columns_settle_the_decimal_mark(tmp_path, change, expected):
    text = export("Date,Close,Change", f"{{d}},1.250,{change}")
    assert series(read(tmp_path, {"prices/Oak.csv": text}), "Oak")[0] == expected


def test_the_jump_from_one_bank_to_another_settles_nothing(tmp_path):
    text = export("date,bank,price", "{d},Oak,1.015\n{d},Elm,995")
    assert series(read(tmp_path, {"prices.csv": text}), "Oak")[0] == 1.015


def test_the_rows_of_a_list_are_no_series_whose_jumps_could_tell(tmp_path):
    text = table(
        ("name", "pd", "lgd"), *zip("ABCDE", [1] * 5, [1.255, 300, 500, 800, 900], strict=True)
    )
    assert read(tmp_path, {"counterparties.csv": text}).frames["counterparties"]["lgd"][0] == 1.255


def test_lines_that_a_spreadsheet_saved_as_one_cell_are_split(tmp_path):
    text = io.StringIO()
    lines = export("Date,Close,Volume", '{d},"{big}.00",5').splitlines()
    csv.writer(text).writerows([line] for line in lines)
    assert series(read(tmp_path, {"prices/Oak.csv": text.getvalue()}), "Oak")[0] == 3940


def test_a_heading_may_give_field_unit_and_ticker_a_line_each(tmp_path):
    def sheet(heading):
        return [["Data", f"{heading}\nOAKB3", f"{heading}\nELMB11"], [DAYS[0], 5, 6]]

    files = {
        "prices.xlsx": workbook({"S": sheet("Fechamento\nEm moeda orig")}),
        "market_caps.xlsx": workbook({"S": sheet("Valor Mercado\nda empresa\nem milhares")}),
    }
    inputs = read(tmp_path, files)
    assert series(inputs, "OAKB3") == [5]
    assert series(inputs, "ELMB11", "market_caps", "market_cap") == [6000]


def test_amounts_in_cells_with_a_date_format_are_read_if_they_fit_their_column(tmp_path):
    def files(first):
        shown = datetime(1899, 12, 30) + timedelta(40_200.25)
        return {
            "market_caps.xlsx": workbook(
                {"S": [["Date", "Oak"], [DAYS[0], first], [DAYS[1], shown]]}
            )
        }

    inputs = read(tmp_path, files(40_000))
    assert series(inputs, "Oak", "market_caps", "market_cap") == [40_000, 40_200.25]
    assert "date format" in inputs.warnings[0]
    assert "Change the cells' format" in refusal(tmp_path, files(12.5))


def test_a_figure_takes_no_date_from_a_row_below_it_or_from_another_block(tmp_path):
    rows = [
        ["Market cap", 500],
        [],
        ["Report date", date(2020, 3, 31), date(2021, 3, 31)],
        ["Shares outstanding", 5, 6],
        [],
        ["Report date", date(2023, 3, 31), date(2023, 6, 30)],
        ["Shares outstanding", 7, 8],
    ]
    inputs = read(tmp_path, {"shares/Oak.xlsx": workbook({"S": rows})})
    assert series(inputs, "Oak", "shares", "shares") == [5, 6]
    assert inputs.frames["market_caps"].is_empty()
    assert "'Market cap' is not under the dates of row 3" in inputs.warnings[0]


def bonus_issue(heading):
    """One new share for four on the third day."""
    rows = zip(DAYS, [12, 12.5, 10.1, 10.2], [11, 12, 10, 10.1], strict=False)
    return {"prices/Oak.csv": table(("date", "close", heading), *rows)}


def test_an_ex_rights_previous_close_gives_the_return_and_leaves_the_close(tmp_path):
    inputs = read(tmp_path, bonus_issue("前收盘价"))
    assert series(inputs, "Oak") == pytest.approx([12, 12.5, 12.5 * 1.01, 12.5 * 1.02])
    assert series(inputs, "Oak", column="close") == [12, 12.5, 10.1, 10.2]


def test_another_previous_close_is_named_until_it_is_declared(tmp_path):
    inputs = read(tmp_path, bonus_issue("Prev Close"))
    assert series(inputs, "Oak")[2] == 10.1
    assert "line 4" in inputs.warnings[0] and "not applied" in inputs.warnings[0]
    inputs = declared(tmp_path, {}, {"path": "prices", "ex_rights": True})
    assert series(inputs, "Oak")[2] == pytest.approx(12.5 * 1.01)


@pytest.mark.parametrize(
    "headings",
    [
        "PERMNO,date,PRC,RET,DLRET",
        "PERMNO,Names Date,Price or Bid/Ask Average,Returns,Delisting Return",
    ],
)
@pytest.mark.parametrize(("last", "expected"), [("-55,0.1", 55 * 0.4), (",", 50 * 0.4)])
def test_a_delisting_return_is_compounded_and_ends_the_listing(tmp_path, headings, last, expected):
    text = f"{headings}\n7,{DAYS[0]},50,0,\n7,{DAYS[1]},{last},-0.6\n8,{DAYS[1]},9,0,S\n"
    inputs = read(tmp_path, {"prices.csv": text})
    assert series(inputs, "7") == pytest.approx([50, expected])
    assert inputs.frames["institutions"]["institution", "delisted"].rows() == [("7", DAYS[2])]


def test_a_delisting_return_that_a_declaration_omits_is_named(tmp_path):
    text = f"PERMNO,date,PRC,RET,DLRET\n7,{DAYS[0]},50,0,\n7,{DAYS[1]},55,0.1,-0.6\n"
    entry = {"path": "prices.csv", "columns": {"price": "PRC", "return": "RET"}}
    assert "'DLRET' was not applied" in declared(tmp_path, {"prices.csv": text}, entry).warnings[0]
