"""Each scenario's estimates beside its baseline's."""

from functools import partial

from assets.engine.days import Days, days_set_by
from assets.engine.step import Result, daily_asset
from assets.engine.work import Work
from assets.market import external_index, market_index
from assets.project import Market, Project
from assets.studies.sensitivity.setups import (
    SETTINGS,
    comparisons,
    quotes_of,
    refuse_bad_scenarios,
)
from srm_core.sensitivity.results import Scenarios
from srm_core.sensitivity.scenarios import Comparison
from warehouse.errors import UserError
from warehouse.studies.sensitivity.tables import (
    HINDSIGHT_ESTIMATES,
    SCENARIO_ESTIMATES,
    SCENARIO_TIMINGS,
)

_SETTINGS = [*SETTINGS, "sensitivity.days"]
_DAYS = days_set_by("sensitivity.days")


@daily_asset(
    SCENARIO_ESTIMATES,
    also=[SCENARIO_TIMINGS],
    days=_DAYS,
    chunk=24,
    history=[market_index],
    settings=_SETTINGS,
    version=3,
    skip_reason=refuse_bad_scenarios,
)
def scenario_estimates(days: Days, work: Work) -> Result:
    return work.once(_causal).on(days.rows).results


def _hindsight_markets(project: Project) -> list[Market]:
    """All that the scenarios take from later data: who survives, and the quotes that end gaps."""
    try:
        found = comparisons(project.settings) if len(project.calendar) else []
    except UserError:  # That refuses a run of this study, but must not stop the others.
        return []
    sides = (
        side for _, c in found if isinstance(c, Comparison) for side in (c.baseline, c.changed)
    )
    changes = dict.fromkeys(side.alteration for side in sides if side.prices.looks_ahead)
    return [quotes_of(project).altered(*change) for change in changes]


# A table apart, so that later data outdates only the few scenarios that look ahead.
@daily_asset(
    HINDSIGHT_ESTIMATES,
    days=_DAYS,
    hindsight=_hindsight_markets,
    history=[market_index],
    settings=_SETTINGS,
    version=2,
    skip_reason=refuse_bad_scenarios,
)
def hindsight_estimates(days: Days, work: Work) -> Result:
    return work.once(_looking_ahead).on(days.rows).results


def _scenarios(work: Work, looks_ahead: bool) -> Scenarios:
    possible = [found for _, found in comparisons(work.settings) if isinstance(found, Comparison)]
    chosen = [comparison for comparison in possible if comparison.looks_ahead == looks_ahead]
    return Scenarios(chosen, quotes_of(work), external_index(work))


_causal = partial(_scenarios, looks_ahead=False)
_looking_ahead = partial(_scenarios, looks_ahead=True)
