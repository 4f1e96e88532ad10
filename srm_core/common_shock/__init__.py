"""Study: credit losses from counterparties that one common shock can push into default.

The model is that of Cipra and Hendrych (2017), section 3.
"""

from srm_core.common_shock.distribution import LossDistribution, loss_distribution
from srm_core.common_shock.portfolio import Portfolio

__all__ = ["LossDistribution", "Portfolio", "loss_distribution"]
