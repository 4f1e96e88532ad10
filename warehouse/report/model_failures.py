"""What went wrong with the models that are classes, in words."""

from warehouse.database import Database
from warehouse.report.formats import counted
from warehouse.tables.models import CLASS_CALLS

_FAILURES = """
    SELECT model, count(*), min(date), max(date),
        arg_max_null(reason, (status <> 'not_called', date)),
        arg_max_null(code, (status <> 'not_called', date))
    FROM class_calls
    WHERE status NOT IN ('ok', 'no_figure')
        OR (status = 'no_figure' AND date = (SELECT max(date) FROM class_calls))
    GROUP BY model ORDER BY model"""


def model_failures(database: Database, only: str | None = None) -> list[str]:
    """A message for each model that has failed on any day, or has no figure on the last."""
    if CLASS_CALLS.name not in database.stored_columns():  # An earlier release wrote it.
        return []
    messages = []
    for model, days, first, last, reason, code in database.query(_FAILURES).iter_rows():
        if only not in (None, model):
            continue
        when = f"{counted(days, 'day')} from {first} to {last}" if days > 1 else first
        place = f" See {code}" if code else ""
        messages.append(f'The model "{model}" has no figure on {when}. {reason}{place}')
    return messages
