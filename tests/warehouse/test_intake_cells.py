"""Dates, numbers and text. Expected values are what the cell means to a person."""

from datetime import date

import pytest

from tests.warehouse.intake_helpers import quotes, read, workbook
from warehouse.errors import UserError


def dates_of(project, cells, **settings):
    text = "date;institution;shares\n" + "".join(f"{c};A;{i}\n" for i, c in enumerate(cells))
    shares = read(project, {"shares.csv": text}, **settings).frames["shares"]
    return [str(day) for day in shares.sort("shares")["date"]]


def numbers_of(project, cells, **settings):
    text = "date;X\n" + "".join(f"2021-01-{i + 10};{cell}\n" for i, cell in enumerate(cells))
    inputs = read(project, {"state_variables.csv": text}, **settings)
    return inputs.frames["state_variables"]["value"].to_list()


@pytest.mark.parametrize(
    "cell",
    [
        *("2021-03-31", "2021/3/31", "20210331", "31/03/2021", "3/31/2021", "31.03.21"),
        *("31-Mar-21", "31MAR2021", "Mar 31, 2021", "Wednesday, March 31st, 2021", "31. März 2021"),
        *("31 mars 2021", "31 de marzo de 2021", "31-mrt-2021", "31. 3. 2021", "2021-Mar-31"),
        *("2021-03-31 00:00:00+02:00", "2021-03-31T17:30:00.000Z", "3/31/2021 4:00:00 PM"),
        *("44286", "44286,75", "1617148800", "1617148800000"),
        *("Q1 2021", "2021Q1", "2021-Q1", "1Q21", "T1 2021", "2021-03", "2021M03", "Mar 2021"),
    ],
)
def test_a_date_is_read_in_any_spelling(tmp_path, cell):
    assert dates_of(tmp_path, [cell]) == ["2021-03-31"]


def test_one_late_date_decides_the_order_of_the_whole_column(tmp_path):
    assert dates_of(tmp_path, ["01/02/2021", "02/02/2021", "15/02/2021"])[0] == "2021-02-01"
    assert dates_of(tmp_path, ["01/02/2021", "02/02/2021", "02/15/2021"])[0] == "2021-01-02"


def test_dates_that_fit_both_orders_ask_which_is_meant(tmp_path):
    cells = ["01/02/2021", "02/02/2021", "03/02/2021"]
    with pytest.raises(UserError, match=r"data/shares.csv, line 2.*which order.*date_order"):
        dates_of(tmp_path, cells)
    assert dates_of(tmp_path, cells, date_order="day_first")[2] == "2021-02-03"
    assert dates_of(tmp_path, cells, date_order="month_first")[2] == "2021-03-02"


def test_firsts_of_months_over_a_new_year_are_not_days_of_january(tmp_path):
    cells = [f"01/{month:02}/{year}" for year in (2020, 2021) for month in range(1, 13)]
    assert dates_of(tmp_path, cells)[1] == "2020-02-01"


def test_a_two_digit_year_that_may_come_first_is_not_guessed(tmp_path):
    cells = ["21-01-14", "21-01-15", "21-01-18"]
    with pytest.raises(UserError, match="year_first"):
        dates_of(tmp_path, cells)
    assert dates_of(tmp_path, cells, date_order="year_first")[0] == "2021-01-14"
    assert dates_of(tmp_path, ["31/12/19", "31/12/20", "31/12/58"])[2] == "1958-12-31"


def test_a_file_that_contradicts_the_setting_is_read_as_it_must_be_with_a_warning(tmp_path):
    inputs = read(tmp_path, {"prices.csv": "date,A\n01/28/2021,1\n"}, date_order="day_first")
    assert list(quotes(inputs)) == [("2021-01-28", "A")]
    assert "do not fit date_order" in inputs.warnings[0]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["13/01/2021", "01/14/2021"], "one order"),
        (["2021-02-01", "2021-02-30", "2021-03-01"], "line 3: '2021-02-30' is not a date"),
        (["2021-02-01", "2021-02-30"], "line 3: '2021-02-30' is not a date"),
        (["2021-02-3x", "2021-02-04"], "line 2: '2021-02-3x' is not a date"),
        (["2021-02-01", "soon", "2021-03-01"], "line 3: 'soon' is not a date"),
        (["2021-02-01", "", "2021-03-01"], "line 3: the share count has no date"),
    ],
)
def test_a_bad_date_is_refused_wherever_it_stands(tmp_path, cells, message):
    with pytest.raises(UserError, match=message):
        dates_of(tmp_path, cells)


def test_european_midnights_in_utc_give_a_warning(tmp_path):
    text = "date,A\n2021-01-03 23:00:00+00:00,1\n2021-01-04 23:00:00+00:00,2\n"
    assert "a day early" in read(tmp_path, {"prices.csv": text}).warnings[0]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[(cell, 1234.5) for cell in ("1,234.5", "1.234,5", "1 234,5", "1\u202f234,5", "1'234.5")],
        *[(cell, 1234.5) for cell in ("$1,234.50", "1.234,50 €", "EUR 1234.5", "1,2345E+03")],
        *[(cell, -1.5) for cell in ("-1,5", "−1.5", "(1.5)", "1,5-", "-$1.50", "$(1.50)")],
        ("12,34,567.5", 1234567.5),
        ("1.1M", 1_100_000),
        ("2,5 Mrd.", 2_500_000_000),
        ("1.55%", 0.0155),
        ("0,125", 0.125),
    ],
)
def test_a_number_is_read_in_any_spelling(tmp_path, cell, value):
    assert numbers_of(tmp_path, [cell]) == [value]


def test_one_number_decides_the_mark_of_the_whole_file(tmp_path):
    assert numbers_of(tmp_path, ["1.234", "999,5"]) == [1234, 999.5]
    assert numbers_of(tmp_path, ["1.234", "999.5"]) == [1.234, 999.5]


def test_numbers_that_fit_both_marks_ask_which_is_meant(tmp_path):
    with pytest.raises(UserError, match=r"line 3.*could be 1.234 or 1234.*decimal_mark"):
        numbers_of(tmp_path, ["998", "1,234"])
    assert numbers_of(tmp_path, ["998", "1,234"], decimal_mark=",") == [998, 1.234]
    assert numbers_of(tmp_path, ["998", "1,234"], decimal_mark=".") == [998, 1234]


def test_an_unused_column_can_decide_the_mark(tmp_path):
    inputs = read(tmp_path, {"prices/A.csv": "Date;Open;Close\n2021-01-04;1,23;1,234\n"})
    assert quotes(inputs) == {("2021-01-04", "A"): 1.234}


@pytest.mark.parametrize("cell", ["abc", "inf", "1e999", "1.2.3", "12 34", "(5", "1,5", "5 apples"])
def test_what_is_not_a_number_is_refused(tmp_path, cell):
    with pytest.raises(UserError, match=r"line 3, column B \(X\)"):
        numbers_of(tmp_path, ["2.5", cell, "3.5"])


def test_vendors_words_for_no_value_are_gaps(tmp_path):
    gaps = ["#N/A N/A", "#N/A", "NA", "n.a.", "null", "NaN", "-", ".", "#NV", "#DIV/0!", ""]
    assert numbers_of(tmp_path, [*gaps, "1.5"]) == [1.5]


def test_a_workbook_keeps_stored_numbers_apart_from_numbers_typed_as_text(tmp_path):
    cells = [1.234, "1.234", "999,5", 0.12345678901234]
    rows = [["date", "A"], *([date(2021, 1, 4 + i), cell] for i, cell in enumerate(cells))]
    inputs = read(tmp_path, {"prices.xlsx": workbook({"Sheet1": rows})})
    assert list(quotes(inputs).values()) == [1.234, 1234, 999.5, 0.12345678901234]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Société Générale", "cp1252"),
        ("Šiaulių bankas", "utf-16"),
        ("Šiaulių bankas", "utf-16-le"),
        ("Šiaulių bankas", "utf-32"),
        ("Šiaulių bankas", "utf-8-sig"),
        ("Сбербанк России", "cp1251"),
        ("Εθνική Τράπεζα", "cp1253"),
        ("Bank Śląski", "cp1250"),
    ],
)
def test_the_encoding_is_detected(tmp_path, name, encoding):
    inputs = read(tmp_path, {"prices.csv": f"date,{name}\n2021-01-04,1\n".encode(encoding)})
    assert quotes(inputs) == {("2021-01-04", name): 1}
    assert bool(inputs.warnings) == encoding.startswith("cp")


def test_the_setting_names_a_code_page_that_cannot_be_told(tmp_path):
    files = {"prices.csv": "date,Česká spořitelna\n2021-01-04,1\n".encode("cp1250")}
    assert "set encoding" in read(tmp_path, files).warnings[0]
    assert list(quotes(read(tmp_path, files, encoding="cp1250"))) == [
        ("2021-01-04", "Česká spořitelna")
    ]


@pytest.mark.parametrize("name", ["Länsförsäkringar", "Bâloise", "Genève", "Oak £ Elm"])
def test_a_few_western_letters_are_read_among_many_numbers(tmp_path, name):
    rows = "".join(f"2021-01-{day:02},{day}.25\n" for day in range(4, 30))
    inputs = read(tmp_path, {"prices.csv": f"date,{name}\n{rows}".encode("cp1252")})
    assert quotes(inputs)["2021-01-04", name] == 4.25


def test_a_stray_byte_in_utf_8_is_refused_rather_than_garbling_every_name(tmp_path):
    data = "date,institution,price\n2021-01-04,Société,1\n".encode() + b"2021-01-04,\xe9,1\n"
    with pytest.raises(UserError, match="line 3: this is not utf-8"):
        read(tmp_path, {"prices.csv": data})


def test_names_stay_text(tmp_path):
    names = [
        "NA",
        "007",
        'O\'Brien "Bank", Ltd',
        "<b>x</b>",
        "=1+1",
        "^.*$",
        "a'); DROP TABLE t;--",
    ]
    cells = ['"' + name.replace('"', '""') + '"' for name in names]
    wide = f"date,{','.join(cells)}\n2021-01-04{',1.5' * len(names)}\n"
    long = "date,institution,shares\n" + "".join(f"2021-01-04,{cell},5\n" for cell in cells)
    inputs = read(tmp_path, {"prices.csv": wide, "shares.csv": long})
    assert inputs.frames["prices"]["institution"].to_list() == sorted(names)
    assert inputs.frames["shares"]["institution"].to_list() == sorted(names)


def test_dates_that_a_spreadsheet_half_converted_in_the_wrong_order_are_refused(tmp_path):
    # 11 and 12 January, month first, as a day-first spreadsheet leaves them.
    cells = [date(2021, 11, 1), date(2021, 12, 1), "01/13/2021", "01/14/2021"]
    book = workbook({"Sheet1": [["date", "A"], *([cell, 1] for cell in cells)]})
    with pytest.raises(UserError, match=r"row 4.*swapped"):
        read(tmp_path, {"prices.xlsx": book})


def test_an_episode_in_months_or_quarters_covers_them_whole(tmp_path):
    text = "name,start,end\nA,2008-09,Mar 2009\nB,Q1 2020,Q2 2020\nC,2011,2012\nD,2015-06-30,2016\n"
    assert read(tmp_path, {"episodes.csv": text}).frames["episodes"].drop("name").rows() == [
        (date(2008, 9, 1), date(2009, 3, 31)),
        (date(2020, 1, 1), date(2020, 6, 30)),
        (date(2011, 1, 1), date(2012, 12, 31)),
        (date(2015, 6, 30), date(2016, 12, 31)),
    ]


def test_grades_and_dates_in_a_free_form_table_are_not_numbers(tmp_path):
    obligors = read(tmp_path, {"obligors.csv": "grade,day\n1B,01.02.2020\n"}).frames["obligors"]
    assert obligors.rows() == [("1B", "01.02.2020")]


def test_a_message_gives_the_cell_as_the_spreadsheet_shows_it(tmp_path):
    rows = [[], [None, None, "date", "A"], [None, None, date(2021, 1, 4), "x"]]
    with pytest.raises(UserError, match="sheet S, row 3, column D"):
        read(tmp_path, {"prices.xlsx": workbook({"S": rows})})
