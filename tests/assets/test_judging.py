"""Each kind of wrong input is held or marked, and right ones are neither.

Expected values: every fault is planted in simulated data, so its bank and its day are known.
"""

import shutil
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from assets.engine.gate import doubts_about
from assets.judging import delivery_of, findings_of
from srm_core import analyse
from srm_core.judging import changes as change_rules
from srm_core.judging import rules
from tests.support import project_of, simulated_prices
from warehouse.intake import read_inputs
from warehouse.intake.settings import InputSettings

NAMES = [*"ABCDEF"]
PRICES = simulated_prices(320, NAMES).with_columns(pl.col("B") * 1.5, pl.col("C") * 0.4)
DAYS, ROW, NEW = PRICES["date"], pl.int_range(pl.len()), 300
QUARTERS = [0, 63, 126, 189, 252, 300]
RANDOM = np.random.default_rng(1)


def long(wide, column, key="institution"):
    rows = wide.unpivot(index="date", variable_name=key, value_name=column)
    return rows.drop_nulls().sort("date", key)


def reports(size):
    values = size * np.arange(1, 7) ** 0.5 * np.exp(RANDOM.normal(0, 0.01, (6, 6)).cumsum(axis=0))
    return pl.DataFrame(values.round(), NAMES, orient="row").with_columns(date=DAYS[QUARTERS])


CLEAN = {
    "prices": PRICES,
    "shares": reports(1e7),
    "liabilities": reports(7e9),
    "index": PRICES.select(
        "date", level=pl.mean_horizontal(pl.col(NAMES).log()).exp() * RANDOM.normal(1, 0.002, 320)
    ),
    "fx": PRICES.select("date", USD=0.9 * np.exp(RANDOM.normal(0, 0.004, 320).cumsum())),
    "forecasts": PRICES.select("date", pl.col(NAMES) / -2000),
}


def delivery(days=320, **changes):
    """The frames up to a day. A change is a function of that input, in its wide form."""
    wide = {name: changes.get(name, lambda rows: rows)(rows) for name, rows in CLEAN.items()}
    wide = {name: rows.filter(pl.col("date") <= DAYS[days - 1]) for name, rows in wide.items()}
    own = {"model": pl.lit("ours"), "confidence": 0.95}
    return {
        "prices": long(wide["prices"], "price").with_columns(close="price"),
        "shares": long(wide["shares"], "shares"),
        "liabilities": long(wide["liabilities"], "liabilities"),
        "index": wide["index"],
        "fx": long(wide["fx"], "rate", "currency"),
        "forecasts": long(wide["forecasts"], "mes").with_columns(**own),
    }


def where(rows, **values):
    return lambda wide: wide.with_columns(
        pl.when(rows).then(value).otherwise(name).alias(name) for name, value in values.items()
    )


def times(factor, names, since=0):
    return where(pl.col("date") >= DAYS[since], **{name: pl.col(name) * factor for name in names})


def swapped(since=0):
    return where(pl.col("date") >= DAYS[since], A=pl.col("B"), B=pl.col("A"))


def repeating(names, *rows):
    def change(wide):
        blank = where(ROW.is_in(rows), **dict.fromkeys(names))(wide)
        return blank.fill_null(strategy="forward")

    return change


def held(new, old=None, **settings):
    accepted = project_of(delivery(NEW) if old is None else old).inputs.frames
    return " ".join(doubt.text for doubt in doubts_about(project_of(new, **settings), accepted))


def marks(frames):
    project = project_of(frames)
    given = delivery_of(project)
    starts = np.zeros(len(given.calendar), int)
    return list(rules.marks(findings_of(project), given.calendar, given.names, starts, 0))


def marked(frames):
    return {(mark.subject, mark.kind, DAYS.index_of(mark.value_date)) for mark in marks(frames)}


SHIFTED = {name: pl.col(NAMES[k - 1]) for k, name in enumerate(NAMES)}
FAULTS_OF_A_NEW_ROW = {
    "index 40% lower": ({"index": times(0.6, ["level"], NEW)}, "index.csv: (external index) on"),
    "index 12% higher": ({"index": times(1.12, ["level"], NEW)}, "while the institutions move"),
    "prices without the index": ({"prices": times(0.7, NAMES, NEW)}, "the index by"),
    "half of the prices in dimes": ({"prices": times(0.1, "ABC", NEW)}, "3 of 6 prices move"),
    "repeated row": ({"prices": repeating(NAMES, NEW)}, f"repeat those of {DAYS[NEW - 1]}"),
    "all but one repeated": ({"prices": repeating("ABCDE", NEW)}, "repeat those of"),
    "last week's row": (
        {"prices": where(ROW == NEW, **{name: pl.col(name).shift(5) for name in NAMES})},
        f"repeat those of {DAYS[NEW - 5]}",
    ),
    "swapped prices": ({"prices": swapped(NEW)}, "which is where B was"),
    "shifted columns": ({"prices": where(ROW >= NEW, **SHIFTED)}, "as if swapped"),
    "inverted rate": ({"fx": where(ROW >= NEW, USD=1 / pl.col("USD"))}, "which is its inverse"),
    "rate 15% off": ({"fx": times(0.85, ["USD"], NEW)}, "fx.csv: USD on"),
    "pence": ({"prices": times(100, "A", NEW)}, "prices.csv: A on"),
    "a rise that lifts the index": ({"prices": times(10, "A", NEW)}, "prices.csv: A on"),
    "shares in thousands": ({"shares": times(1e-3, "A", NEW)}, "shares.csv: A on"),
    "swapped new reports": ({"liabilities": swapped(NEW)}, "as if swapped"),
}


@pytest.mark.parametrize("is_first", [False, True])
@pytest.mark.parametrize("fault", FAULTS_OF_A_NEW_ROW)
def test_what_spoils_everybodys_figures_is_held_in_any_delivery(fault, is_first):
    changes, expected = FAULTS_OF_A_NEW_ROW[fault]
    assert expected in held(delivery(NEW + 1, **changes), {} if is_first else None)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"shares": times(10, "A")}, "shares.csv: A from"),
        ({"shares": times(0.8, "A")}, "its market cap changes by a factor of 0.8"),
        ({"prices": times(10, "A")}, "prices.csv: A from"),
        ({"shares": swapped()}, "its market cap changes"),
        ({"liabilities": swapped()}, "liabilities.csv: A from"),
        ({"liabilities": where(ROW == 2, A=pl.col("A") * 1.3)}, f"A on {DAYS[126]}"),
        ({"fx": where(ROW >= 0, USD=1 / pl.col("USD"))}, "of its returns are different"),
        ({"forecasts": times(0.9, NAMES)}, 'of "ours", 1,794 are different'),
        ({"forecasts": where(ROW == 7, A=None)}, 'of "ours", 1 are gone'),
        ({"forecasts": lambda wide: wide.clear()}, 'of "ours", 1,794 are gone'),
    ],
)
def test_rewritten_history_is_held(changes, expected):
    assert expected in held(delivery(NEW + 1, **changes))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"prices": times(0.75, NAMES, NEW), "index": times(0.75, ["level"], NEW)},
        {"prices": times(0.25, "A"), "shares": times(4, "A")},
        {"prices": times(100, "A"), "shares": times(0.01, "A")},
        {
            "prices": lambda wide: times(0.7, "DEF", NEW)(times(0.5, "ABC", NEW)(wide)),
            "index": times(0.85, ["level"], NEW),
            "fx": times(0.88, ["USD"], NEW),
        },
        {"prices": where(ROW < NEW, A=pl.col("A") * 0.95)},
        {"liabilities": where(ROW == 4, A=pl.col("A") * 1.03)},
        {"forecasts": times(1.2, NAMES, NEW - 1)},
    ],
    ids=["new day", "crash", "split", "1 for 100", "panic", "dividend", "revision", "new forecast"],
)
def test_right_deliveries_are_neither_held_nor_marked(changes):
    new = delivery(NEW + 1, **changes)
    assert (held(new), held(new, {}), marked(new)) == ("", "", set())


@pytest.mark.parametrize("banks", [10, 30, 100])
def test_prices_that_cross_in_a_crash_are_not_taken_for_swapped(banks):
    for seed in range(5):
        wide = simulated_prices(NEW + 1, [f"bank {k}" for k in range(banks)], seed)
        falls = np.exp(np.random.default_rng(seed).normal(-0.25, 0.12, banks))
        falls = {name: pl.col(name) * k for name, k in zip(wide.columns[1:], falls, strict=True)}
        prices = long(where(ROW == NEW, **falls)(wide), "price").with_columns(close="price")
        assert held({"prices": prices}, {}) == ""


@pytest.mark.parametrize(("names", "factor"), [("AB", 100), ("ABCDEF", 1.5)])
def test_all_prices_in_another_unit_are_held_without_an_index(names, factor):
    wide = times(factor, names, NEW)(PRICES[: NEW + 1].select("date", *names))
    prices = long(wide, "price").with_columns(close="price")
    assert "(all institutions)" in held({"prices": prices}, {})


def test_a_share_count_that_comes_late_is_no_restatement():
    late = {"shares": times(1.4, "A", 252)}
    assert held(delivery(NEW, **late), delivery(NEW, shares=lambda wide: wide[:4])) == ""


def test_the_correction_of_a_marked_value_is_not_held():
    unadjusted = delivery(NEW, prices=where(ROW < 280, A=pl.col("A") * 1.5))
    assert held(delivery(NEW + 1), unadjusted) == ""


@pytest.mark.parametrize("row", [150, NEW - 1])
def test_a_correction_does_not_excuse_another_restatement(row):
    slip = delivery(NEW, prices=where(row == ROW, A=pl.col("A") * 2))
    assert held(delivery(NEW + 1), slip) == ""
    assert "factor of" in held(delivery(NEW + 1, shares=times(10, "A")), slip)


@pytest.mark.parametrize(("days", "passes"), [(1, True), (3, True), (5, False), (19, False)])
def test_a_source_that_fills_holidays_may_repeat_a_few_days(days, passes):
    filled = {"prices": repeating(NAMES, 40, 110, 111, 200, *range(NEW, NEW + days))}
    old = delivery(NEW + days - 1, **filled)
    assert (held(delivery(NEW + days, **filled), old) == "") == passes


def test_a_stale_index_is_held_each_night_and_marks_every_bank():
    stale = {"index": repeating(["level"], *range(NEW - 4, 320))}
    assert "stands still" in held(delivery(NEW + 1, **stale), delivery(NEW, **stale))
    assert [mark.institution for mark in marks(delivery(**stale))] == NAMES


FAULTS_OF_ONE_BANK = {
    "3 for 2": ({"prices": times(2 / 3, "A", NEW)}, {("A", "extreme_move", NEW)}),
    "fall of 95%": ({"prices": times(0.05, "A", NEW)}, {("A", "extreme_move", NEW)}),
    "slip": ({"prices": where(ROW == NEW, A=pl.col("A") * 1.5)}, {("A", "extreme_move", NEW)}),
    "stale": ({"prices": repeating("A", *range(NEW, 315))}, {("A", "stale_price", NEW - 1)}),
    "count doubled": ({"shares": times(2, "A", NEW)}, {("A", "extreme_amount", NEW)}),
    "debts halved": ({"liabilities": times(0.5, "A", NEW)}, {("A", "extreme_amount", NEW)}),
}


@pytest.mark.parametrize("fault", FAULTS_OF_ONE_BANK)
def test_one_banks_extreme_value_is_published_and_marked(fault):
    changes, expected = FAULTS_OF_ONE_BANK[fault]
    new = delivery(**changes)
    assert (held(new), held(delivery(NEW + 1, **changes), {}), marked(new)) == ("", "", expected)


def test_a_stated_max_jump_holds_one_banks_move():
    new = delivery(NEW + 1, prices=times(0.5, "A", NEW))
    assert "A on" in held(new, checks={"max_jump": 1.9})
    assert held(new, checks={"max_jump": 2.5}) == ""


@pytest.mark.parametrize("name", ["liabilities", "prices", "shares"])
def test_a_copy_of_another_bank_marks_both(name):
    found = marked(delivery(**{name: where(ROW >= 0, A=pl.col("D"))}))
    assert found == {("A", "copied_values", 0), ("D", "copied_values", 0)}


def test_a_market_cap_that_is_not_price_times_shares_is_marked():
    caps = PRICES.select("date", A=pl.col("A") * CLEAN["shares"]["A"][0] * 3)
    assert ("A", "cap_mismatch", 0) in marked(
        delivery() | {"market_caps": long(caps, "market_cap")}
    )


def test_a_report_in_thousands_is_marked_while_it_is_in_use():
    [mark] = marks(delivery(liabilities=where(ROW == 2, A=pl.col("A") / 1000)))
    assert (mark.shown_from, mark.recommended_until) == (DAYS[126], None)
    assert mark.srisk_until == DAYS[188]


def test_marks_use_no_later_data():
    faults = {
        "prices": lambda wide: repeating("B", *range(240, 265))(times(0.5, "A", 250)(wide)),
        "shares": times(2, "A", 252),
        "liabilities": where(ROW >= 4, C=pl.col("D")),
        "index": times(0.6, ["level"], 255),
    }

    def on(day, found):
        return {m[:7] for m in found if m.shown_from <= day <= m.srisk_until}

    whole = marks(delivery(**faults))
    for days in range(238, 270):
        assert on(DAYS[days - 1], marks(delivery(days, **faults))) == on(DAYS[days - 1], whole)
    assert len({mark.kind for mark in whole}) >= 4


@pytest.mark.parametrize(("days", "banks", "seed"), [(2000, 40, 0), (500, 3, 1), (300, 200, 2)])
def test_clean_simulated_prices_raise_nothing(days, banks, seed):
    wide = simulated_prices(days, [f"bank {k}" for k in range(banks)], seed)
    frames = {"prices": long(wide, "price").with_columns(close="price")}
    assert findings_of(project_of(frames)) == []


def test_analyse_warns_of_what_a_project_marks_and_shows_the_mark():
    with pytest.warns(UserWarning, match=f"prices: extreme move. A on {DAYS[NEW]}"):
        result = analyse(times(0.6, "A", NEW)(PRICES), progress=False)
    found = result.recommended.drop_nulls("marks")
    assert set(found["institution"]) == {"A"}
    assert found["marks"][0].startswith(f"prices, {DAYS[NEW]}: the price goes from")
    assert "A rests on doubtful data" in repr(result)


def test_liabilities_after_the_last_price_say_nothing_of_their_unit():
    later = CLEAN["liabilities"].with_columns(pl.col("date") + timedelta(500))
    frames = delivery(prices=times(1e-3, "A", NEW))
    frames["liabilities"] = long(pl.concat([CLEAN["liabilities"], later]), "liabilities")
    assert "implausible_leverage" not in {f.kind for f in findings_of(project_of(frames))}


@pytest.mark.slow
@pytest.mark.parametrize("panel", ["europe", "us"])
def test_real_history_replayed_day_by_day_is_seldom_held(real_data, tmp_path, panel):
    """A hold uses no later data, so the days on which the whole history has none are sampled."""
    shutil.copytree(real_data / panel, tmp_path / "data")
    whole = read_inputs(tmp_path / "data", InputSettings()).frames
    given, days = delivery_of(project_of(whole)), whole["prices"]["date"].unique().sort()
    found = change_rules.holding(given, rules.findings(given), 1.9, of_prices=True)
    found += [finding for finding in rules.findings(given) if finding.known]
    eventful = days.is_in([day for f in found for day in (f.first, f.known) if day]).to_numpy()
    eventful = eventful | (np.nansum(np.abs(given.prices.moves), axis=1) == 0)
    eventful |= np.abs(given.prices.middle_move) > 0.04

    def known(row):
        ends = {
            k: v["date"].search_sorted(days[row], "right") for k, v in whole.items() if "date" in v
        }
        return {name: rows[: ends.get(name)] for name, rows in whole.items()}

    holds = []
    for row in np.flatnonzero(
        eventful | np.roll(eventful, 1) | (np.arange(len(days)) % 50 == 0)
    ).tolist():
        if doubts := doubts_about(project_of(known(row)), known(row - 1) if row else {}):
            holds.append(str(days[row]))
            print(holds[-1], *(doubt.text for doubt in doubts))
    assert len(holds) <= len(days) / 400
    assert not [day for day in holds if "2007-07" < day < "2010"]
