"""The `[risk_ratios]` section."""

from typing import Self

from pydantic import Field, StrictInt, model_validator

from assets.options import KeysOf, options_from
from assets.sizes import FLOAT, Counts, Size
from assets.study import Study
from srm_core.outcomes.tail_days import MIN_EVENTS
from srm_core.risk_ratios.spec import Confidences, HorizonMethod, Spec
from srm_core.volatility.garch import MIN_OBSERVATIONS
from srm_core.volatility.schedule import Schedule
from warehouse.options import Confidence, Section

_LEVELS = Confidences()


class RiskRatiosSettings(KeysOf[Spec], Section):
    """The study `risk_ratios`."""

    horizon: StrictInt = Field(10, ge=2, le=10_000)
    """The trading days in the longer forecasts. One-day forecasts are always made too."""
    horizon_method: HorizonMethod = HorizonMethod.NEXT_DAYS
    """How forecasts beyond one day are made. "next_days" forecasts the days that follow.
    "overlapping" is the paper's way: it forecasts the next overlapping return, of which all days
    but one are already known."""
    var_confidence: Confidence = _LEVELS.var
    """The confidence level of VaR."""
    es_confidence: Confidence = _LEVELS.es
    """The confidence level of ES."""
    mes_confidence: Confidence = _LEVELS.mes
    """The confidence level of MES and CoES."""
    min_tail_days: StrictInt = Field(MIN_EVENTS, ge=1)
    """The fewest days beyond a model's VaR that give an MES or a CoES."""
    covar_confidence: Confidence = _LEVELS.covar
    """The confidence level of CoVaR and MVaR."""
    portfolio_trials: StrictInt = Field(200, ge=0, le=100_000)
    """Random portfolios drawn each year. The paper has 1,000; 0 skips them."""
    portfolio_size: StrictInt = Field(100, ge=1)
    """How many of the largest institutions the value-weighted and the random portfolios hold."""
    portfolio_refit: Schedule = Schedule.MONTHLY
    """How often the portfolios' GARCH models are refitted, from "daily" to "yearly"."""
    volatility_index: str = "VIX"
    """The state variable that measures volatility. Without it, realised volatility is used."""
    granger_lags: StrictInt = Field(5, ge=1, le=250)
    """Lagged days in the Granger tests."""
    tail_window: StrictInt = Field(250, ge=20, le=100_000)
    """The fewest past days with which the MES backtest can tell a market tail day. A value under 50
    counts as 50."""

    @property
    def spec(self) -> Spec:
        return options_from(self, Spec)

    @property
    def confidences(self) -> Confidences:
        return Confidences(*(getattr(self, f"{name}_confidence") for name in Confidences._fields))

    @model_validator(mode="after")
    def _window_is_enough(self) -> Self:
        overlaps = self.horizon_method == HorizonMethod.OVERLAPPING
        fewest = int(self.window * self.min_coverage) - (self.horizon - 1) * overlaps
        needed = max(MIN_OBSERVATIONS, 2 / self.tail_share)
        if fewest < needed:
            raise ValueError(
                f"window = {self.window} and min_coverage = {self.min_coverage} leave as few as "
                f"{max(fewest, 0)} {'overlapping ' * overlaps}returns, and the models need "
                f"{needed:.0f}. Lengthen the window."
            )
        for name, level in self.confidences._asdict().items():
            if round(1 - level, 12) > self.tail_share:
                raise ValueError(
                    f"{name}_confidence = {level} lies outside the tail that EVT fits. "
                    f"Raise tail_share to {1 - level:g} or more."
                )
        return self


def _size(count: Counts) -> Size:
    trials = count.number("risk_ratios.portfolio_trials")
    forecasts = 100 * count.institutions  # The backtests read a day's forecasts back as rows.
    return Size(
        columns={"model": 6, "confidence": 1, "horizon": 2, "trial": trials},
        memory=FLOAT * count.days * (forecasts + 2 * trials),
    )


STUDY = Study(section=RiskRatiosSettings, size=_size)
