"""Each bank's distance to default, from its market cap and its published liabilities."""

from functools import partial

import numpy as np

from assets.engine.days import Days, days_set_by
from assets.engine.step import Result, daily_asset
from assets.engine.work import Work
from assets.market import prices, universe
from assets.project import Project
from assets.studies.challengers.settings import ChallengersSettings
from assets.studies.dynamic.liabilities import (
    LIABILITY_INPUTS,
    LIABILITY_SETTINGS,
    published_liabilities,
)
from srm_core.challengers.distance import distance_results
from warehouse.studies.challengers.tables import DISTANCE_TO_DEFAULT


def _skip_without_balance_sheets(project: Project) -> str | None:
    if project.inputs.frames["liabilities"].is_empty() or np.isnan(project.market.shares).all():
        return "Distance to default needs data/liabilities, and share counts or market caps."
    if project.settings.index.weights == "equal":
        return 'Distance to default needs market caps, and [index] weights = "equal" leaves none.'
    return None


# Not downstream of `market_index`, which refuses a project without share counts: the other cases
# must run there.
@daily_asset(
    DISTANCE_TO_DEFAULT,
    history=[prices],
    inputs=LIABILITY_INPUTS,
    settings=["challengers.merton", "index", "estimation.min_coverage", *LIABILITY_SETTINGS],
    skip_reason=_skip_without_balance_sheets,
    days=days_set_by("challengers.merton.days"),
    chunk=1024,
)
def distance_to_default(days: Days, work: Work) -> Result:
    window = work.settings.of(ChallengersSettings).merton.window
    recent, known = universe(work).up_to(days.rows, window), published_liabilities(days, work)
    return partial(distance_results, *recent, known, window, work.settings.estimation.min_coverage)
