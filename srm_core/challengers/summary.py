"""The distribution of a challenger's deviation from the champion, and the reserve it implies."""

import math
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np

from srm_core.challengers.bootstrap import Refits
from srm_core.numerics.arrays import Floats

BOUNDS = (0.01, 0.99)
"""The quantiles of the deviation that bound the model risk."""
_QUANTILES = {"minimum": 0, "lower": BOUNDS[0], "first_quartile": 0.25, "median": 0.5}
_QUANTILES |= {"third_quartile": 0.75, "upper": BOUNDS[1], "maximum": 1}


@dataclass(frozen=True)
class Summary:
    """Statistics over the replicates in which both models were fitted: NaN with fewer than two."""

    replicates: int
    failed: int
    minimum: float = math.nan
    lower: float = math.nan
    first_quartile: float = math.nan
    median: float = math.nan
    third_quartile: float = math.nan
    upper: float = math.nan
    maximum: float = math.nan
    mean: float = math.nan
    standard_deviation: float = math.nan
    skewness: float = math.nan
    kurtosis: float = math.nan
    """3 for a normal distribution."""
    share_positive: float = math.nan
    mean_size: float = math.nan
    """The mean absolute deviation, which the multipliers scale."""
    multiplier: float = math.nan
    """`q99 / mean` of the deviation's size: the figure in Table 5 of Jacobs (2025)."""
    range_multiplier: float = math.nan
    """`(q99 - q1) / mean` of the deviation's size: the formula in that paper's text."""


def relative_deviation(champion: Floats, challenger: Floats) -> Floats:
    """`challenger / champion - 1`: positive where the challenger's figure is the larger in size."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(champion == 0, np.nan, challenger / champion - 1)


def summarize(deviations: Floats) -> Summary:
    """Summarise one deviation per replicate; NaN marks a failed replicate.

    The multipliers use the deviations' sizes. That changes nothing where all are positive, as in
    the paper, and avoids dividing by a mean near zero where their signs differ.
    """
    kept = deviations[np.isfinite(deviations)]
    replicates, failed = deviations.size, deviations.size - kept.size
    if kept.size < 2:
        return Summary(replicates, failed)
    scores = (kept - kept.mean()) / (kept.std() if np.ptp(kept) else math.nan)
    sizes = np.abs(kept)
    low, high = np.quantile(sizes, BOUNDS) / (sizes.mean() or math.nan)
    return Summary(
        replicates,
        failed,
        **{name: float(np.quantile(kept, level)) for name, level in _QUANTILES.items()},
        mean=float(kept.mean()),
        standard_deviation=float(kept.std(ddof=1)),
        skewness=float(np.mean(scores**3)),
        kurtosis=float(np.mean(scores**4)),
        share_positive=float(np.mean(kept > 0)),
        mean_size=float(sizes.mean()),
        multiplier=float(high),
        range_multiplier=float(high - low),
    )


@dataclass(frozen=True)
class Comparison:
    """One measure under champion and challenger, and their relative deviation."""

    champion: float
    challenger: float
    observed: float
    """The deviation on the whole sample."""
    deviations: Floats
    """The deviation in each replicate: NaN where either fit failed."""

    sign: int = 1

    @cached_property
    def summary(self) -> Summary:
        return summarize(self.deviations)

    @property
    def bounds(self) -> tuple[float, float]:
        """The champion's figure moved by the deviation's 1st and 99th percentiles, in order."""
        moves = self.sign * np.array([self.summary.lower, self.summary.upper])
        low, high = np.sort(self.champion * (1 + moves))
        return float(low), float(high)

    @property
    def reserve(self) -> float:
        """The multiplier times the deviation's mean size, in the unit of the champion's figure."""
        return abs(self.champion) * self.summary.mean_size * self.summary.multiplier

    def columns(self) -> dict[str, float]:
        """Its row in a table of deviations."""
        lower, upper = self.bounds
        return asdict(self.summary) | {
            "champion_value": self.champion,
            "challenger_value": self.challenger,
            "observed": self.observed,
            "lower_bound": lower,
            "upper_bound": upper,
            "reserve": self.reserve,
        }


def compare(champion: Refits, challenger: Refits, measure: int, sign: int = 1) -> Comparison:
    """Compare one measure. `sign` -1 counts a fall as positive, as Jacobs does for the AIC."""
    observed = relative_deviation(champion.observed, challenger.observed)[measure]
    return Comparison(
        champion=float(champion.observed[measure]),
        challenger=float(challenger.observed[measure]),
        observed=sign * float(observed),
        deviations=sign * relative_deviation(champion.values, challenger.values)[:, measure],
        sign=sign,
    )
