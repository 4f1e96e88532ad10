"""State variables on the trading calendar."""

from assets.engine.work import Work
from assets.project import dated
from srm_core.numerics.arrays import Floats


def state_variables(work: Work, max_age: int | None = None) -> dict[str, Floats]:
    """Each variable's last known value on every trading day, in name order.

    NaN before its first, and where the last is more than `max_age` calendar days old. For an asset
    that has `state_variables` in its `inputs`.
    """
    rows = work.inputs.frames["state_variables"]
    names = rows["variable"].unique().sort()
    values, _ = dated(rows, "value", names).known(work.calendar.to_numpy(), len(names), 0, max_age)
    return dict(zip(names, values.T, strict=True))
