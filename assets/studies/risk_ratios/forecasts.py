"""The six models' daily forecasts."""

from dataclasses import fields
from functools import partial

from assets.engine.days import Days
from assets.engine.step import Result, daily_asset
from assets.engine.work import Work
from assets.market import market_index, models_log_returns, prices, universe
from assets.project import Project
from assets.studies.risk_ratios.settings import RiskRatiosSettings
from srm_core.risk_ratios import results
from srm_core.risk_ratios.options import RiskRatioOptions
from srm_core.risk_ratios.spec import Confidences, Spec
from warehouse.errors import UserError
from warehouse.studies.risk_ratios import tables

SPEC_KEYS = [field.name for field in fields(Spec)]
_CONFIDENCE_KEYS = [f"{name}_confidence" for name in Confidences._fields]


def options_of(work: Work) -> RiskRatioOptions:
    return work.settings.of(RiskRatiosSettings).build()


def keys(*names: str) -> list[str]:
    return [f"risk_ratios.{name}" for name in names]


def _refuse_the_markets_name(project: Project) -> None:
    if tables.INDEX in project.institutions:
        raise UserError(
            f"{project.inputs.source('prices')}: an institution is named {tables.INDEX}, which "
            "the study risk_ratios uses for the market. Rename it."
        )


@daily_asset(
    tables.VAR_FORECASTS,
    also=[
        tables.VAR_EXCLUSIONS,
        tables.GARCH_FITS,
        tables.HILL_FITS,
        tables.SYSTEMIC_FORECASTS,
        tables.COPULA_FITS,
        tables.RISK_RATIOS,
    ],
    history=[prices, market_index],
    settings=keys(*SPEC_KEYS, *_CONFIDENCE_KEYS, "horizon", "horizon_method", "min_tail_days"),
    version=2,
    skip_reason=_refuse_the_markets_name,
    comparable=models_log_returns,
)
def var_forecasts(days: Days, work: Work) -> Result:
    options = options_of(work)
    recent = universe(work).up_to(days.rows, lookback=options.window - 1)
    return partial(results.forecast_results, *recent, options)


def _skip_without_market_caps(project: Project) -> str | None:
    if project.settings.index.weights == "equal":
        return 'Value weights need market caps, and [index] weights = "equal" leaves none.'
    return None


@daily_asset(
    tables.VALUE_PORTFOLIO,
    also=[tables.VALUE_PORTFOLIO_FORECASTS, tables.VALUE_PORTFOLIO_RATIOS],
    history=[prices, market_index],
    settings=keys(
        *SPEC_KEYS, "var_confidence", "es_confidence", "horizon", "horizon_method", "portfolio_size"
    ),
    skip_reason=_skip_without_market_caps,
    chunk=256,
)
def value_portfolio(days: Days, work: Work) -> Result:
    return partial(work.once(_value_portfolio).results, days.rows, options_of(work))


def _value_portfolio(work: Work) -> results.ValuePortfolio:
    return results.ValuePortfolio.of(universe(work), options_of(work).portfolio_size)


def _skip_without_trials(project: Project) -> str | None:
    trials = project.settings.of(RiskRatiosSettings).portfolio_trials
    return None if trials else "portfolio_trials is 0"


@daily_asset(
    tables.PORTFOLIO_RISK_RATIOS,
    history=[prices, market_index],
    settings=[
        *keys(
            *SPEC_KEYS, "var_confidence", "portfolio_trials", "portfolio_size", "portfolio_refit"
        ),
        "simulation.seed",
    ],
    skip_reason=_skip_without_trials,
    chunk=256,
)
def portfolio_risk_ratios(days: Days, work: Work) -> Result:
    known, seed = universe(work).up_to(days.rows), work.settings.simulation.seed
    return partial(results.portfolio_results, *known, options_of(work), seed)
