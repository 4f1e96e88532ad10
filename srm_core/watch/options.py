"""The thresholds of the watch list."""

from dataclasses import dataclass

from srm_core.options import option


@dataclass(frozen=True, kw_only=True)
class WatchOptions:
    volatility: float = option(0.6, gt=0)
    """The yearly volatility of its shares from which an institution is `volatile`."""
    fragility: float = option(20.0, gt=0)
    """Market leverage times yearly volatility, from which an institution is `fragile`."""
    lone_fall: float = option(0.2, gt=0, lt=1)
    """The share of its value that it must lose beyond what the market explains, within three
    months, for a `lone_fall`."""
    beta_rise: float = option(1.5, gt=1)
    """The factor by which its beta must exceed that of the year before, for `rising_beta`."""
    system_stress: float = option(2.0, gt=1)
    """The factor by which the market's volatility must exceed its usual, for `system_stress`."""
