"""Study: the MES and ΔCoVaR of step 3 without simulation noise, by closed forms and quadrature."""

from srm_core.exact.measures import exact_day, exact_estimates, exact_stretch

__all__ = ["exact_day", "exact_estimates", "exact_stretch"]
