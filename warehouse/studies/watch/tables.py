"""Study `watch`."""

from warehouse.schema import Column, Table
from warehouse.tables.columns import DATE, INSTITUTION, optional

KINDS = {
    "fragile": "fragile",
    "volatile": "volatile",
    "lone_fall": "falling alone",
    "rising_beta": "more sensitive to the market",
    "new_shortfall": "newly short of capital",
    "system_stress": "under stress",
    "doubtful_data": "doubtful data",
}
"""Each kind of condition, in a reader's words."""

_KEY = (
    DATE,
    optional("institution", "The institution; NULL for the system.", type="VARCHAR"),
    Column("kind", "VARCHAR", f"The condition: {', '.join(f'`{kind}`' for kind in KINDS)}."),
)
_REASON = Column("reason", "VARCHAR", "The condition in a sentence, with its figures.")


def _count(name: str, description: str) -> Column:
    return Column(name, "INTEGER", description)


ALERTS = Table(
    "alerts", "Each condition of the watch list, on the day it begins.", _KEY, (_REASON,)
)

WATCH_LIST = Table(
    "watch_list",
    "Who needs a look on each day, and why.",
    _KEY,
    (Column("since", "DATE", "The day on which the condition began."), _REASON),
)

HALVINGS = Table(
    "halvings",
    "Each day on which an institution's price had halved within 125 trading days, for the first "
    "time in as many, and whether it had been named.",
    (DATE, INSTITUTION),
    (
        _count("days_on_watch", "Trading days for which it had been on the list; 0 if missed."),
        _count("days_on_volatility", "The same for a list of equal length by volatility alone."),
    ),
)

WATCH_RECORD = Table(
    "watch_record",
    "How the watch list and two rivals had done, by the outcomes known on that date.",
    (
        DATE,
        Column(
            "list",
            "VARCHAR",
            "`watch`; `volatility`, which has as many of the most volatile on each day; or "
            "`everyone`.",
        ),
    ),
    (
        _count("halvings", "The rows of `halvings` so far."),
        _count("named", "Those whose institution was on the list the day before."),
        _count("named_a_month_ahead", "Those for which it had been on it for 21 trading days."),
        optional("median_days_ahead", "How long those named had been on it.", "trading days"),
        _count("bank_days", "Institutions on the list, summed over days at least 125 days back."),
        _count("harmless_bank_days", "Those after which the price did not halve within 125 days."),
    ),
)
