"""The `[sensitivity]` section."""

from collections import Counter
from datetime import date
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictInt, StringConstraints, model_validator

from assets.sizes import FLOAT, Amount, Counts, Size
from assets.study import Study
from srm_core.estimation.variants import Dependence, Distribution, Grid, WindowType
from srm_core.sensitivity.prices import Gaps
from warehouse.options import Section

Source = Literal["dataset", "processing", "construction", "implementation", "interpretation"]
Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Overrides = dict[str, dict[str, Any]]
"""Values by section and key."""


class ModelSettings(Section):
    """The one variant on which scenarios are compared."""

    dependence: Dependence = Dependence.INDEPENDENT
    """The dependence model on which scenarios are compared: "independent" or "multivariate"."""
    distribution: Distribution = Distribution.NORMAL
    """The distribution on which scenarios are compared: "normal" or "student_t"."""
    window_type: WindowType = WindowType.ROLLING
    """The kind of window on which scenarios are compared: "rolling" or "ewm"."""
    period: StrictInt = Field(250, ge=5, le=100_000)
    """The window's length in trading days."""
    method: Literal["exact", "simulation"] = "exact"
    """How estimates are computed: "exact" keeps simulation noise out of a comparison, and
    "simulation" lets it in."""

    def build(self) -> Grid:
        return Grid((self.dependence,), (self.distribution,), (self.window_type,), (self.period,))


class PriceSettings(Section):
    """What is done to the prices. Only a scenario can set these."""

    remove: float = Field(0.0, ge=0, lt=1)
    """The share of quotes that is removed at random."""
    gaps: Gaps = Gaps.DROP
    """What becomes of a missing price: "drop", "forward_fill", or "back_fill", which looks
    ahead."""
    survivors_only: bool = False
    """Keep only the institutions that are listed on the last day, which looks ahead."""

    @property
    def looks_ahead(self) -> bool:
        return self.survivors_only or self.gaps == Gaps.BACK_FILL


class _Dated(Section):
    start: date | None = None
    """The first day; by default, the data's."""
    end: date | None = None
    """The last day; by default, open."""

    @property
    def span(self) -> tuple[date, date]:
        return self.start or date.min, self.end or date.max

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.span[0] > self.span[1]:
            raise ValueError(f"start = {self.start} is after end = {self.end}")
        return self


class Scenario(_Dated):
    """Setting overrides that are compared with a baseline."""

    name: Text
    source: Source
    description: str = ""
    settings: Overrides
    """What the scenario changes in the baseline."""
    baseline: Overrides = Field(default_factory=dict)
    """What the baseline, and so the scenario too, changes in the project's settings."""


class BucketOverride(_Dated):
    """A supervisor's decision to put an institution in another bucket than the model's."""

    institution: Text
    bucket: StrictInt = Field(ge=0)
    reason: Text


class ScoreWeights(Section):
    """The weights of the combined score."""

    size: float = Field(0.5, ge=0)
    """The weight of market cap in the combined score."""
    mes: float = Field(0.25, ge=0)
    """The weight of MES in the combined score."""
    delta_covar: float = Field(0.25, ge=0)
    """The weight of ΔCoVaR in the combined score."""

    @model_validator(mode="after")
    def _has_weight(self) -> Self:
        if not self.size + self.mes + self.delta_covar:
            raise ValueError("needs a weight above 0")
        return self


class SensitivitySettings(Section):
    """The study `sensitivity`: scenarios for the five sources of model risk."""

    days: Literal["month_ends", "all"] = "month_ends"
    """The days on which scenarios are compared: "month_ends" or "all"."""
    built_in: bool = True
    """Run the built-in scenarios."""
    scenarios: tuple[Scenario, ...] = ()
    """Your own scenarios. Each has a name, a source, settings, and optionally baseline, start and
    end."""
    overrides: tuple[BucketOverride, ...] = ()
    """Buckets that a supervisor has decided on. Each has institution, bucket, reason, and
    optionally start and end."""
    model: ModelSettings = ModelSettings()
    score: ScoreWeights = ScoreWeights()

    @model_validator(mode="after")
    def _is_unambiguous(self) -> Self:
        for name, times in Counter(scenario.name for scenario in self.scenarios).items():
            if times > 1:
                raise ValueError(f'two scenarios are named "{name}". Rename one')
        for a, b in pairwise(sorted(self.overrides, key=lambda o: (o.institution, o.span))):
            if a.institution == b.institution and b.span[0] <= a.span[1]:
                raise ValueError(
                    f"two overrides of {a.institution} overlap. End one before the other starts"
                )
        return self


def _size(count: Counts) -> Size:
    scenarios = count.listed("sensitivity", "scenarios") + 20  # About as many are built in.
    draws = count.number("simulation.draws")
    for scenario in count.setting("sensitivity.scenarios"):
        own = scenario.baseline.get("simulation", {}) | scenario.settings.get("simulation", {})
        if isinstance(asked := own.get("draws"), int) and asked > draws.value:
            draws = Amount.of(asked, 20_000, f'srm.toml, scenario "{scenario.name}"', "draws")
    return Size(
        columns={"scenario": scenarios},
        variants=scenarios,
        memory=count.institutions * (12 * draws + 3 * FLOAT * scenarios * count.days),
    )


STUDY = Study(section=SensitivitySettings, size=_size)
