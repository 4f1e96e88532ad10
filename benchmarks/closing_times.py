"""How often the flag `non_synchronous` is raised, on simulated markets whose timing is known."""

from collections.abc import Iterable

import numpy as np

from srm_core.market.quoting import timing
from srm_core.numerics.arrays import Floats

TRIALS = 1000


def closing_early(rng: np.random.Generator, early: list[int], days: int = 1000) -> Floats:
    """Daily returns of banks with a correlation of 0.5, which close `early` quarter days early."""
    steps = rng.standard_normal((4 * days + 8, 1)) + rng.standard_normal((4 * days + 8, len(early)))
    closes = 4 * np.arange(1, days + 2)[:, None] - np.array(early)
    return np.diff(np.take_along_axis(steps.cumsum(axis=0), closes, axis=0), axis=0)


def synchronous(rng: np.random.Generator, banks: int, days: int) -> Floats:
    """With t(4) shocks, and a common volatility that shifts every 50 days."""
    volatility = np.repeat(rng.lognormal(0, 0.5, days // 50), 50)[:, None]
    return volatility * (rng.standard_t(4, (days, 1)) + rng.standard_t(4, (days, banks)))


def main() -> None:
    rng = np.random.default_rng(2024)

    def share(markets: Iterable[Floats]) -> str:
        return f"{np.mean([timing(returns).out_of_step.any() for returns in markets]):.1%}"

    print(f"Shares of simulated markets with a flag: {TRIALS} synchronous, {TRIALS // 5} shifted")
    for banks, days in ((4, 250), (24, 250), (100, 250), (4, 1000), (24, 1000)):
        found = [share(synchronous(rng, banks, days) for _ in range(TRIALS))]
        for quarters in (1, 2):
            early = [quarters] * (banks // 4) + [0] * (banks - banks // 4)
            found.append(share(closing_early(rng, early, days) for _ in range(TRIALS // 5)))
        print(f"{banks} banks, {days} days: synchronous, 6 and 12 hours early", *found)


if __name__ == "__main__":
    main()
