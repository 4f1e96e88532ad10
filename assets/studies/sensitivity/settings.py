"""The `[sensitivity]` section."""

from collections import Counter
from datetime import date
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt, StringConstraints, model_validator

from assets.options import KeysOf, options_from
from assets.sizes import FLOAT, Amount, Counts, Size
from assets.study import Study
from srm_core.comparison.score import ScoreWeights
from srm_core.sensitivity.built_in import Overrides
from srm_core.sensitivity.scenarios import ComparedVariant, PriceChanges
from warehouse.options import Section

Source = Literal["dataset", "processing", "construction", "implementation", "interpretation"]
Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class ModelSettings(KeysOf[ComparedVariant], Section):
    """The one variant on which scenarios are compared."""


class PriceSettings(KeysOf[PriceChanges], Section):
    """What is done to the prices. Only a scenario can set these."""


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


class ScoreSettings(KeysOf[ScoreWeights], Section):
    """The weights of the combined score."""

    def build(self) -> ScoreWeights:
        return options_from(self, ScoreWeights)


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
    score: ScoreSettings = ScoreSettings()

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
