"""State variables on the trading calendar."""

import numpy as np

from assets.engine.work import Work
from srm_core.numerics.arrays import Floats


def state_variables(work: Work, max_age: int | None = None) -> dict[str, Floats]:
    """Each variable's last known value on every trading day, in name order.

    NaN before its first, and where the last is more than `max_age` calendar days old. For an asset
    that has `state_variables` in its `inputs`.
    """
    rows, days = work.inputs.frames["state_variables"], work.calendar.to_frame()
    tolerance = None if max_age is None else f"{max_age}d"
    known = {
        name: days.join_asof(
            rows.filter(variable=name).sort("date"), on="date", tolerance=tolerance
        )
        for name in sorted(rows["variable"].unique())
    }
    return {name: frame["value"].to_numpy().astype(np.float64) for name, frame in known.items()}
