"""Each bank's distance to default, from its market cap and its published liabilities."""

import numpy as np

from srm_core.challengers.merton import annual_volatility, merton
from srm_core.estimation.parameters import eligibility
from srm_core.labelled import Labelled, Results, as_dates, reasons
from srm_core.market.universe import Universe
from srm_core.numerics.arrays import Floats, Ints
from srm_core.status import Status, explained

WINDOW = 250
"""The trading days behind the equity's volatility, by default."""


def distance_results(
    universe: Universe, rows: Ints, known: Floats, window: int, min_coverage: float
) -> Results:
    """`known` has the liabilities and their dates, as from `Dated.known`."""
    (liabilities, reported), listed, cap = known, universe.listed[rows], universe.market_cap[rows]
    status, volatility = np.zeros(listed.shape, np.int64), np.full(listed.shape, np.nan)
    for i, row in enumerate(rows):
        recent = universe.log_returns[max(row + 1 - window, 0) : row + 1]
        status[i] = eligibility(recent, window, listed[i], min_coverage)
        usable = status[i] == Status.OK
        volatility[i, usable] = annual_volatility(recent[:, usable])
    equity = np.where(cap > 0, cap, np.nan)
    found = merton(equity, liabilities, volatility)
    status = explained(equity, status, Status.NO_MARKET_CAP)
    status = explained(liabilities, status, Status.NO_LIABILITIES)
    columns = found._asdict() | {
        "equity_volatility": volatility,
        "market_cap": equity,
        "liabilities": liabilities,
        "liabilities_date": as_dates(reported),
        "status": reasons(explained(found.distance, status, Status.NO_CONVERGENCE)),
    }
    kept = status != Status.LEFT_MARKET
    return {"distance_to_default": Labelled(universe.axes(rows), columns, kept)}
