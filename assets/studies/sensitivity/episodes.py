"""The self-built index against survivors only and against an external index, over episodes."""

from datetime import date

import numpy as np
import polars as pl

from assets.engine.step import Rows, whole_asset
from assets.engine.work import Work
from assets.market import external_index, market_index, own_index
from assets.studies.sensitivity.setups import quotes_of
from srm_core.numerics.arrays import Floats
from srm_core.sensitivity.scenarios import PriceChanges
from warehouse.frames import table_rows
from warehouse.studies.sensitivity.tables import EPISODE_RETURNS


@whole_asset(EPISODE_RETURNS, deps=[market_index], inputs=["episodes"])
def episode_returns(work: Work) -> Rows:
    options, days = work.settings.index.build(), work.calendar
    survivors = quotes_of(work).altered(PriceChanges(survivors_only=True), options.max_gap, 0)
    index = survivors.index(options)
    levels = [
        own_index(work).level,
        np.where((index.weight > 0).any(axis=1), index.level, np.nan),
        _recent(external_index(work)),
    ]
    rows = []
    for name, (start, end) in _episodes(work).items():
        # An episode's first day counts, so it is measured from the close before.
        first, last = max(int((days < start).sum()) - 1, 0), int((days <= end).sum()) - 1
        if last > first:
            growth = [float(level[last] / level[first] - 1) for level in levels]
            rows.append((name, days[first], days[last], *growth))
    return table_rows(EPISODE_RETURNS, rows)


def _episodes(work: Work) -> dict[str, tuple[date, date]]:
    given = work.inputs.frames["episodes"].select("name", "start", "end")
    episodes = {name: (start, end) for name, start, end in given.iter_rows()} or {
        str(year): (date(year, 1, 1), date(year, 12, 31))
        for year in work.calendar.dt.year().unique()
    }
    episodes.setdefault("Whole history", (date.min, date.max))
    quoted = np.flatnonzero(~np.isnan(external_index(work)))
    if len(quoted) > 1 and (quoted[0], quoted[-1]) != (0, len(work.calendar) - 1):
        overlap = work.calendar[int(quoted[0]) + 1], work.calendar[int(quoted[-1])]
        episodes.setdefault("History shared with the external index", overlap)
    return episodes


def _recent(level: Floats) -> Floats:
    """Carry a level over another market's holidays, but not past the end of its history."""
    return pl.Series(level).fill_nan(None).forward_fill(5).to_numpy()
