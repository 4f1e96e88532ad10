"""The `[challengers]` section, with one below it for each case."""

from datetime import date
from typing import Literal, Self

from pydantic import (
    Field,
    StrictInt,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from assets.sizes import FLOAT, Amount, Counts, Size
from assets.study import Study
from srm_core.challengers import distance
from srm_core.challengers.stress import LOG_AGE
from warehouse.options import Confidence, Section


class CreditModel(Section):
    """The columns of `data/obligors` that a champion and its challengers use."""

    default: str = "default"
    """The column that marks a default: 1 or 0, true or false, yes or no."""

    predictors: tuple[str, ...] = ()
    """The columns on which the champion regresses; text is taken as categories. The case runs only
    if some are named."""

    added: tuple[str, ...] = ()
    """The columns that the omitted-variable challenger adds."""

    interactions: Literal["auto"] | tuple[tuple[str, str], ...] = "auto"

    missing: Literal["median", "indicator", "drop"] = "median"
    """What becomes of a blank number: the column's median; the median and a 0/1 column that marks
    it; or its row is dropped from every model. Unless dropped, blank text is a category."""

    @property
    def champion(self) -> tuple[str, ...]:
        """The champion's variables."""
        return self.predictors

    @property
    def variables(self) -> tuple[str, ...]:
        """Every column that some model regresses on."""
        return self.predictors + self.added

    @field_validator("interactions", mode="wrap")
    @classmethod
    def _are_pairs(cls, value: object, validate: ValidatorFunctionWrapHandler) -> object:
        try:
            return validate(value)
        except ValidationError:
            raise ValueError('it should be "auto" or a list of pairs, as [["a", "b"]]') from None

    @model_validator(mode="after")
    def _each_column_has_one_role(self) -> Self:
        named = (self.default, *self.champion, *self.added)
        if twice := [name for name in named if named.count(name) > 1]:
            raise ValueError(f"the column {twice[0]!r} is named twice; give it one role")
        pairs = () if self.interactions == "auto" else self.interactions
        if strays := [name for pair in pairs for name in pair if name not in self.champion]:
            raise ValueError(f"interactions names {strays[0]!r}, which the champion does not use")
        return self


class DefaultModelSettings(CreditModel):
    """Default models: a logit champion against three challengers."""

    obligor: str = ""
    """The column that names the obligor, whose rows are resampled together. Without it, each row
    is an obligor."""

    interactions: Literal["auto"] | tuple[tuple[str, str], ...] = "auto"
    """The pairs of predictors that the interactions challenger multiplies, as [["a", "b"]].
    With "auto", every pair of numeric predictors."""


class PanelModel(CreditModel):
    """A model of a panel, which has a row per obligor and period."""

    obligor: str = "obligor"
    """The column that names the obligor."""

    period: str = "period"
    """The column that orders time: numbers, or text with the year first, such as 2024Q1."""

    macro: tuple[str, ...] = ()

    @property
    def champion(self) -> tuple[str, ...]:
        return self.predictors + self.macro

    @property
    def variables(self) -> tuple[str, ...]:
        return self.predictors + self.macro + self.added


class CycleSettings(PanelModel):
    """Point-in-time against through-the-cycle default models, on a panel."""

    macro: tuple[str, ...] = ()
    """The macroeconomic columns, which only the point-in-time models use."""

    interactions: Literal["auto"] | tuple[tuple[str, str], ...] = "auto"
    """The pairs that the interactions challenger multiplies, among `predictors` and `macro`.
    With "auto", every pair of the champion's numeric columns."""

    point_in_time: StrictInt = Field(4, ge=1, le=10_000)
    """The point-in-time models' default horizon, in periods: a year of quarters."""

    through_the_cycle: StrictInt = Field(12, ge=1, le=10_000)
    """The through-the-cycle models' default horizon, in periods: three years of quarters."""

    @model_validator(mode="after")
    def _both_have_predictors(self) -> Self:
        if self.variables and not self.predictors:
            raise ValueError("predictors must name a column for the through-the-cycle models")
        return self


class StressTestSettings(PanelModel):
    """Stress tests: a hazard model on a panel, run along `data/macro_scenario`."""

    macro: tuple[str, ...] = ()
    """The champion's macroeconomic columns, which `data/macro_scenario` must have too."""

    interactions: Literal["auto"] | tuple[tuple[str, str], ...] = "auto"
    """The pairs that the interactions challenger multiplies, among the champion's columns and
    "log_age". With "auto", each numeric predictor with "log_age" and with each macro column."""

    @property
    def champion(self) -> tuple[str, ...]:
        return (*self.predictors, *self.macro, LOG_AGE)

    @model_validator(mode="after")
    def _a_scenario_drives_something(self) -> Self:
        if self.variables and not self.macro:
            raise ValueError("macro must name at least one column for the scenario to drive")
        return self


class BubbleSettings(Section):
    """Bubbles: each asset's CEV process, alone and jointly with `data/index`."""

    enabled: bool = True
    """Run the bubble tests whenever there is an index."""

    assets: tuple[str, ...] = ()
    """The names in `data/prices` to test; if empty, all of them."""

    start: date = date(1900, 1, 1)
    """The first date of the sample."""

    end: date = date(2999, 12, 31)
    """The last date of the sample."""

    shift_days: StrictInt = Field(0, ge=-5, le=5)
    """Days added to the assets' dates. -1 suits prices stamped at midnight after the close."""

    confidence: Confidence = 0.99
    """The confidence level of the one-day VaR."""

    significance: float = Field(0.05, gt=0, lt=0.5)
    """The p-value at or below which a bubble is reported."""

    block_days: StrictInt = Field(60, ge=1)
    """How many consecutive returns are resampled together."""

    @model_validator(mode="after")
    def _the_sample_runs_forwards(self) -> Self:
        if self.start >= self.end:
            raise ValueError(f"start ({self.start}) must come before end ({self.end})")
        return self


class MertonSettings(Section):
    """The banks' distance to default. `[dynamic]` says when liabilities count as published."""

    days: Literal["month_ends", "all"] = "month_ends"
    """The days that have a distance to default: "month_ends" or "all"."""

    window: StrictInt = Field(distance.WINDOW, ge=20, le=100_000)
    """The trading days from which the equity's volatility is estimated."""


class ChallengersSettings(Section):
    """The study `challengers`: champion against challenger, by a cluster bootstrap."""

    replicates: StrictInt = Field(1000, ge=20, le=1_000_000)
    """How many resamples each case refits its models on."""

    default_models: DefaultModelSettings = DefaultModelSettings()
    stress_test: StressTestSettings = StressTestSettings()
    bubbles: BubbleSettings = BubbleSettings()
    cycle_models: CycleSettings = CycleSettings()
    merton: MertonSettings = MertonSettings()


def _size(count: Counts) -> Size:
    terms = Amount(0)
    for case in ("default_models", "stress_test", "cycle_models"):
        predictors = count.listed(f"challengers.{case}", "predictors")
        pairs = count.setting(f"challengers.{case}.interactions")
        products = predictors * predictors * 0.5 if pairs == "auto" else len(pairs)
        terms = max(terms, predictors + products)
    return Size(
        columns={
            "replicate": count.number("challengers.replicates"),
            "step": count.rows("macro_scenario", usual=12),
            "challenger": 3,
            "series": 2,
        },
        variants=terms,
        memory=4 * FLOAT * terms * count.rows("obligors", usual=10_000),
    )


STUDY = Study(section=ChallengersSettings, size=_size)
