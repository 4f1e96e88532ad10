"""The `data/` folder as a whole: what is accepted, what is refused, and with which message."""

import gzip
import hashlib
import io
import math
from datetime import date

import polars as pl
import pytest
import xlsxwriter

from tests.warehouse.intake_helpers import quotes, read, weekdays, workbook
from warehouse.errors import UserError
from warehouse.intake.inputs import INPUT_NAMES
from warehouse.tables.inputs import INPUT_TABLES

D1, D2, D3 = "2021-01-04", "2021-01-05", "2021-01-06"
PRICES = f"date,A,B\n{D1},10.5,20.5\n{D2},11.5,21.5\n"
LONG = "date,institution,price\n"


def test_absent_inputs_are_empty_frames_with_their_declared_columns(tmp_path):
    inputs = read(tmp_path, {})
    assert tuple(inputs.frames) == INPUT_NAMES
    assert all(frame.is_empty() for frame in inputs.frames.values())
    assert all(inputs.frames[name].columns == table.names for name, table in INPUT_TABLES.items())
    assert inputs.source("prices") == "data/prices.csv"


def test_a_file_is_recorded_under_each_input_that_it_feeds(tmp_path):
    text = f"date,institution,price,shares\n{D1},A,1.5,100\n"
    files = read(tmp_path, {"Prices.CSV": text}).files
    digest = hashlib.sha256(text.encode()).hexdigest()
    assert [(f.input, f.path, f.sha256, f.size) for f in files] == [
        (name, "data/Prices.CSV", digest, len(text)) for name in ("prices", "shares")
    ]


def test_strays_are_warned_of_and_clutter_is_ignored(tmp_path):
    clutter = [".DS_Store", "~$prices.xlsx", "prices.csv.tmp", "prices/.A.csv.7", "README.md"]
    files = dict.fromkeys([*clutter, "pricez.csv", "prices/chart.png"], "x")
    warnings = read(tmp_path, files | {"prices.csv": PRICES}).warnings
    assert [warning.split(":")[0] for warning in warnings] == [
        "data/prices/chart.png",
        "data/pricez.csv",
    ]
    assert "name it prices.csv" in warnings[1]


def test_two_share_counts_for_one_day_are_refused_naming_both_lines(tmp_path):
    text = f"date,institution,shares\n{D1},A,1130810671\n\n{D1},B,5\n{D1},A,1147477409\n"
    with pytest.raises(UserError) as refusal:
        read(tmp_path, {"shares.csv": text})
    assert str(refusal.value) == (
        "data/shares.csv, lines 2 and 5: two share counts for A on 2021-01-04 "
        "(1130810671 and 1147477409). Keep one."
    )


def test_exact_repeats_are_accepted_within_and_across_files(tmp_path):
    files = {"prices.csv": PRICES + f"{D2},11.50,21.5\n", "prices/A.csv": f"Date,Close\n{D1},10.5"}
    assert read(tmp_path, files).frames["prices"].height == 4


def far_corner():
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "date")
        sheet.write(1_000_000, 9_000, 1)
    return buffer.getvalue()


def parquet(frame):
    buffer = io.BytesIO()
    frame.write_parquet(buffer)
    return buffer.getvalue()


MONTHLY = "date,A\n" + "".join(f"2021-{month:02}-28,5\n" for month in range(1, 9))
BOOK = workbook({"Sheet1": [["date", "A"], [D1, 1.5]]})


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"prices.csv": ""}, "data/prices.csv: it is empty"),
        ({"prices.csv": "date,A\n"}, "headings but no data"),
        ({"prices.csv": f"date,A\n{D1},\n"}, "dates but no values"),
        ({"prices.csv": f"{D1},1.5\n{D2},2.5\n"}, "line 1: the table has no headings"),
        ({"prices.csv": "institution,price\nA,1.5\n"}, "line 1: there is no date column"),
        ({"prices.csv": f"date,institution,px\n{D1},A,1.5\n"}, "no column holds the price.*'px'"),
        ({"prices.csv": f"date,price\n{D1},1.5\n{D1},2.5\n"}, "no column 'institution'"),
        ({"prices.csv": f"date,who,price\n{D1},A,1.5\n"}, "'who' is not a known heading"),
        ({"prices.csv": f"{LONG}{D1},,1.5\n{D1},A,2\n"}, "line 2: the price has no institution"),
        (
            {"prices.csv": f"{PRICES}{D3},-1,2\n"},
            "line 4: the price of A on 2021-01-06 is negative",
        ),
        ({"prices.csv": f"{PRICES}{D3},1,abc\n"}, r"line 4, column C \(B\): 'abc' is not a number"),
        ({"prices.csv": f"{PRICES}{D3},1,5%\n"}, "line 4: the price is a percentage"),
        ({"prices.csv": f"{PRICES}{D3},1,234.5,\n"}, "line 4: it has 4 fields where 3"),
        ({"prices.csv": f"date,A\n{D1},1,5\n{D2},2,5\n"}, "column C, which has no heading"),
        ({"prices.csv": f'{LONG}{D1},"A,1\n{D2},A,2\n'}, "line 2: a quotation mark is not closed"),
        ({"prices.csv": f"date,A,A\n{D1},1,2\n"}, "line 2: two prices for A"),
        ({"prices.csv": f"bank,{D1},{D2}\nA,1,2\n"}, "the dates run across"),
        ({"prices.csv": "<!DOCTYPE html><p>Log in</p>"}, "web page"),
        ({"prices.csv": gzip.compress(PRICES.encode())[:-9]}, "damaged"),
        ({"prices.csv": MONTHLY}, "data/prices.csv: the prices are monthly"),
        ({"prices/M.csv": MONTHLY.replace("A", "M"), "prices.csv": PRICES}, "M.csv.*monthly"),
        (
            {"prices.csv": PRICES, "prices/A.csv": f"Date,Close\n{D2},12\n"},
            "data/prices/A.csv, line 2, and data/prices.csv, line 3: two prices for A",
        ),
        ({"prices.xlsx": BOOK[:-200]}, "damaged"),
        ({"prices.xlsx": far_corner()}, "max_cells"),
        ({"prices.parquet": b"PAR1 and no more"}, "Parquet"),
        ({"prices.parquet": parquet(pl.DataFrame({"date": [D1], "A": [[1]]}))}, "flat"),
        ({"index.csv": PRICES}, "two indices, A and B"),
        ({"index.csv": f"date,level\n{D1},0\n"}, "is zero"),
        ({"institutions.csv": "institution,currency\nA,EUR\nA,USD\n"}, "lines 2 and 3: two values"),
        ({"institutions.csv": "institution,currency\nA,Taler\n"}, "'Taler' is not a currency"),
        ({"episodes.csv": f"name,start,end\nX,{D2},{D1}\n"}, "line 2: the episode ends before"),
        ({"counterparties.csv": "name,pd\nA,0.1\n"}, "there is no column 'lgd'"),
        ({"counterparties.csv": "name,pd,lgd\nA,5,100\n"}, "line 2: pd must lie between"),
        ({"obligors.csv": "x,y\n" + "1,2\n" * 20 + "1,oops\n"}, "line 22.*not a number"),
        ({"obligors.csv": "x,x\n1,2\n"}, "two columns are headed 'x'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_file_place_and_cause(tmp_path, files, message):
    with pytest.raises(UserError, match=message) as refusal:
        read(tmp_path, files)
    assert str(refusal.value).startswith("data/")


@pytest.mark.parametrize(
    ("name", "content", "limit"),
    [
        ("prices.csv", PRICES + "\n" * 1_000_001, "max_file_mb"),
        ("prices.csv", PRICES, "max_rows"),
        ("prices.csv", PRICES, "max_columns"),
        ("prices.csv", PRICES, "max_cells"),
        ("prices.xlsx", BOOK, "max_rows"),
        (
            "prices.xlsx",
            workbook({"S": [[f"{i}" + "x" * 30_000] for i in range(40)]}),
            "max_expanded_mb",
        ),
        ("prices.parquet", parquet(pl.DataFrame({"a": ["x" * 2_000_000]})), "max_expanded_mb"),
        ("prices.parquet", parquet(pl.DataFrame({"a": [1, 2]})), "max_rows"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_a_limit_refuses_and_names_its_setting(tmp_path, name, content, limit):
    with pytest.raises(UserError, match=f"data/{name}: it has more than 1 .*{limit}"):
        read(tmp_path, {name: content}, **{limit: 1})


def test_what_is_left_out_or_may_have_moved_is_warned_of(tmp_path):
    warnings = read(tmp_path, {"prices.csv": f"{PRICES}{D3},12.5\nAverage,11,21\n"}).warnings
    assert "line 5: 'Average' is not a date" in warnings[0]
    assert "line 4: it has 2 fields where 3" in warnings[1]


def test_a_few_added_days_do_not_make_daily_prices_monthly(tmp_path):
    daily = "date,A\n" + "".join(f"{day},5\n" for day in weekdays(30))
    assert read(tmp_path, {"prices.csv": daily, "prices/more.csv": MONTHLY}).warnings == []


def test_other_inputs_take_the_prices_spelling_of_a_name(tmp_path):
    inputs = read(tmp_path, {"prices.csv": PRICES, "shares.csv": f"date,a,c\n{D1},1,2\n"})
    assert inputs.frames["shares"]["institution"].to_list() == ["A", "c"]


def test_returns_need_opting_in_and_become_prices_with_those_returns(tmp_path):
    files = {"returns.csv": f"date,A,B\n{D1},0.01,\n{D2},-0.02,0.03\n"}
    assert "set returns" in read(tmp_path, files).warnings[0]
    assert quotes(read(tmp_path, files, returns="simple")) == pytest.approx(
        {("2021-01-01", "A"): 100, (D1, "A"): 101, (D2, "A"): 98.98, (D1, "B"): 100, (D2, "B"): 103}
    )
    assert quotes(read(tmp_path, files, returns="log"))[D2, "A"] == pytest.approx(
        100 * math.exp(-0.01)
    )


def test_returns_in_percent_are_not_taken_for_decimals(tmp_path):
    files = {"returns.csv": f"date,A\n{D1},0.8\n{D2},-0.5\n"}
    with pytest.raises(UserError, match="returns_in_percent"):
        read(tmp_path, files, returns="simple")
    inputs = read(tmp_path, files, returns="simple", returns_in_percent=True)
    assert quotes(inputs)[D1, "A"] == pytest.approx(100.8)


def test_returns_cannot_be_weighted_by_share_counts(tmp_path):
    files = {"returns.csv": f"date,A\n{D1},0.01\n", "shares.csv": f"date,A\n{D1},100\n"}
    with pytest.raises(UserError, match="no market cap"):
        read(tmp_path, files, returns="simple")


def test_lists_are_read_under_their_usual_headings(tmp_path):
    frames = read(
        tmp_path,
        {
            "institutions.csv": "Ticker;Name;Land;Währung;Delisting date\nB;Bb;NA;GBX;15.09.2008\n"
            "A;;DE;gbp;\n",
            "counterparties.csv": "Portfolio\nCounterparty,PD (%),LGD\nA,0.5,300\nTotal,0.5,300\n",
            "index.csv": f"Date,Open,Close\n{D1},1,2\n",
            "state_variables/VIX.csv": f"Date,Open,Close\n{D1},1,2\n",
            "state_variables/long.csv": f"date,variable,value\n{D1},TED,-0.5\n",
        },
    ).frames
    assert frames["institutions"].drop("capital_ratio").rows() == [
        ("A", None, "DE", "GBP", None),
        ("B", "Bb", "NA", "GBp", date(2008, 9, 15)),
    ]
    assert frames["counterparties"].rows() == [("A", 0.005, 300)]
    assert frames["index"]["level"].to_list() == [2]
    assert frames["state_variables"].drop("date").rows() == [("TED", -0.5), ("VIX", 2)]


def test_a_free_form_table_keeps_its_headings_and_order(tmp_path):
    text = "Loans\nBAD;Loan size;JOB\n1;1.100,5;Other\n0;;\n1;900;Office\n"
    obligors = read(tmp_path, {"obligors.csv": text}).frames["obligors"]
    assert obligors.schema == {"BAD": pl.Float64, "Loan size": pl.Float64, "JOB": pl.String}
    assert obligors.rows() == [(1, 1100.5, "Other"), (0, None, None), (1, 900, "Office")]
