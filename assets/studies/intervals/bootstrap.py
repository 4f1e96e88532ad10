"""The study `intervals`: bootstrap intervals for the estimates and their ranks, on month ends."""

from functools import partial

from assets.engine.days import Days, month_ends
from assets.engine.step import Result, daily_asset
from assets.engine.work import Work
from assets.market import market_index, prices, universe
from assets.studies.intervals.settings import IntervalsSettings
from srm_core.intervals.results import interval_results
from warehouse.studies.intervals.tables import INTERVALS

_SIMULATION = ("confidences", "epsilon", "unit_variance", "drift", "seed")


@daily_asset(
    INTERVALS,
    history=[prices, market_index],
    settings=[
        "intervals",
        "estimation",
        "buckets.rank",
        *(f"simulation.{key}" for key in _SIMULATION),
    ],
    version=3,
    days=month_ends,
    chunk=4,
)
def intervals(days: Days, work: Work) -> Result:
    settings, options = work.settings, work.settings.of(IntervalsSettings).build()
    recent = universe(work).up_to(days.rows, lookback=max(options.periods))
    method = settings.estimation.build(), settings.simulation.build(settings.estimation.returns)
    return partial(interval_results, *recent, options, *method, settings.buckets.rank)
