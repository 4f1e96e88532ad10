"""The `[validation]` section."""

from typing import Literal, Self

from pydantic import Field, StrictInt, model_validator

from assets.study import Study
from srm_core.dynamic import FitOptions, Refit
from srm_core.validation.evidence import EvidenceOptions
from srm_core.validation.recommended import ModelOptions
from srm_core.validation.referee import FIT
from srm_core.volatility.garch import MIN_OBSERVATIONS
from srm_core.volatility.schedule import Schedule
from warehouse.options import Choices, Section

_EVIDENCE = EvidenceOptions()


class ValidationSettings(Section):
    """The study `validation`: a recommended figure, and every model tested against outcomes."""

    recommended: Choices[Literal["fhs", "beta"]] = ("fhs", "beta")
    """The models whose plain average is the recommended MES. Its VaR and CoVaR are `fhs`'s."""
    window: StrictInt = Field(FIT.window or 0, ge=MIN_OBSERVATIONS)
    """The most trading days to which `fhs` and the referee are fitted."""
    min_observations: StrictInt = Field(FIT.min_observations, ge=MIN_OBSERVATIONS)
    """The fewest on which both an institution and the market need a return."""
    refit: Schedule = Schedule.MONTHLY
    """How often they are refitted: "daily", "weekly", "monthly", "quarterly" or "yearly"."""
    beta_period: StrictInt = Field(ModelOptions.beta_period, ge=5, le=100_000)
    """The centre of mass of `beta`'s exponential weights, in trading days."""
    interval: float = Field(0.95, gt=0, lt=1)
    """The nominal coverage of intervals."""

    significance: float = Field(_EVIDENCE.significance, gt=0, lt=0.5)
    """The level at which a test rejects a model."""
    min_tail_days: StrictInt = Field(_EVIDENCE.min_tail_days, ge=10)
    """With fewer of the market's tail days, MES is not tested."""
    replicates: StrictInt = Field(_EVIDENCE.replicates, ge=100, le=100_000)
    """Resamples behind the model confidence set. They follow `seed` under [simulation]."""

    drawdowns: StrictInt = Field(3, ge=0, le=100)
    """How many of the market's deepest falls serve as episodes, if data/episodes names none."""
    drawdown_days: StrictInt = Field(500, ge=1, le=5000)
    """The most trading days from such a fall's peak to its trough."""
    min_drawdown: float = Field(0.2, gt=0, lt=1)
    """The least share of its level that the market loses in one."""

    def model_options(self) -> ModelOptions:
        fit = FitOptions(
            refit=Refit(self.refit.value),
            window=self.window,
            min_observations=self.min_observations,
        )
        return ModelOptions(recommended=self.recommended, fit=fit, beta_period=self.beta_period)

    def evidence_options(self, seed: int) -> EvidenceOptions:
        return EvidenceOptions(
            significance=self.significance,
            min_tail_days=self.min_tail_days,
            replicates=self.replicates,
            seed=seed,
        )

    @model_validator(mode="after")
    def _can_give_results(self) -> Self:
        if self.window < self.min_observations:
            raise ValueError(
                f"window = {self.window} is shorter than min_observations = {self.min_observations}"
            )
        return self


STUDY = Study(section=ValidationSettings, on_by_default=True)
