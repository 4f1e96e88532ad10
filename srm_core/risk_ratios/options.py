"""The options of the study `risk_ratios`."""

from dataclasses import dataclass

from srm_core.options import option
from srm_core.outcomes.tail_days import MIN_EVENTS
from srm_core.risk_ratios.spec import Confidences, HorizonMethod, Spec
from srm_core.volatility.garch import MIN_OBSERVATIONS
from srm_core.volatility.schedule import Schedule

_LEVELS = Confidences()


@dataclass(frozen=True, kw_only=True)
class RiskRatioOptions(Spec):
    horizon: int = option(10, ge=2, le=10_000)
    """The trading days in the longer forecasts. One-day forecasts are always made too."""
    horizon_method: HorizonMethod = option(HorizonMethod.NEXT_DAYS)
    """How forecasts beyond one day are made. "next_days" forecasts the days that follow.
    "overlapping" is the paper's way: it forecasts the next overlapping return, of which all days
    but one are already known."""
    var_confidence: float = option(_LEVELS.var, gt=0.5, lt=1)
    """The confidence level of VaR."""
    es_confidence: float = option(_LEVELS.es, gt=0.5, lt=1)
    """The confidence level of ES."""
    mes_confidence: float = option(_LEVELS.mes, gt=0.5, lt=1)
    """The confidence level of MES and CoES."""
    min_tail_days: int = option(MIN_EVENTS, ge=1)
    """The fewest days beyond a model's VaR that give an MES or a CoES."""
    covar_confidence: float = option(_LEVELS.covar, gt=0.5, lt=1)
    """The confidence level of CoVaR and MVaR."""
    portfolio_trials: int = option(200, ge=0, le=100_000)
    """Random portfolios drawn each year. The paper has 1,000; 0 skips them."""
    portfolio_size: int = option(100, ge=1)
    """How many of the largest institutions the value-weighted and the random portfolios hold."""
    portfolio_refit: Schedule = option(Schedule.MONTHLY)
    """How often the portfolios' GARCH models are refitted, from "daily" to "yearly"."""
    volatility_index: str = option("VIX")
    """The state variable that measures volatility. Without it, realised volatility is used."""
    granger_lags: int = option(5, ge=1, le=250)
    """Lagged days in the Granger tests."""
    tail_window: int = option(250, ge=20, le=100_000)
    """The fewest past days with which the MES backtest can tell a market tail day. A value under 50
    counts as 50."""

    @property
    def confidences(self) -> Confidences:
        return Confidences(*(getattr(self, f"{name}_confidence") for name in Confidences._fields))

    def __post_init__(self) -> None:
        overlaps = self.horizon_method == HorizonMethod.OVERLAPPING
        fewest = int(self.window * self.min_coverage) - (self.horizon - 1 if overlaps else 0)
        needed = max(MIN_OBSERVATIONS, 2 / self.tail_share)
        if fewest < needed:
            raise ValueError(
                f"window = {self.window} and min_coverage = {self.min_coverage} leave as few as "
                f"{max(fewest, 0)} {'overlapping ' if overlaps else ''}returns, and the models "
                f"need {needed:.0f}. Lengthen the window."
            )
        for name, level in self.confidences._asdict().items():
            if round(1 - level, 12) > self.tail_share:
                raise ValueError(
                    f"{name}_confidence = {level} lies outside the tail that EVT fits. "
                    f"Raise tail_share to {1 - level:g} or more."
                )
