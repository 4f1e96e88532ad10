"""GARCH(1,1) and GJR-GARCH(1,1): the public names of `srm_core.volatility.garch`."""

from srm_core.status import FitStatus
from srm_core.volatility.garch import GarchFit, fit_garch

__all__ = ["FitStatus", "GarchFit", "fit_garch"]
