"""Study: estimation risk, or how far MES, ΔCoVaR and their ranks would move on another sample."""

from srm_core.intervals.bootstrap import BootstrapOptions, bootstrap_day
from srm_core.intervals.summary import Intervals, summarise

__all__ = ["BootstrapOptions", "Intervals", "bootstrap_day", "summarise"]
