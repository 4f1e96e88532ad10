"""Ranks by size, MES and ΔCoVaR, the combined score, and supervisory overrides."""

import difflib

from assets.engine.days import Days
from assets.engine.step import Result, Rows, daily_asset, whole_asset
from assets.engine.work import Work
from assets.market import market_index, universe
from assets.model_risk import model_risk
from assets.project import Project
from assets.reading import reader
from assets.studies.sensitivity.settings import SensitivitySettings
from srm_core.sensitivity.results import ranking_results
from warehouse.errors import UserError
from warehouse.frames import table_rows
from warehouse.studies.sensitivity.tables import BUCKET_OVERRIDES, RANKINGS


@daily_asset(
    RANKINGS,
    deps=[model_risk, market_index],
    settings=["sensitivity.score", "buckets"],
    version=2,
    chunk=1024,
)
def rankings(days: Days, work: Work) -> Result:
    levels, buckets = work.settings.simulation.confidences, work.settings.buckets
    rules = work.settings.of(SensitivitySettings).score.build(), buckets.count, buckets.rank
    return ranking_results(reader(work, days), universe(work), days.rows, levels, *rules)


def _refuse_bad_overrides(project: Project) -> None:
    names, count = project.institutions.to_list(), project.settings.buckets.count
    for override in project.settings.of(SensitivitySettings).overrides:
        place = f'srm.toml, override of "{override.institution}"'
        if override.institution not in names:
            close = difflib.get_close_matches(override.institution, names, n=1)
            hint = f" Did you mean {close[0]}?" if close else ""
            raise UserError(f"{place}: no institution of that name has prices.{hint}")
        if override.bucket >= count:
            raise UserError(f"{place}: buckets run from 0 to {count - 1}, not {override.bucket}.")


@whole_asset(
    BUCKET_OVERRIDES, settings=["sensitivity.overrides"], skip_reason=_refuse_bad_overrides
)
def bucket_overrides(work: Work) -> Rows:
    overrides = enumerate(work.settings.of(SensitivitySettings).overrides, start=1)
    return table_rows(BUCKET_OVERRIDES, ({"override": n, **dict(own)} for n, own in overrides))
