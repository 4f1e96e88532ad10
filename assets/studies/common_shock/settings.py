"""The `[common_shock]` section."""

from pydantic import Field, StrictInt

from assets.sizes import FLOAT, Counts, Size
from assets.study import Study
from srm_core.common_shock.distribution import DEFAULT_CELLS
from warehouse.options import Choices, Confidence, Section


class CommonShockSettings(Section):
    """The study `common_shock`: credit losses when one shock hits all counterparties."""

    beta: float = Field(0.05, gt=0, lt=1)
    """The shock has density β r^(β-1) between 0 and 1. A larger β makes large shocks likelier."""
    gamma: float = Field(0.1, gt=0)
    """How little the shock matters: the smaller γ is, the more of each default probability is due
    to the shock."""
    confidences: Choices[Confidence] = (0.95, 0.995)
    """The confidence levels of the portfolio's VaR and ES, and of each counterparty's MES."""
    cells: StrictInt = Field(DEFAULT_CELLS, ge=100, le=2**24)
    """Steps in the lattice of losses. More make `error_bound` smaller and the run longer."""


def _size(count: Counts) -> Size:
    names, cells = count.rows("counterparties", usual=100), count.number("common_shock.cells")
    levels = count.listed("common_shock", "confidences")
    return Size(
        columns={"name": names, "other": names, "confidence": levels, "loss": cells},
        variants=levels,
        memory=6 * FLOAT * cells,
    )


STUDY = Study(section=CommonShockSettings, size=_size)
