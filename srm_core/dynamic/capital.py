"""LRMES by three methods, and the SRISK that follows. Arrays are (methods, days, institutions)."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from srm_core.arguments import instance, number, settle, whole
from srm_core.comparison.buckets import Field, meaningful_buckets
from srm_core.comparison.ranks import Ranking
from srm_core.dynamic.daily import TailOptions
from srm_core.dynamic.schedule import FitOptions
from srm_core.dynamic.srisk import capital_shortfall, exponential_lrmes, lrmes_from_beta
from srm_core.numerics.arrays import Floats, Ints
from srm_core.numerics.seeds import generator
from srm_core.numerics.totals import share, total
from srm_core.options import option
from srm_core.status import Status, explained

METHODS = ("simulated", "exponential", "beta")


@dataclass(frozen=True, kw_only=True)
class SriskOptions:
    """The keys of `[dynamic]` that decide SRISK."""

    capital_ratio: float = option(0.08, gt=0, lt=1)
    """The share of its assets that an institution must hold as equity: k in SRISK's formula."""
    crash_horizon: int = option(125, ge=1, le=2520)
    """The length in trading days of the crash behind LRMES and SRISK. This horizon is always
    simulated."""
    crash_threshold: float = option(-0.4, gt=-1, lt=0)
    """The market's return in the crash behind LRMES and SRISK. The exponential approximation is
    left out unless this is -0.4."""
    publication_lag: int = option(60, ge=0, le=3650)
    """Calendar days from the date of a liabilities figure until it is known."""
    max_liabilities_age: int = option(730, ge=0)
    """Calendar days from the date of a liabilities figure until it is too old to use."""
    paths: int = option(50_000, ge=1, le=10_000_000)
    """The number of simulated paths, which follow the simulation's `seed`. If too few crash to
    reach `precision`, up to as many again are drawn by importance sampling."""
    precision: float = option(0.02, ge=1e-4)
    """The largest standard error at which a simulated MES or LRMES is given; 0.02 is two points."""
    max_gain: float = option(1.0, gt=0, le=1e100)
    """The most that an institution's return on a crash path counts as; 1.0 is a doubling."""
    fit: FitOptions = field(default_factory=FitOptions)
    tail: TailOptions = field(default_factory=TailOptions)
    """Its threshold is not used: the exponential approximation has its own."""

    def __post_init__(self) -> None:
        number(self.capital_ratio, "capital_ratio", lambda x: 0 < x < 1, "a share such as 0.08")
        number(self.crash_threshold, "crash_threshold", lambda x: -1 < x < 0, "a fall such as -0.4")
        number(self.precision, "precision", lambda x: x > 0, "above 0")
        number(self.max_gain, "max_gain", lambda x: x > 0, "above 0")
        instance(self.fit, "fit", FitOptions)
        instance(self.tail, "tail", TailOptions)
        settle(
            self,
            crash_horizon=whole(self.crash_horizon, "crash_horizon", 1),
            publication_lag=whole(self.publication_lag, "publication_lag", 0),
            max_liabilities_age=whole(self.max_liabilities_age, "max_liabilities_age", 0),
            paths=whole(self.paths, "paths", 1),
        )
        if self.publication_lag > self.max_liabilities_age:
            raise ValueError(
                f"publication_lag = {self.publication_lag} is above max_liabilities_age = "
                f"{self.max_liabilities_age}, so no liabilities could be used"
            )


def holds_for(method: str, crash_threshold: float) -> bool:
    """The exponential approximation is calibrated to a fall of 40%, and says nothing of another."""
    return method != "exponential" or crash_threshold == SriskOptions().crash_threshold


def path_generator(seed: int, day: date, horizon: int) -> np.random.Generator:
    """The random numbers of a day's paths."""
    return generator(seed, "dynamic", day.isoformat(), horizon)


def lrmes_by_method(
    crash_mes: Floats, mes_at_2_percent: Floats, beta: Floats, crash_threshold: float
) -> Floats:
    """In the order of `METHODS`, from what each of them rests on."""
    by_beta = lrmes_from_beta(beta, -crash_threshold)
    return np.array([-crash_mes, exponential_lrmes(mes_at_2_percent), by_beta])


def srisk_columns(
    lrmes: Floats, status: Ints, market_cap: Floats, liabilities: Floats, ratio: float, count: int
) -> tuple[dict[str, Floats], Ints, Floats, Field]:
    """The amounts in the table `srisk`, their status, their `count` buckets and who is ranked."""
    shortfall = capital_shortfall(lrmes, market_cap, liabilities, ratio)
    amounts = np.maximum(shortfall, 0.0)
    status = explained(market_cap, status, Status.NO_MARKET_CAP)
    status = explained(liabilities, status, Status.NO_LIABILITIES)
    columns = {
        "lrmes": lrmes,
        "srisk": amounts,
        "shortfall": shortfall,
        "share": share(amounts, total(amounts)[..., None]),
        "market_cap": market_cap,
        "liabilities": liabilities,
    }
    return columns, status, *meaningful_buckets(-shortfall, count, Ranking.LOSS, figures=amounts)
