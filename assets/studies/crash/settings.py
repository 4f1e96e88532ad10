"""The `[crash]` section."""

from pydantic import Field, field_validator

from assets.sizes import Counts, Size
from assets.study import Study
from srm_core.crash.what_if import SEPARATE_ACCOUNTS_SHARE, WORST_SIX_MONTHS, WhatIf
from warehouse.options import Section


class ScenarioSettings(Section):
    """A scenario to keep for every day, in the view `scenario_srisk` and in the report."""

    name: str = Field(min_length=1, max_length=100)
    """The scenario's name."""
    fall: float | None = Field(None, gt=0, lt=1)
    """The share that the market loses, such as 0.3; by default as in the recommended SRISK."""
    capital_ratio: float | None = Field(None, gt=0, lt=1)
    """One capital ratio for all institutions; by default each keeps its own."""
    raises: dict[str, float] = {}  # noqa: RUF012
    """New capital by institution, in the unit of the market caps, such as { Alder = 5e9 }."""
    mergers: tuple[str, ...] = ()
    """Institutions to merge, such as ["Alder+Birch"]."""

    def what_if(self) -> WhatIf:
        return WhatIf(**self.model_dump(exclude={"name"}))


class CrashSettings(Section):
    """The study `crash`: the recommended LRMES and SRISK.

    All studies share one crash. Its size, its length, the capital ratio and the lag of balance
    sheets are crash_threshold, crash_horizon, capital_ratio and publication_lag under [dynamic].
    """

    separate_accounts_share: float = Field(SEPARATE_ACCOUNTS_SHARE, ge=0, le=1)
    """The share of the input `separate_accounts` that counts as liabilities."""
    scenarios: tuple[ScenarioSettings, ...] = ()
    """Scenarios to keep, each in an entry `[[crash.scenarios]]`. `srm stress` tries one out."""

    @field_validator("scenarios")
    @classmethod
    def _differ(cls, scenarios: tuple[ScenarioSettings, ...]) -> tuple[ScenarioSettings, ...]:
        names = [WORST_SIX_MONTHS]
        for scenario in scenarios:
            if scenario.name in names:
                raise ValueError(f'there is already a scenario named "{scenario.name}"')
            scenario.what_if()
            names.append(scenario.name)
        return scenarios


def _size(count: Counts) -> Size:
    return Size(columns={"scenario": count.listed("crash", "scenarios") + 1, "horizon": 2})


STUDY = Study(section=CrashSettings, on_by_default=True, size=_size)
