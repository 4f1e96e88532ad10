"""A project's stored tables, as the studies in `srm_core` read them."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from assets.engine.days import Days
from assets.engine.work import Work
from srm_core.labelled import Axis, Reader
from srm_core.numerics.arrays import Floats
from srm_core.status import Status
from warehouse.frames import to_arrays

_STATUS = pl.Enum([status.name.lower() for status in Status])
"""Its physical values are those of `Status`."""


def reader(work: Work, days: Days | None = None) -> Reader:
    """It reads the asset's upstream on these days, or on all. It cannot be sent to a worker."""
    tables = {table.name: table for step in work.upstream for table in step.tables}
    chosen = days or Days(work.calendar, np.arange(len(work.calendar)))

    def read(name: str, axes: Sequence[Axis], columns: Sequence[str]) -> Floats:
        statuses = [column for column in columns if column.startswith("status")]
        if not statuses:
            return work.arrays(tables[name], chosen, axes, columns)
        rows = work.read(tables[name], chosen, ordered=False)
        coded = rows.with_columns(pl.col(statuses).cast(_STATUS).to_physical())
        return to_arrays(coded, axes, columns)

    return read
