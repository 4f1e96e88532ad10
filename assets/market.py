"""Prices, and the index built from them."""

import numpy as np

from assets.engine.days import Days
from assets.engine.step import Rows, daily_asset
from assets.engine.work import Work
from assets.project import MARKET, Project
from srm_core.labelled import Axis, Labelled
from srm_core.market.index import MarketIndex
from srm_core.market.returns import ReturnKind, price_returns
from srm_core.market.universe import Universe, index_results
from srm_core.numerics.arrays import Floats
from warehouse.errors import UserError
from warehouse.frames import to_arrays
from warehouse.tables.market import CONSTITUENTS, MARKET_INDEX, PRICES


def _lacks_prices(project: Project) -> str | None:
    if len(project.calendar):
        return None
    return (
        f"{project.inputs.source('prices')}: there are no prices. Put a file there with a date "
        "column and a column per institution, or with the columns date, institution and price."
    )


def _lacks_weights(project: Project) -> None:
    inputs, options = project.inputs, project.settings.index
    if options.weights == "market_cap" and np.isnan(project.market.shares).all():
        given = [name for name in ("shares", "market_caps") if len(inputs.frames[name])]
        cause = "there are no share counts or market caps"
        if given:
            cause = f"{inputs.source(given[0])} has nothing for these institutions and dates"
        raise UserError(
            f"{inputs.source('prices')} has prices, but {cause}, so the index has no weights. "
            "Give data/shares.csv or data/market_caps.csv with the same institutions, or set "
            'weights = "equal" under [index] in srm.toml.'
        )
    if options.source == "external" and inputs.frames["index"].is_empty():
        raise UserError(
            f'srm.toml, [index] source = "external": {inputs.source("index")} is missing. '
            "Add it, with the columns date and level."
        )


@daily_asset(PRICES, inputs=[MARKET], skip_reason=_lacks_prices, chunk=4096)
def prices(days: Days, work: Work) -> Rows:
    price = work.market.price[days.rows]
    values = {"price": price, "log_return": work.once(_log_returns)[days.rows]}
    axes: list[Axis] = [{"date": days.dates.to_numpy()}, {"institution": [*work.institutions]}]
    return Labelled(axes, values, keep=price > 0)


@daily_asset(
    MARKET_INDEX,
    also=[CONSTITUENTS],
    deps=[prices],
    inputs=["index"],
    settings=["index"],
    skip_reason=_lacks_weights,
    version=2,
    chunk=4096,
)
def market_index(days: Days, work: Work) -> Rows:
    return index_results(universe(work), days.rows, own_index(work), external_index(work))


def universe(work: Work) -> Universe:
    """For an asset that has `market_index` upstream. Computing it is quicker than reading it."""
    return work.per_run(universe_of, ["index"])


def universe_of(project: Project) -> Universe:
    external = project.once(_external) if project.settings.index.source == "external" else None
    labels = project.calendar.to_numpy(), project.institutions.to_list()
    return Universe.of(*labels, project.market.price, project.once(_index), external)


def external_index(work: Work) -> Floats:
    """The external index's level on each trading day; NaN where it has none."""
    return work.per_run(_external)


def own_index(work: Work) -> MarketIndex:
    """What `market_index` and `constituents` hold, as arrays over all trading days."""
    return work.per_run(_index, ["index"])


def modelled_returns(work: Work) -> tuple[Floats, Floats]:
    """The institutions' and the market's on every trading day: log or simple, as set."""
    return work.per_run(_modelled, ["index", "estimation.returns"])


def models_log_returns(project: Project) -> bool:
    """Whether the main job's models forecast log returns, as those of the studies always do."""
    return project.settings.estimation.returns == ReturnKind.LOG


def _modelled(project: Project) -> tuple[Floats, Floats]:
    return project.once(universe_of).returns(project.settings.estimation.returns)


def _external(project: Project) -> Floats:
    level: Floats = to_arrays(project.inputs.frames["index"], [project.calendar], ["level"])[0]
    return level


def _log_returns(work: Work) -> Floats:
    return price_returns(work.market.price)


def _index(project: Project) -> MarketIndex:
    return project.market.index(project.settings.index.build())
