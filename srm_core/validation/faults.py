"""Mistakes in a user's forecasts that would make a verdict on them meaningless, in words."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from srm_core.models.answers import PERCENT
from srm_core.numerics.arrays import Floats, Ints
from srm_core.validation.dating import Dating

_CONVENTION = "A row dated d forecasts the next trading day from data up to the close of d"

NAME_IS_TAKEN = "that name is a built-in model's. Choose another"
FAULTS = {
    Dating.SEES_OUTCOME: "the forecasts move with the next day's returns, which they are meant to "
    f"foresee. {_CONVENTION}. Date each row on the last day of data that it used"
}
"""The datings that are refused."""
DOUBTS = {
    Dating.ON_OUTCOME_DAY: "Its forecasts seem dated on the outcome's day: they react to returns a "
    f"day late, and are scored so. {_CONVENTION}. Move each date back by one trading day.",
    Dating.MAY_SEE_OUTCOME: "Its forecasts may have seen their outcome: they move more with the "
    f"next day's returns than with their own day's. {_CONVENTION}. Check their dates.",
}
"""Those that get a warning."""


def faults(columns: Mapping[str, Floats], institution: Ints, names: Sequence[str]) -> Iterator[str]:
    """Why a model is refused: for percentages, or for the opposite sign.

    Each column is (rows,), with NaN for none. `institution` is each row's place in `names`.
    """
    order = np.argsort(institution, kind="stable")
    for column, values in columns.items():
        if not len(rows := order[~np.isnan(values[order])]):
            continue
        owners, starts = np.unique(institution[rows], return_index=True)
        usual = np.array([np.median(own) for own in np.split(values[rows], starts[1:])])
        if abs(usual[most := np.abs(usual).argmax()]) > PERCENT:
            yield (
                f"{column} seems to be in percent (its median for {names[owners[most]]} is "
                f"{usual[most]:.3g}). Give decimals, such as -0.035 for a loss of 3.5%"
            )
        if (gains := np.count_nonzero(values > 0)) > len(rows) / 2:
            yield (
                f"{column} has the opposite sign ({gains:,} of {len(rows):,} values are "
                "positive). Give returns, so that a loss is negative"
            )
