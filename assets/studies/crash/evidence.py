"""The rivals of the recommended beta, and every model's LRMES against real falls."""

from functools import partial

import numpy as np

from assets.engine.days import Days
from assets.engine.step import Result, daily_asset
from assets.engine.work import Work
from assets.market import market_index, prices, universe, universe_of
from assets.models.reading import model_assets, read_forecasts
from assets.models.user_forecasts import refuse_faulty_forecasts
from assets.project import Project
from assets.studies.crash.srisk import recommended_srisk
from assets.studies.dynamic.settings import DynamicSettings
from srm_core.crash.evidence import evidence_days, forecast_rows, score_results
from srm_core.crash.rivals import DCC_FIT, rival_results
from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.volatility.schedule import refit_rows
from warehouse.models import registry
from warehouse.studies.crash.models import MODELS
from warehouse.studies.crash.tables import CRASH_RIVALS, CRASH_SCORES, RECOMMENDED_SRISK


def _dcc_fits(project: Project) -> Ints:
    return refit_rows(project.calendar.to_numpy(), DCC_FIT.refit)


@daily_asset(
    CRASH_RIVALS,
    history=[prices, market_index],
    settings=["dynamic.crash_threshold"],
    chunk=256,
    fitted_on=_dcc_fits,
)
def crash_rivals(days: Days, work: Work) -> Result:
    return partial(rival_results, *universe(work).up_to(days.rows), _fall(work))


def _evidence_days(project: Project) -> Bools:
    if project.calendar.is_empty():
        return np.zeros(0, np.bool_)
    return evidence_days(project.once(universe_of))


@daily_asset(
    CRASH_SCORES,
    history=[recommended_srisk, crash_rivals],
    find_optional=model_assets([m for m in registry() if m not in MODELS], ["lrmes"]),
    inputs=["forecasts"],
    skip_reason=refuse_faulty_forecasts,
    days=_evidence_days,
    chunk=1_000_000,  # Each chunk scores all history.
)
def crash_scores(days: Days, work: Work) -> Result:
    return partial(score_results, universe(work), days.rows, *work.once(_forecasts), _fall(work))


def _forecasts(work: Work) -> tuple[dict[str, Floats], Floats]:
    """Each model's LRMES, and the institutions' own volatility, on the days that are scored."""
    rows = forecast_rows(universe(work))
    known = Days(work.calendar[rows], rows)
    models = read_forecasts(known, work, registry(), ["lrmes"])()
    lrmes = {model.name: model.lrmes for model in models if model.lrmes is not None}
    cells = [known.dates, work.institutions]
    [own_volatility] = work.arrays(RECOMMENDED_SRISK, known, cells, ["own_volatility"])
    return lrmes, own_volatility


def _fall(work: Work) -> float:
    return -work.settings.of(DynamicSettings).crash_threshold
