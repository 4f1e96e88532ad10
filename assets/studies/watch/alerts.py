"""The watch list, its alerts and its record."""

import numpy as np

from assets.engine.days import Days
from assets.engine.step import Rows, daily_asset
from assets.engine.work import Work
from assets.judging import findings_of
from assets.market import universe
from assets.options import options_from
from assets.studies.crash.srisk import recommended_srisk
from assets.studies.dynamic.settings import DynamicSettings
from assets.studies.watch.settings import WatchSettings
from srm_core.watch.doubts import doubts_of
from srm_core.watch.options import WatchOptions
from srm_core.watch.results import Watch
from warehouse.studies.crash.tables import RECOMMENDED_SRISK
from warehouse.studies.watch.tables import ALERTS, HALVINGS, WATCH_LIST, WATCH_RECORD

_JUDGED_WITH = ["input.base_currency", "input.thin_days", "index.max_gap"]


@daily_asset(
    ALERTS,
    also=[WATCH_LIST, HALVINGS, WATCH_RECORD],
    history=[recommended_srisk],
    inputs=["shares"],
    settings=["watch", "checks.confirmed", *_JUDGED_WITH],
    chunk=8192,
)
def alerts(days: Days, work: Work) -> Rows:
    return work.once(_watch).results(days.rows)


def _watch(work: Work) -> Watch:
    """Over all days, as a condition may have begun at any time. No day rests on a later one."""
    market, every_day = universe(work), Days(work.calendar, np.arange(len(work.calendar)))
    cells = [work.calendar, work.institutions]
    shortfall, debts = work.arrays(
        RECOMMENDED_SRISK, every_day, cells, ["shortfall", "liabilities"]
    )
    lag = work.settings.of(DynamicSettings).publication_lag
    real = {(value.institution, value.date) for value in work.settings.checks.confirmed}
    found = [f for f in work.per_run(findings_of, _JUDGED_WITH) if (f.name, f.first) not in real]
    doubts = doubts_of(found, market, lag)
    options = options_from(work.settings.of(WatchSettings), WatchOptions)
    return Watch(market, shortfall, debts, doubts, options)
