"""The binomial family of statsmodels, made safe for extreme scores. Slow to import."""

import numpy as np
from statsmodels.genmod import families

from srm_core.numerics.arrays import Floats

LINKS = {"logit": families.links.Logit, "cloglog": families.links.CLogLog}
_EDGE = float(np.finfo(np.float64).eps)


class Binomial(families.Binomial):  # type: ignore[misc]
    """One probability that rounds to 1 would turn the stock family's whole Hessian into NaN."""

    def fitted(self, lin_pred: Floats) -> Floats:
        return np.asarray(np.clip(super().fitted(lin_pred), _EDGE, 1 - _EDGE))
