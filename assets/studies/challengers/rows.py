"""What the cases share: the bootstrap's plan, and its results as rows."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from assets.engine.work import Work
from assets.studies.challengers.settings import ChallengersSettings
from srm_core.challengers.bootstrap import FitError, Plan, Refits
from srm_core.challengers.summary import Comparison
from warehouse.frames import table_rows
from warehouse.schema import Table
from warehouse.studies.challengers.tables import DeviationTables

Row = dict[str, Any]
SETTINGS = ("simulation.seed", "challengers.replicates")


def bootstrap_plan(work: Work, label: str) -> Plan:
    """Resamples run on the project's workers, with progress under `label`."""
    settings = work.settings
    mapper = partial(work.map, label=label)
    return Plan(settings.of(ChallengersSettings).replicates, settings.simulation.seed, mapper)


def outcome(result: Refits | FitError) -> Row:
    """A model's status, and its failed refits."""
    if isinstance(result, FitError):
        return {"status": result.reason, "detail": f"{result}."}
    counts = ", ".join(f"{reason}: {count}" for reason, count in sorted(result.failures.items()))
    return {"status": "ok", "failed": sum(result.failures.values()), "failures": counts or None}


def frame(table: Table, rows: Iterable[Row]) -> pl.DataFrame:
    """A column that a row leaves out is NULL, and so is a figure that has overflowed."""
    return table_rows(table, rows).with_columns(pl.col(pl.Float64).replace([np.inf, -np.inf], None))


def deviation_frames(
    tables: DeviationTables, comparisons: list[tuple[Row, Comparison]]
) -> dict[Table, pl.DataFrame]:
    """The summaries and the replicates of these comparisons, each given with its key."""
    if not comparisons:
        return {}
    summaries = frame(tables.summaries, (key | result.columns() for key, result in comparisons))
    deviations = np.array([result.deviations for _, result in comparisons])
    keys = summaries.select(column.name for column in tables.summaries.key)
    numbers = pl.DataFrame({"replicate": range(1, deviations.shape[1] + 1)})
    replicates = keys.join(numbers, how="cross", maintain_order="left_right")
    return {
        tables.summaries: summaries,
        tables.replicates: replicates.with_columns(deviation=deviations.ravel()),
    }
