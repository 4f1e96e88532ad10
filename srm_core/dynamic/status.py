"""The reasons under the numbers that this package has published."""

from enum import IntEnum

from srm_core.volatility.garch import FitStatus


class Status(IntEnum):
    """Why a model has no forecast. `srm_core.status.as_status` gives the shared code."""

    OK = FitStatus.CONVERGED
    SHORT_HISTORY = FitStatus.SHORT_HISTORY
    FROZEN_PRICE = FitStatus.FROZEN_PRICE
    NO_CONVERGENCE = FitStatus.NO_CONVERGENCE
    NO_MARKET = 4
    """The market's own model could not be fitted."""
    NO_EVENT = 5
    """No residual, or no simulated path, lies beyond the threshold."""
    NO_MARKET_CAP = 6
    NO_LIABILITIES = 7
    """None has been published yet, or the last is too old, or it has no exchange rate."""
