"""What a refusal offers has been tried. All figures are simulated."""

import random
from datetime import date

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
    workbook,
)
from warehouse.errors import UserError

DAYS = weekdays(12, date(2022, 3, 7))
CLOSES = walk(12)


def awkward_export(rng):
    """Daily quotes with a few random difficulties, and the closes that they hold."""
    banks = rng.choice([["Oak"], ["Oak", "Elm"]])
    form = rng.choice(["%Y-%m-%d", "%d_%m_%Y", "%Y%m%d", "%m/%d/%Y"])
    times = rng.choice([[None], [None], ["9:30", "16:00"], ["173000", "093000"]])
    last = max(times, key=lambda time: (time or "").zfill(5))
    headings = rng.choice(
        [
            ["Date", "Ticker", "Time", "Open", "High", "Low", "Close", "Volume"],
            ["when", "who", "Time", "Open", "High", "Low", "Close", "Volume"],
            ["Päev", "Nimi", "Kell", "Ava", "Ülim", "Alim", "Sulg", "Kogus"],
            ["Date", "Q_ID", "Q_TM", "Q_FIRST", "Q_TOP", "Q_BOTTOM", "Q_CLOSE", "Q_QTY"],
            None,
        ]
    )
    rows, closes = [headings] if headings else [], {}
    for i, bank in enumerate(banks):
        for day, close in zip(DAYS, walk(12, 40 + 30 * i, rng.random()), strict=True):
            closes[str(day), bank] = close
            for time in times:
                price = close if time == last else round(close - 0.2, 2)
                bar = [round(price + step, 2) for step in (-0.1, 0.3, -0.3, 0)]
                rows.append([day.strftime(form), bank, time, *bar, rng.randrange(1000, 90_000)])
    kept = [c for c in range(8) if (c != 1 or banks[1:]) and (c != 2 or last)]
    return table(*([row[c] for c in kept] for row in rows), sep=rng.choice(",;")), closes


@pytest.mark.parametrize("first", range(0, 60, 10))
def test_whatever_is_printed_reads_the_file_when_pasted(tmp_path, first):
    offered = 0
    for seed in range(first, first + 10):
        text, closes = awkward_export(random.Random(seed))
        try:
            inputs = read(tmp_path, {"prices/Oak.csv": text})
        except UserError as refused:
            if "[[input.files]]" not in str(refused):
                continue
            offered += 1
            inputs = declared(tmp_path, {}, *pasted(refused))
            assert f"{DAYS[-1]}, Oak, price {closes[str(DAYS[-1]), 'Oak']:g}" in str(refused)
        assert quotes(inputs) == closes, seed
    assert offered


def test_without_a_guess_that_works_the_columns_are_shown(tmp_path):
    message = refusal(tmp_path, {"prices.csv": "when,px\nsoon,5\nlater,6\n"})
    assert "[[input.files]]" not in message
    assert "column A, 'when': 'soon', 'later'" in message


def test_a_volume_is_not_offered_as_the_price(tmp_path):
    rows = [(day, "Oak", 9000 + i % 3 * 4000) for i, day in enumerate(DAYS)]
    message = refusal(tmp_path, {"prices.csv": table(("date", "bank", "qty"), *rows)})
    assert "like volumes" in message and "[[input.files]]" not in message


def test_the_advice_covers_every_sheet_that_needs_it(tmp_path):
    rows = [["Date", "Open", "px"], *([day, 1, c] for day, c in zip(DAYS, CLOSES, strict=True))]
    rows = [[*row, "Volume" if row is rows[0] else 5] for row in rows]
    message = refusal(tmp_path, {"prices.xlsx": workbook({"Oak": rows, "Elm": rows})})
    inputs = declared(tmp_path, {}, *pasted(message))
    assert series(inputs, "Oak") == series(inputs, "Elm") == CLOSES


def test_amounts_without_dates_are_offered_one_date(tmp_path):
    message = refusal(tmp_path, {"market_caps.csv": ",Market Cap\nOak,5000\nElm,700\n"})
    [entry] = pasted(message)
    inputs = declared(tmp_path, {}, entry | {"as_of": DAYS[0]})
    assert "as_of" in entry
    assert series(inputs, "Oak", "market_caps", "market_cap") == [5000]


@pytest.mark.parametrize(
    ("headings", "row"),
    [
        ("<DATE>,<TIME>,<CLOSE>", "{d:%Y%m%d},{h}0000,{c}"),
        ("Date,At,Close", "{d},{h12}:00 {half},{c}"),
        ("Datetime,Close", "{d} {h:02}:00:00-05:00,{c}"),
    ],
)
def test_intraday_bars_are_offered_their_last(tmp_path, headings, row):
    lines = [
        row.format(d=day, h=hour, h12=hour % 12, half="AM" if hour < 12 else "PM", c=close - early)
        for day, close in zip(DAYS, CLOSES, strict=True)
        for hour, early in ((11, 1), (16, 0), (9, 2))
    ]
    message = refusal(tmp_path, {"prices/Oak.csv": "\n".join([headings, *lines])})
    assert "intraday" in message
    assert series(declared(tmp_path, {}, *pasted(message)), "Oak") == CLOSES


@pytest.mark.parametrize(("sep", "volume"), [(",", "5"), (";", "12,500")])
def test_a_doubtful_comma_is_offered_as_what_the_file_suggests(tmp_path, sep, volume):
    rows = ((day, f'"2,0{30 + i}"', volume) for i, day in enumerate(DAYS))
    text = table(("Date", "Close", "Volume"), *rows, sep=sep)
    message = refusal(tmp_path, {"prices/Oak.csv": text})
    assert series(declared(tmp_path, {}, *pasted(message)), "Oak")[0] == 2030


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize(
    ("headings", "order"),
    [
        (["Datum", "Závěr", "Otevření", "Maximum", "Minimum", "Objem"], "dcohlv"),
        (None, "dchlov"),
        (["Datum", "Titul", "Otevření", "Závěr", "Objem"], "dnocv"),
    ],
)
def test_the_open_is_not_offered_as_the_close(tmp_path, headings, order, step):
    """Each day opens a cent above the last close."""
    days, rng, rows = weekdays(30), random.Random(0), []
    banks = {"Oak": walk(31), **({"Elm": walk(31, 70, 1)} if "n" in order else {})}
    for i, day in enumerate(days):
        for name, closes in banks.items():
            o, c = round(closes[i] + 0.01, 2), closes[i + 1]
            bar = {"d": day, "n": name, "o": o, "c": c, "h": max(o, c), "l": min(o, c)}
            rows.append([bar.get(key) or rng.randrange(1000, 90_000) for key in order])
    text = table(*([headings] if headings else []), *rows[::step])
    inputs = declared(tmp_path, {}, *pasted(refusal(tmp_path, {"prices/Oak.csv": text})))
    assert series(inputs, "Oak") == banks["Oak"][1:]


def test_of_rows_that_name_their_fields_the_wanted_ones_are_offered(tmp_path):
    items = ("Total assets", 1010), ("Total liabilities", 930)
    text = table(["date", "bank", "item", "value"], *([DAYS[0], "Oak", *item] for item in items))
    inputs = declared(tmp_path, {}, *pasted(refusal(tmp_path, {"liabilities.csv": text})))
    assert series(inputs, "Oak", "liabilities", "liabilities") == [930]


def test_a_table_that_runs_across_keeps_its_names_beside_their_countries(tmp_path):
    text = table(["Bank", "Country", "Sector", *DAYS], ["Oak", "DE", "Banks", *CLOSES])
    inputs = declared(tmp_path, {}, *pasted(refusal(tmp_path, {"prices.csv": text})))
    assert series(inputs, "Oak") == CLOSES
