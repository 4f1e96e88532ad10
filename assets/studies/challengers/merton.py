"""Each bank's distance to default, from its market cap and its published liabilities."""

from functools import partial

import numpy as np
import polars as pl

from assets.engine.days import Days, every_day, month_ends
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.market import log_returns, own_index, prices
from assets.project import Project
from assets.reasons import with_reasons
from assets.studies.challengers.settings import ChallengersSettings
from assets.studies.dynamic.liabilities import (
    LIABILITY_INPUTS,
    LIABILITY_SETTINGS,
    published_liabilities,
)
from srm_core.challengers.merton import annual_volatility, merton
from srm_core.estimation.parameters import eligibility
from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.status import Status, explained
from warehouse.frames import to_frame
from warehouse.studies.challengers.tables import DISTANCE_TO_DEFAULT


def _lacks_balance_sheets(project: Project) -> str | None:
    if project.inputs.frames["liabilities"].is_empty() or np.isnan(project.market.shares).all():
        return "Distance to default needs data/liabilities, and share counts or market caps."
    if project.settings.index.weights == "equal":
        return 'Distance to default needs market caps, and [index] weights = "equal" leaves none.'
    return None


def _days(project: Project) -> Bools:
    daily = project.settings.of(ChallengersSettings).merton.days == "all"
    return every_day(project) if daily else month_ends(project)


# Not downstream of `market_index`, which refuses a project without share counts: the other cases
# must run there.
@daily_asset(
    DISTANCE_TO_DEFAULT,
    history=[prices],
    inputs=LIABILITY_INPUTS,
    settings=["challengers.merton", "index", "estimation.min_coverage", *LIABILITY_SETTINGS],
    skip_reason=_lacks_balance_sheets,
    days=_days,
    chunk=1024,
)
def distance_to_default(days: Days, work: Work) -> Result:
    window, index = work.settings.of(ChallengersSettings).merton.window, own_index(work)
    listed = ~np.isnan(index.weight[days.rows])
    status, volatility = np.zeros(listed.shape, np.int64), np.full(listed.shape, np.nan)
    for i, row in enumerate(days.rows):
        recent = log_returns(work)[max(row + 1 - window, 0) : row + 1]
        status[i] = eligibility(recent, window, listed[i], work.settings.estimation.min_coverage)
        usable = status[i] == Status.OK
        volatility[i, usable] = annual_volatility(recent[:, usable])
    figures = volatility, index.market_cap[days.rows], *published_liabilities(days, work)
    return partial(_rows, [days.dates, work.institutions], status, *figures)


def _rows(
    axes: list[pl.Series],
    status: Ints,
    volatility: Floats,
    market_cap: Floats,
    liabilities: Floats,
    reported: Floats,
) -> Rows:
    equity = np.where(market_cap > 0, market_cap, np.nan)
    found = merton(equity, liabilities, volatility)
    status = explained(equity, status, Status.NO_MARKET_CAP)
    status = explained(liabilities, status, Status.NO_LIABILITIES)
    columns = found._asdict() | {
        "equity_volatility": volatility,
        "market_cap": equity,
        "liabilities": liabilities,
        "liabilities_date": reported,
        "status": explained(found.distance, status, Status.NO_CONVERGENCE),
    }
    return with_reasons(to_frame(axes, columns, status != Status.LEFT_MARKET)).with_columns(
        pl.col("liabilities_date").fill_nan(None).cast(pl.Int32).cast(pl.Date)
    )
