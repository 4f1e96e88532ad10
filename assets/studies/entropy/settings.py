"""The `[entropy]` section."""

from typing import Annotated

from pydantic import Field

from assets.sizes import FLOAT, Counts, Size
from assets.study import Study
from srm_core.entropy.samples import MIN_EFFECTIVE_DRAWS, Divergence
from warehouse.options import Choices, Section


class EntropySettings(Section):
    """The study `entropy`: bounds on MES over every model near a variant."""

    budgets: Choices[Annotated[float, Field(ge=0)]] = (0.01, 0.1, 0.5)
    """How far a model may lie from the variant. A budget δ moves MES by about sqrt(2δ) standard
    deviations of the tail's returns. The view entropy_budget_guide helps to choose."""
    divergences: Choices[Divergence] = tuple(Divergence)
    """How a model's distance from the variant is measured: "kl" (relative entropy), or
    "chi_squared" for heavy tails."""
    min_effective_draws: float = Field(MIN_EFFECTIVE_DRAWS, ge=0)
    """The effective sample size below which a bound is flagged as resting on few draws."""


def _size(count: Counts) -> Size:
    budgets = count.listed("entropy", "budgets")
    return Size(
        columns={"budget": budgets, "divergence": count.listed("entropy", "divergences")},
        variants=budgets,
        memory=4 * FLOAT * count.number("simulation.draws") * count.institutions,
    )


STUDY = Study(section=EntropySettings, size=_size)
