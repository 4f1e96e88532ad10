"""The study `common_shock`, which needs nothing but the counterparties."""

from functools import partial

import numpy as np
import polars as pl

from assets.engine.step import Result, Rows, whole_asset
from assets.engine.work import Work
from assets.project import Project
from assets.studies.common_shock.settings import CommonShockSettings
from srm_core.common_shock import Portfolio, loss_distribution
from srm_core.labelled import Labelled
from warehouse.studies.common_shock.tables import (
    COMMON_SHOCK_COUNTERPARTIES,
    COMMON_SHOCK_COVARIANCES,
    COMMON_SHOCK_LOSSES,
    COMMON_SHOCK_PORTFOLIO,
)


def _skip_without_counterparties(project: Project) -> str | None:
    if len(project.inputs.frames["counterparties"]):
        return None
    return (
        f"{project.inputs.source('counterparties')}: there are no counterparties. "
        "Put a file there with the columns name, pd and lgd."
    )


@whole_asset(
    COMMON_SHOCK_PORTFOLIO,
    also=[COMMON_SHOCK_COUNTERPARTIES, COMMON_SHOCK_COVARIANCES, COMMON_SHOCK_LOSSES],
    inputs=["counterparties"],
    settings=["common_shock"],
    skip_reason=_skip_without_counterparties,
)
def common_shock_portfolio(work: Work) -> Result:
    counterparties = work.inputs.frames["counterparties"].sort("name")
    return partial(_rows, counterparties, work.settings.of(CommonShockSettings))


def _rows(counterparties: pl.DataFrame, settings: CommonShockSettings) -> Rows:
    names, levels = counterparties["name"].to_list(), settings.confidences
    pd, lgd = counterparties["pd"].to_numpy(), counterparties["lgd"].to_numpy()
    portfolio = Portfolio(pd, lgd, settings.beta, settings.gamma)
    exact = loss_distribution(portfolio, settings.cells)
    normal_vars = [portfolio.normal_var(level) for level in levels]
    summary = {
        "confidence": levels,
        "expected_loss": portfolio.expected_loss,
        "loss_sd": portfolio.loss_sd,
        "normal_var": normal_vars,
        "exact_var": [exact.value_at_risk(level) for level in levels],
        "exact_es": [exact.expected_shortfall(level) for level in levels],
        "normal_coverage": [exact.probability_at_most(var) for var in normal_vars],
        "error_bound": exact.error_bound,
    }
    exposure = {
        "base_pd": portfolio.base_pd[:, None],
        "mes": np.column_stack([portfolio.mes(level) for level in levels]),
    }
    losses = {
        "loss": exact.losses,
        "probability": exact.probabilities,
        "cumulative": exact.cumulative,
    }
    return {
        COMMON_SHOCK_PORTFOLIO: pl.DataFrame(summary),
        COMMON_SHOCK_COUNTERPARTIES: Labelled([{"name": names}, {"confidence": levels}], exposure),
        COMMON_SHOCK_COVARIANCES: Labelled(
            [{"name": names}, {"other": names}], {"covariance": portfolio.covariance}
        ),
        COMMON_SHOCK_LOSSES: pl.DataFrame(losses),
    }
