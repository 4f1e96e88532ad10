"""Study: bounds on an expected loss over all models near a given one (Glasserman and Xu, 2014).

>>> bounds = loss_bounds([1.0, 2.0, 3.0, 6.0], budget=0.1, divergence="chi_squared")
>>> round(bounds.lower.value, 3), bounds.nominal, round(bounds.upper.value, 3)
(2.163, 3.0, 3.837)
"""

from srm_core.entropy.bounds import Bound, Bounds, budget_to_reach, loss_bounds
from srm_core.entropy.samples import Divergence

__all__ = ["Bound", "Bounds", "Divergence", "budget_to_reach", "loss_bounds"]
