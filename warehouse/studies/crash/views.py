"""Study `crash`."""

from warehouse.schema import View
from warehouse.studies.crash.tables import CRASH_TOTALS, MONEY, SCENARIO_SHORTFALLS
from warehouse.tables.columns import meanings

_UNIT = [c for c in CRASH_TOTALS.values if c.name in ("market", "currency", "unit_size")]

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
