"""Study `crash`."""

from warehouse.schema import View
from warehouse.studies.crash.changes import changes_sql, last_day_sql, states_sql
from warehouse.studies.crash.tables import (
    CRASH_TOTALS,
    MONEY,
    RECOMMENDED_SRISK,
    SCENARIO_SHORTFALLS,
)
from warehouse.tables.columns import INSTITUTION, RETURN, meanings
from warehouse.views.quality import MARKS_MEANING, with_marks

_UNIT = [c for c in CRASH_TOTALS.values if c.name in ("market", "currency", "unit_size")]

MARKED_SRISK = View(
    "recommended_srisk",
    "What each listed institution would lose in a crash, and the capital that it would then lack. "
    "One row per date, institution.",
    meanings(*RECOMMENDED_SRISK.columns) | {"marks": MARKS_MEANING},
    with_marks(f"FROM {RECOMMENDED_SRISK.name}", "srisk_until"),
)

SCENARIO_SRISK = View(
    "scenario_srisk",
    "Each institution in the market's worst six months so far, and in each scenario of "
    "`srm.toml`. One row per date, scenario, institution.",
    meanings(*SCENARIO_SHORTFALLS.columns)
    | {"srisk": f"`shortfall`, or 0 if that is negative. Unit: {MONEY}."}
    | meanings(*_UNIT),
    """
    SELECT own.*, CASE WHEN shortfall < 0 THEN 0 ELSE shortfall END AS srisk,
        market, currency, unit_size
    FROM scenario_shortfalls AS own
    JOIN crash_totals ON own.date = crash_totals.date AND area = '(system)'
    """,
)

_DAYS = "SELECT DISTINCT date FROM crash_totals"
_QUARTERS = f"""
SELECT earlier.date AS since, later.date AS until FROM ({_DAYS}) AS later
ASOF JOIN ({_DAYS}) AS earlier ON earlier.date < date_trunc('quarter', later.date)::DATE
"""
_FIRST, _LAST = last_day_sql("first_day"), last_day_sql("last_day")
_AMOUNTS = {
    "shortfall_change": "The change in the shortfall, which the next three add up to. NULL unless "
    "it has one on both days.",
    "from_liabilities": "The part that is due to its liabilities.",
    "from_equity": "The part that is due to its market cap.",
    "from_risk": "The part that is due to its LRMES.",
    "from_floor": "What SRISK's floor at 0 takes off `shortfall_change`.",
    "from_entry": "Its SRISK, if it had none on `since`.",
    "from_exit": "Minus its earlier SRISK, if it has none on `date`.",
    "srisk_change": "The sum of the six parts. Add it up for a country or the system.",
}

CHANGES = View(
    "changes",
    "What has changed since the previous quarter's end, and why. For any two days, use "
    "`FROM changes_between('2011-09-30', '2011-12-30')`. The columns on MES need the study "
    "`validation`, and are at the lowest confidence level. One row per date, institution.",
    {"date": "The later day.", "since": "The earlier day."}
    | meanings(INSTITUTION)
    | {"country": "The institution's home country."}
    | {name: f"{meaning} Unit: {MONEY}." for name, meaning in _AMOUNTS.items()}
    | {
        "within_doubt": "The earlier shortfall lies in the later one's 95% range.",
        "rank_before": "Its rank by shortfall on `since`; 1 is the largest.",
        "rank": "Its rank by shortfall on `date`.",
        "lrmes_before": "Its LRMES on `since`.",
        "lrmes": "Its LRMES on `date`.",
        "lrmes_within_doubt": "The earlier LRMES lies in the later one's 95% range.",
        "new_balance_sheet": "The two days rest on different balance sheets.",
        "mes": f"The recommended MES on `date`. Unit: {RETURN}.",
        "mes_change": f"The change in the recommended MES. Unit: {RETURN}.",
        "mes_from_market": "The part of `mes_change` due to the market's expected shortfall.",
        "mes_from_sensitivity": "The rest of `mes_change`, due to MES over that shortfall.",
        "mes_within_doubt": "The earlier MES lies in the later one's interval.",
        "mes_rank_before": "Its rank by MES on `since`; 1 is the riskiest.",
        "mes_rank": "Its rank by MES on `date`.",
        "bucket_before": "Its capital bucket by MES on `since`; 0 is the safest.",
        "bucket": "Its capital bucket by MES on `date`.",
        "exchange_rate_effect": "What the earlier exchange rates would take off the later "
        f"shortfall. It is within `from_liabilities` and `from_equity`. Unit: {MONEY}.",
        "capital_ratio_effect": "What is due to another capital ratio, as against a tag. It is "
        f"within `from_liabilities` and `from_equity`. Unit: {MONEY}.",
    },
    changes_sql(_QUARTERS, states_sql(_DAYS), states_sql(_DAYS)),
    macro="changes_between(first_day, last_day) AS TABLE "
    + changes_sql(f"SELECT {_FIRST} AS since, {_LAST} AS until", *map(states_sql, (_FIRST, _LAST))),
)
