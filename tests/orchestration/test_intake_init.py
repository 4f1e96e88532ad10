"""`srm init DIR FILE...` and `srm inspect`, on files that are called anything."""

from datetime import date

import pytest

from orchestration.projects import load_project
from tests.support import srm
from tests.warehouse.intake_helpers import (
    pasted,
    series,
    table,
    walk,
    weekdays,
    workbook,
    write_files,
)

DAYS = weekdays(12, date(2023, 5, 8))
A, B = walk(12), walk(12, 15, seed=1)
QUARTERS = ["2022-09-30", "2022-12-31", "2023-03-31"]


def wide(days, a, b):
    return [("date", "Oak", "Elm"), *zip(days, a, b, strict=False)]


def download(prices):
    rows = [(day, p, p + 1, p - 1, p, 900) for day, p in zip(DAYS, prices, strict=True)]
    return table(("Date", "Open", "High", "Low", "Close", "Volume"), *rows)


def init(folder, files):
    write_files(folder / "in", files)
    outcome = srm("init", folder / "p", *(folder / "in" / name for name in files))
    assert outcome.status == 0, outcome.err
    return outcome


def test_each_file_goes_where_it_is_read(tmp_path):
    files = {
        "Oak.csv": (download(A), "prices"),
        "Elm Historical Data.csv": (download(B), "prices"),
        "^STOXX50E.csv": (download(A), "index"),
        "VIX.csv": (download(B), "state_variables"),
        "a.csv": ("bank,shares outstanding\nOak,5\nElm,6\n", "shares"),
        "b.csv": (table(*wide(QUARTERS, [7e9, 8e9, 9e9], [1e9, 2e9, 3e9])), "liabilities"),
        "c.csv": ("ticker,name,currency\nOak,Oak SA,EUR\nElm,Elm AB,SEK\n", "institutions"),
        "d.csv": ("Date,USD,JPY,SEK,\n2023-05-08,1.1,150,10,\n", "fx"),
        "e.csv": ("name,start,end\nSpring,2023-03,2023-05\n", "episodes"),
    }
    outcome = init(tmp_path, {name: text for name, (text, _) in files.items()})
    for name, (_, kind) in files.items():
        assert f"{tmp_path / 'p/data' / kind / name}: {kind}" in outcome.out
    project = load_project(tmp_path / "p")
    assert series(project.inputs, "Elm") == B
    assert project.market.index(project.settings.index).market_cap[0] == pytest.approx([9, 200])
    assert "Missing" not in outcome.out


@pytest.mark.slow
def test_prices_alone_run_with_equal_weights_and_init_says_what_is_missing(tmp_path):
    outcome = init(tmp_path, {"Oak.csv": download(A), "Elm.csv": download(B)})
    assert "Missing: share counts or market caps" in outcome.out
    assert srm("run", "--project", tmp_path / "p").status == 0
    counted = srm("sql", "SELECT count(*) FROM prices", "--project", tmp_path / "p")
    assert "24" in counted.out


def test_unnamed_sheets_are_declared_and_the_larger_of_two_panels_is_the_caps(tmp_path):
    caps = wide(DAYS, [90 * p for p in A], [70 * p for p in B])
    init(tmp_path, {"x.xlsx": workbook({"Sheet1": caps, "Sheet2": wide(DAYS, A, B)})})
    inputs = load_project(tmp_path / "p").inputs
    assert series(inputs, "Oak") == A
    assert series(inputs, "Oak", "market_caps", "market_cap")[0] == 3600
    assert inputs.warnings == []


def test_returns_are_switched_on_in_their_unit(tmp_path):
    init(tmp_path, {"x.csv": table(*wide(DAYS, [1, -2, 1, -1], [-1, 1, -0.5, 2]))})
    assert series(load_project(tmp_path / "p").inputs, "Oak")[:2] == [100, 101]


def test_a_misleading_name_or_ending_is_overruled_by_a_declaration(tmp_path):
    long = table(("date", "bank", "close"), *((day, "Elm", 5) for day in DAYS))
    init(tmp_path, {"shares.csv": long, "Oak.dat": download(A)})
    inputs = load_project(tmp_path / "p").inputs
    assert (series(inputs, "Oak"), series(inputs, "Elm"), inputs.warnings) == (A, [5] * 12, [])


def test_a_file_that_is_in_data_already_stays_and_a_folder_is_looked_into(tmp_path):
    write_files(tmp_path, {"p/data/Oak.csv": download(A), "in/more/Elm.csv": download(B)})
    assert srm("init", tmp_path / "p", tmp_path / "p/data/Oak.csv", tmp_path / "in").status == 0
    inputs = load_project(tmp_path / "p").inputs
    assert [file.path for file in inputs.files] == ["data/Oak.csv", "data/prices/more/Elm.csv"]


def test_a_file_that_cannot_be_read_is_kept_and_init_prints_its_declaration(tmp_path):
    rows = [(day, name, 5) for day in DAYS for name in ("Oak", "Elm")]
    outcome = init(tmp_path, {"x.csv": table(("when", "who", "px"), *rows)})
    assert "does not run yet" in outcome.err
    with (tmp_path / "p/srm.toml").open("a") as settings:
        settings.write(outcome.err[outcome.err.index("[[input.files]]") :])
    assert series(load_project(tmp_path / "p").inputs, "Elm") == [5] * 12


def test_init_shows_values_and_takes_no_price_for_a_state_variable(tmp_path):
    rows = [(day, p, 4, 1.1, 9) for day, p in zip(DAYS, A, strict=True)]
    known = table(("Date", "PX_LAST", "DIVIDEND_YIELD", "BETA_RAW", "PE_RATIO"), *rows)
    outcome = init(tmp_path, {"Oak.csv": known, "Elm.csv": known.replace("PX_LAST", "Close")})
    assert f"prices, row 12: {DAYS[-1]}, Oak, price {A[-1]}" in outcome.out
    assert "state_variables" not in outcome.out


def test_inspect_prints_the_declaration_that_it_used(tmp_path):
    write_files(tmp_path, {"data/prices/Oak.csv": download(A)})
    [entry] = pasted(srm("inspect", tmp_path / "data/prices/Oak.csv", "--project", tmp_path).out)
    assert entry == {
        "path": "prices/Oak.csv",
        "holds": "prices",
        "heading_row": 1,
        "name": "Oak",
        "columns": {"date": "Date", "price": "Close", "high": "High", "low": "Low"},
    }


def test_a_bad_price_does_not_turn_a_file_into_another_input(tmp_path):
    write_files(tmp_path, {"x.csv": "date,bank,price,shares\n2023-05-08,Oak,about 5,100\n"})
    outcome = srm("inspect", tmp_path / "x.csv", "--project", tmp_path)
    assert (outcome.status, "'about 5' is not a number" in outcome.err) == (2, True)
