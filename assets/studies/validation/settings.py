"""The `[validation]` section."""

from typing import Self

from pydantic import Field, StrictInt, model_validator

from assets.options import KeysOf, options_from
from assets.sizes import FLOAT, Amount, Counts, Size
from assets.study import Study
from srm_core.dynamic import FitOptions, Refit
from srm_core.validation.evidence import EvidenceOptions
from srm_core.validation.recommended import ModelOptions
from srm_core.validation.referee import FIT
from srm_core.volatility.garch import MIN_OBSERVATIONS
from srm_core.volatility.schedule import Schedule
from warehouse.options import Section


class ValidationSettings(KeysOf[EvidenceOptions], KeysOf[ModelOptions], Section):
    """The study `validation`: a recommended figure, and every model tested against outcomes."""

    window: StrictInt = Field(FIT.window or 0, ge=MIN_OBSERVATIONS)
    """The most trading days to which `fhs`, and the model that tells the market's tail days, are
    fitted."""
    min_observations: StrictInt = Field(FIT.min_observations, ge=MIN_OBSERVATIONS)
    """The fewest days in a fit's window on which both an institution and the market need a
    return."""
    refit: Schedule = Schedule.MONTHLY
    """How often `fhs`, and the model that tells the market's tail days, are fitted again: "daily",
    "weekly", "monthly", "quarterly" or "yearly"."""
    interval: float = Field(0.95, gt=0, lt=1)
    """The nominal coverage of the intervals around the recommended figure and the rank
    correlations."""

    drawdowns: StrictInt = Field(3, ge=0, le=100)
    """How many of the market's deepest falls serve as episodes, if data/episodes names none."""
    drawdown_days: StrictInt = Field(500, ge=1, le=5000)
    """The most trading days from peak to trough in a fall that serves as an episode."""
    min_drawdown: float = Field(0.2, gt=0, lt=1)
    """The least share of its level that the market must lose for a fall to serve as an episode."""

    def model_options(self) -> ModelOptions:
        fit = FitOptions(
            refit=Refit(self.refit.value),
            window=self.window,
            min_observations=self.min_observations,
        )
        return options_from(self, ModelOptions, fit=fit)

    def evidence_options(self, seed: int) -> EvidenceOptions:
        return options_from(self, EvidenceOptions, seed=seed)

    @model_validator(mode="after")
    def _can_give_results(self) -> Self:
        if self.window < self.min_observations:
            raise ValueError(
                f"window = {self.window} is shorter than min_observations = {self.min_observations}"
            )
        return self


def _size(count: Counts) -> Size:
    own = count.distinct("forecasts", "model", "models", usual=2)
    own += Amount.of(len(count.setting("models")), 2, "srm.toml, [[models]]", "models")
    built_in, levels = 7, count.listed("simulation", "confidences")
    variants = count.listed("grid", "dependences", "distributions", "window_types", "periods")
    episodes = count.rows("episodes", usual=10) + count.number("validation.drawdowns")
    # The scores by institution hold three measures of every forecast, with their losses.
    forecasts = 9 * (own + built_in) * levels * count.days * count.institutions
    resamples = count.number("validation.replicates") * (variants + own + count.days * 0.1)
    return Size(
        columns={"model": variants + own + built_in, "sample": own + 1, "episode": episodes},
        variants=own + episodes,
        memory=FLOAT * (forecasts + resamples),
    )


STUDY = Study(section=ValidationSettings, on_by_default=True, size=_size)
