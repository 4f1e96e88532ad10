"""The evidence on losses in a crash, and the figures that the briefing shares with it."""

from datetime import date

import polars as pl

from warehouse.database import Database
from warehouse.report.blocks import Axis, Between, Block, Columns, Lines, Section, Table, Text
from warehouse.report.formats import COUNT, NUMBER, PRECISE, SHARE, Format, label
from warehouse.report.verdict import Verdict, tests_table
from warehouse.studies.crash.words import SYSTEM, CrashAnswer, span_in_words

_HISTORY = """
SELECT date, srisk, outcome_lower, outcome_upper, lrmes FROM crash_totals WHERE area = ?
QUALIFY date = max(date) OVER (PARTITION BY date_trunc('month', date)) ORDER BY date
"""
# A bank that merges with one that has no SRISK drops out of the sum, which then does not compare.
_SCENARIOS = """
SELECT * EXCLUDE (covered) REPLACE (CASE WHEN (
    SELECT bool_and(contains(covered, '+' || institution || '+'))
    FROM recommended_srisk AS bank WHERE date = $1 AND bank.srisk IS NOT NULL
) THEN srisk END AS srisk) FROM (
    SELECT replace(scenario, 'worst_six_months', 'Worst six months so far') AS scenario,
        any_value(fall) AS fall, sum(srisk) AS srisk, avg(lrmes) AS lrmes,
        '+' || string_agg(institution, '+') FILTER (srisk IS NOT NULL) || '+' AS covered,
        if(min(capital_ratio) = max(capital_ratio), min(capital_ratio), NULL) AS capital_ratio
    FROM scenario_srisk WHERE date = $1 GROUP BY ALL
) ORDER BY scenario
"""
_RATIO = Format(".1%", missing="Various")


def section(db: Database, day: date) -> Section | None:
    if not (answer := CrashAnswer.up_to(db, day)):
        return None
    verdict, money = Verdict.of(db), answer.money
    own = [Text(verdict.on(row)) for row in verdict.own if row["measure"] == "lrmes"]
    scores = verdict.scores.filter(measure="lrmes")
    spans = pl.Series(
        [span_in_words(days).capitalize() for days in scores["horizon"]], dtype=pl.String
    )
    blocks: list[Block] = [
        *(own or [Text(verdict.on_crash())]),
        tests_table(verdict, ["lrmes"]),
        Table(
            "Each model against real falls, the most accurate first",
            scores.with_columns(span=spans),
            {
                "span": "Fall within",
                "model": "Model",
                "falls": ("Separate falls", COUNT),
                "score_ratio": ("Squared error, over that of the DCC beta", NUMBER),
                "realised_ratio": ("Realised over forecast loss", NUMBER),
                "p_value": ("p-value: right on average", PRECISE),
                "dm_p": ("p-value: as accurate as the recommended", PRECISE),
            },
            groups=["span"],
            note="A test needs five separate falls. The model crash/beta_one has every bank fall "
            "just like the market.",
        ),
        Text(" ".join(answer.sentences())),
        history(answer),
        scenarios(answer),
        Table(
            f"SRISK by country, if {answer.crash()}",
            answer.areas.slice(1).drop_nulls("srisk"),
            {
                "area": "Country",
                "institutions": "Banks",
                "institutions_short": "Of them short",
                "srisk": ("SRISK", money),
                "lower": ("Range of the estimate", Between("upper", money)),
                "outcome_lower": ("Range in a real crash", Between("outcome_upper", money)),
            },
            note="A real crash ends within its range four times in five.",
        ),
    ]
    return Section("The loss in a crash, tested", blocks)


def srisk_axis(
    answer: CrashAnswer, rows: pl.DataFrame, amounts: list[str], name: str
) -> tuple[pl.DataFrame, Axis]:
    """The rows with their amounts in a unit that suits the largest, and an axis that names it."""
    scale = answer.money.scale_for(rows.select(pl.col(amounts[0]).abs().max()).item() or 0)
    axis = Axis(f"{name}, {answer.money.unit_of(scale)}", Format(",.1f"), zero=True)
    return rows.with_columns(pl.col(amounts) / scale), axis


def history(answer: CrashAnswer, half: bool = False) -> Lines:
    rows, height = answer.db.query(_HISTORY, [SYSTEM]), 210 if half else 300
    if not rows["srisk"].count():
        axis = Axis("LRMES, % of value", SHARE, zero=True)
        title, rows = "The banks' loss in this crash, by month", rows.drop_nulls("lrmes")
        return Lines(title, rows, y="lrmes", axis=axis, half=half, height=height)
    amounts = ["srisk", "outcome_lower", "outcome_upper"]
    rows, axis = srisk_axis(answer, rows.drop_nulls("srisk"), amounts, "SRISK")
    return Lines(
        "Total SRISK, by month",
        rows,
        y="srisk",
        low="outcome_lower",
        high="outcome_upper",
        axis=axis,
        half=half,
        height=height,
        note="The band, where wide enough to see, holds four outcomes in five. Crises are shaded.",
    )


def scenarios(answer: CrashAnswer, half: bool = False) -> Table:
    """The headline's scenario, those that change one assumption, and the named ones."""
    total, named = answer.system, answer.db.query(_SCENARIOS, [answer.day])
    columns: Columns = {"scenario": "Scenario", "fall": ("Market's fall", SHARE)}
    if total["srisk"] is None:
        columns = {**columns, "lrmes": ("Mean loss of value (LRMES)", SHARE)}
        return Table("Other scenarios", named.drop_nulls("lrmes"), columns, half=half)
    stated = {"fall": total["fall"], "capital_ratio": total["capital_ratio"]}
    others = {
        "The headline": {"srisk": total["srisk"]},
        "A milder fall": {"srisk": total["other_fall_srisk"], "fall": total["other_fall"]},
        f"A ratio of {label(total['other_ratio'])}": {
            "srisk": total["other_ratio_srisk"],
            "capital_ratio": total["other_ratio"],
        },
        f"If {answer.other_market} fell instead": {"srisk": total["other_market_srisk"]},
    }
    rows = pl.DataFrame([{"scenario": name} | stated | own for name, own in others.items()])
    return Table(
        "Total SRISK in other scenarios",
        pl.concat([rows.drop_nulls("srisk"), named], how="diagonal_relaxed"),
        {**columns, "capital_ratio": ("Capital ratio", _RATIO), "srisk": ("SRISK", answer.money)},
        half=half,
        note="A dash: it merges a bank that has no SRISK." if named["srisk"].has_nulls() else "",
    )
