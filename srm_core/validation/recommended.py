"""The recommended figures, from returns alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from srm_core.dynamic.schedule import FitOptions, spells
from srm_core.market.returns import frozen_prices
from srm_core.numerics.arrays import Floats, Ints
from srm_core.options import option
from srm_core.validation.beta import exponential_betas
from srm_core.validation.precision import model_average
from srm_core.validation.reactive import Reactive, reactive_forecasts
from srm_core.validation.referee import FIT, Referee
from srm_core.validation.robust import tamed


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    recommended: tuple[Literal["fhs", "beta"], ...] = option(("fhs", "beta"))
    """The models whose plain average is the recommended MES. The recommended VaR and CoVaR are
    always those of `fhs`."""
    fit: FitOptions = FIT
    beta_period: int = option(125, ge=5, le=100_000)
    """The centre of mass of the exponential weights of the model `beta`, in trading days."""


def recommend(
    returns: Floats,
    market: Floats,
    dates: ArrayLike,
    rows: Ints,
    confidences: Sequence[float],
    options: ModelOptions,
) -> tuple[dict[str, NDArray[Any]], Referee]:
    """The figures and the referee at the close of these ascending `rows` of all history.

    Each figure is (confidences, rows, institutions): the fields of `Reactive`, the recommended
    `mes` with its `mes_error`, `beta`, and the `status` of `fhs`'s MES.
    """
    returns = tamed(returns, market)
    usable = np.where(frozen_prices(returns, options.fit.frozen_days), np.nan, returns)
    betas = exponential_betas(usable, market, options.beta_period)
    parts, referees, status = zip(
        *(
            reactive_forecasts(spell, usable, market, betas, confidences)
            for spell in spells(returns, market, dates, rows, options.fit)
        ),
        strict=True,
    )
    figures = Reactive(*np.concatenate(parts, axis=2))._asdict()
    figures["mes"], figures["mes_error"] = model_average(
        *(
            np.array([figures[f"{name}_{part}"] for name in options.recommended])
            for part in ("mes", "error")
        )
    )
    figures["beta"] = np.where(np.isnan(figures["volatility"]), np.nan, betas.beta[rows])
    figures["status"] = np.concatenate(status, axis=1)
    return figures, Referee(*np.concatenate(referees, axis=2))
