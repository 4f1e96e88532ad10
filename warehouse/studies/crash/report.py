"""The section on losses in a crash."""

from datetime import date

import polars as pl

from warehouse.database import Database
from warehouse.report.blocks import Axis, Lines, Section, Table, Text
from warehouse.report.formats import COUNT, NUMBER, PERCENT, PRECISE, SHARE
from warehouse.studies.crash.words import SYSTEM, CrashAnswer

_HISTORY = """
SELECT date, srisk, outcome_lower, outcome_upper FROM crash_totals WHERE area = ? AND srisk >= 0
QUALIFY date = max(date) OVER (PARTITION BY date_trunc('month', date)) ORDER BY date
"""
_SCENARIOS = """
SELECT scenario, any_value(fall) AS fall, sum(srisk) AS srisk,
    count(*) FILTER (srisk > 0) AS institutions_short
FROM scenario_srisk WHERE date = ? GROUP BY scenario ORDER BY scenario
"""
_SCORES = """
FROM crash_scores WHERE date = (SELECT max(date) FROM crash_scores) AND falls > 0
ORDER BY horizon DESC, score_ratio, model
"""


def section(db: Database, day: date) -> Section | None:
    if not (answer := CrashAnswer.up_to(db, day)):
        return None
    money = answer.money

    def written(rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
        return rows.with_columns(pl.col(columns).map_elements(money, pl.String))

    banks = Table(
        "Each institution",
        written(answer.banks, "srisk", "lower", "upper", "outcome_lower", "outcome_upper"),
        {
            "name": "Institution",
            "lrmes": ("Loss of value", SHARE),
            "srisk": "SRISK",
            "lower": "Expected, at least",
            "upper": "Expected, at most",
            "outcome_lower": "Good outcome",
            "outcome_upper": "Bad outcome",
            "chance_of_shortfall": ("Chance of falling short", SHARE),
            "liabilities_date": "Balance sheet",
            "old_balance_sheet": "Over nine months old",
        },
        searchable=True,
        note="Four outcomes in five lie between the good and the bad one. A surplus is negative.",
    )
    history = Lines(
        "The system's SRISK, with the band of four outcomes in five",
        db.query(_HISTORY, [SYSTEM]),
        y="srisk",
        low="outcome_lower",
        high="outcome_upper",
        axis=Axis("SRISK, in the unit of the market caps", COUNT, zero=True),
    )
    scenarios = Table(
        "Other scenarios",
        written(db.query(_SCENARIOS, [answer.day]), "srisk"),
        {
            "scenario": "Scenario",
            "fall": ("Fall of the market", PERCENT),
            "srisk": "SRISK",
            "institutions_short": ("Institutions short", COUNT),
        },
    )
    scores = Table(
        "Each model against real falls",
        db.query(_SCORES),
        {
            "horizon": ("Trading days", COUNT),
            "model": "Model",
            "falls": ("Separate falls", COUNT),
            "score_ratio": ("Squared error, over the DCC beta's", NUMBER),
            "realised_ratio": ("Realised over forecast loss", NUMBER),
            "p_value": ("p-value: right on average", PRECISE),
            "dm_p": ("p-value: as good as the recommended", PRECISE),
        },
        note="A test needs five separate falls.",
    )
    return Section("A crash", [*map(Text, answer.sentences()), banks, history, scenarios, scores])
