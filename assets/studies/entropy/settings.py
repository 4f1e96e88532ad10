"""The `[entropy]` section."""

from assets.options import KeysOf
from assets.sizes import FLOAT, Counts, Size
from assets.study import Study
from srm_core.entropy.results import EntropyOptions
from warehouse.options import Section


class EntropySettings(KeysOf[EntropyOptions], Section):
    """The study `entropy`: bounds on MES over every model near a variant."""


def _size(count: Counts) -> Size:
    budgets = count.listed("entropy", "budgets")
    return Size(
        columns={"budget": budgets, "divergence": count.listed("entropy", "divergences")},
        variants=budgets,
        memory=4 * FLOAT * count.number("simulation.draws") * count.institutions,
    )


STUDY = Study(section=EntropySettings, size=_size)
