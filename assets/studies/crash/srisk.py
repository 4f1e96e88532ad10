"""The recommended SRISK, its totals and its scenarios."""

from functools import partial

import numpy as np
import polars as pl

from assets.engine.days import Days
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.market import external_index, market_index, own_index, prices, universe
from assets.project import Project
from assets.studies.crash.settings import CrashSettings
from assets.studies.dynamic.liabilities import (
    LIABILITY_INPUTS,
    LIABILITY_SETTINGS,
    published_liabilities,
)
from assets.studies.dynamic.settings import DynamicSettings
from srm_core.crash.results import CrashStudy, CrashTask, with_eves
from srm_core.crash.srisk import Crash, counted_liabilities
from srm_core.crash.what_if import firms_after
from srm_core.market.returns import price_returns
from srm_core.numerics.arrays import Ints
from warehouse.currency import base_currency
from warehouse.errors import UserError
from warehouse.report.money import UNIT_SIZES
from warehouse.studies.crash.tables import CRASH_TOTALS, RECOMMENDED_SRISK, SCENARIO_SHORTFALLS


def _refuse_unknown_institutions(project: Project) -> None:
    for scenario in project.settings.of(CrashSettings).scenarios if len(project.calendar) else ():
        try:
            firms_after(scenario.what_if(), project.institutions.to_list())
        except ValueError as fault:
            place = f'srm.toml, [[crash.scenarios]] name = "{scenario.name}"'
            raise UserError(f"{place}: {fault}.") from None


@daily_asset(
    RECOMMENDED_SRISK,
    also=[CRASH_TOTALS, SCENARIO_SHORTFALLS],
    history=[prices, market_index],
    inputs=[*LIABILITY_INPUTS, "separate_accounts", "institutions", "market_caps"],
    settings=[
        "crash",
        "dynamic.crash_threshold",
        "dynamic.crash_horizon",
        "dynamic.capital_ratio",
        *LIABILITY_SETTINGS,
        "input.base_currency",
        "input.amounts_in",
        "input.index_name",  # Only text reads it, but a change must be published.
    ],
    skip_reason=_refuse_unknown_institutions,
    chunk=2048,
)
def recommended_srisk(days: Days, work: Work) -> Result:
    rows = with_eves(days.rows)
    needed = Days(work.calendar[rows], rows)
    liabilities, reported = published_liabilities(needed, work)
    separate_accounts, _ = published_liabilities(needed, work, "separate_accounts")
    share = work.settings.of(CrashSettings).separate_accounts_share
    counted = counted_liabilities(liabilities, separate_accounts, share)
    return partial(_results, work.once(_study).days(rows, counted, reported), days.rows)


def _results(days: CrashTask, rows: Ints) -> Rows:
    results = dict(days.results(rows))
    results[RECOMMENDED_SRISK.name] = results.pop("recommended_srisk")  # That name is the view's.
    return results


def _study(work: Work) -> CrashStudy:
    shared, market = work.settings.of(DynamicSettings), universe(work)
    about = pl.DataFrame(work.institutions).join(
        work.inputs.frames["institutions"], "institution", "left", maintain_order="left"
    )
    other_market = own_index(work).log_return
    if not market.is_external:
        other_market = price_returns(external_index(work))
    crash = Crash(
        fall=-shared.crash_threshold,
        days=shared.crash_horizon,
        capital_ratio=shared.capital_ratio,
        currency=base_currency(work.inputs, work.settings.input),
        unit_size=_unit_size(work),
    )
    return CrashStudy(
        universe=market,
        crash=crash,
        own_ratios=about["capital_ratio"].to_numpy(),
        countries=about["country"].to_list(),
        other_market=other_market,
        scenarios={s.name: s.what_if() for s in work.settings.of(CrashSettings).scenarios},
    )


def _unit_size(work: Work) -> float:
    """Prices times share counts are in units. A file of market caps may be in any."""
    usual = 1.0 if work.inputs.frames["market_caps"].is_empty() else np.nan
    return UNIT_SIZES.get(work.settings.input.amounts_in, usual)
