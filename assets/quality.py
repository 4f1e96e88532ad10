"""Flags on the input data."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from assets.engine.step import Rows, whole_asset
from assets.engine.work import Work
from assets.project import MARKET, Project, quoted_days, read_market
from srm_core.labelled import Axis, Labelled
from srm_core.market.quoting import Attendance, Timing, index_timing, timing
from srm_core.numerics.arrays import Floats
from srm_core.rows import to_rows
from warehouse.frames import to_arrays
from warehouse.judging.quality import INPUTS_CHECKED, find_flags
from warehouse.tables.quality import DATA_QUALITY, EXTERNAL_INDEX


def _lacks_prices(project: Project) -> str | None:
    return None if len(project.calendar) else "There are no prices to check."


@whole_asset(
    DATA_QUALITY,
    inputs=[*INPUTS_CHECKED, MARKET, "index"],
    settings=["input.thin_days", "index.source"],
    version=3,
    skip_reason=_lacks_prices,
)
def data_quality(work: Work) -> Rows:
    days = quoted_days(work.inputs.frames["prices"])
    names, market = work.institutions, work.market
    if folded := len(days) > len(work.calendar):
        market = read_market(work.inputs, work.settings.input, days, names)
    present = market.attendance()
    cells: list[Axis] = [{"date": days.to_numpy()}, {"institution": names.to_list()}]
    thin = to_rows(Labelled(cells, {}, keep=present.thin[:, None] & (market.price > 0)))
    thin = thin.join(_thin_days(days, present, folded), "date")
    returns = _one_day_returns(market.price[~present.thin])
    shifted = list(_out_of_step(names.to_list(), timing(returns), "other institutions"))
    if work.settings.index.source == "external":
        [level] = to_arrays(work.inputs.frames["index"], [days.filter(~present.thin)], ["level"])
        found = index_timing(_one_day_returns(level), returns)
        shifted += list(_out_of_step([EXTERNAL_INDEX] * 2, found, "the institutions"))[:1]

    flags = find_flags(work.inputs.frames)
    rows = pl.concat([flags, thin, pl.DataFrame(shifted, flags.schema, orient="row")])
    return rows.sort("institution", "date", "flag")


def _thin_days(days: pl.Series, present: Attendance, folded: bool) -> pl.DataFrame:
    outcome = (
        "it is folded into the next trading day"
        if folded
        else 'thin_days = "fold" under [input] folds such a day into the next'
    )
    details = [
        f"this day has a price for only {quoted} of {members} institutions"
        + ("" if np.isnan(share) else f", with {share:.0%} of the market cap")
        + f"; {outcome}"
        for quoted, members, share in zip(*(part[present.thin] for part in present), strict=True)
    ]
    rows = days.filter(present.thin).to_frame()
    return rows.with_columns(flag=pl.lit("thin_day"), detail=pl.Series(details, dtype=pl.String))


def _one_day_returns(prices: Floats) -> Floats:
    """None spans a gap, which would pass for a lag."""
    return np.diff(np.log(np.where(prices > 0, prices, np.nan)), axis=0)


def _out_of_step(
    names: list[str], found: Timing, others: str
) -> Iterator[tuple[None, str, str, str]]:
    for i in np.flatnonzero(found.out_of_step):
        when, cause = ("after", "later")
        if found.follows[i]:
            when, cause = ("before", "earlier, or trades seldom")
        detail = (
            f"closes are not synchronous, so its correlations are too low. That with {others} is "
            f"{found.same_day[i]:.2f} on the same day, and a further {found.other_day[i]:.2f} with "
            f"their day {when}, as if it closes {cause}"
        )
        yield None, names[i], "non_synchronous", detail
