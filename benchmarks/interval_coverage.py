"""How often the bootstrap's 95% intervals hold the true MES and ΔCoVaR, on simulated returns.

The truth is what the same variant gives on a million days, so that estimation error is measured
apart from any fault of the model. With `block = 1` it is what the variant gives on 200 further
samples with the sample's own volatilities.
"""

import sys
from datetime import date, timedelta
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from srm_core.comparison.ranks import Ranking
from srm_core.estimation.parameters import EstimationOptions
from srm_core.estimation.variants import Dependence, Distribution, Grid, WindowType
from srm_core.intervals import BootstrapOptions, bootstrap_day, summarise
from srm_core.numerics.arrays import Floats
from srm_core.simulation import SimulationOptions

TRIALS, DAYS, BURN_IN, LONG_RUN = 300, 250, 500, 1_000_000
RHO = np.array([0.3, 0.6, 0.6, 0.85])


class Process(NamedTuple):
    nu: float = np.inf
    alpha: float = 0.0
    beta: float = 0.0
    common: bool = True
    """Whether all share the market's variance, or each follows its own returns."""


PROCESSES = {
    "normal": Process(),
    "t(6)": Process(nu=6.0),
    "GARCH(0.08, 0.90)": Process(alpha=0.08, beta=0.9),
    "GARCH(0.08, 0.90), each its own": Process(alpha=0.08, beta=0.9, common=False),
}


def shocks(rng: np.random.Generator, days: int, nu: float) -> Floats:
    """Under the bivariate process, with the market's last."""
    shape = (days, len(RHO) + 1)
    drawn = rng.standard_normal(shape) if np.isinf(nu) else rng.standard_t(nu, shape)
    drawn[:, :-1] = RHO * drawn[:, -1:] + np.sqrt(1 - RHO**2) * drawn[:, :-1]
    return drawn


def simulate(rng: np.random.Generator, days: int, process: Process) -> tuple[Floats, Floats]:
    """Returns, and the volatilities behind them."""
    nu, alpha, beta, common = process
    drawn = shocks(rng, BURN_IN + days, nu)
    driving = drawn[:, -1:] if common else drawn

    def variances(column: Floats) -> list[float]:
        growth = (alpha * column[:-1] ** 2 + beta).tolist()
        return list(accumulate(growth, lambda h, g: 1 - alpha - beta + g * h, initial=1.0))

    volatility = 0.01 * np.sqrt([variances(column) for column in driving.T]).T[BURN_IN:]
    return volatility * drawn[BURN_IN:], volatility


def estimate(trial: int, returns: Floats, options: BootstrapOptions) -> tuple[Floats, Floats]:
    """(measures, distributions, banks), and the same per replicate."""
    rolling, period = (WindowType.ROLLING,), (len(returns),)
    observed, replicates = bootstrap_day(
        date(2000, 1, 1) + timedelta(trial),
        returns,
        np.ones(len(RHO)),
        Grid((Dependence.INDEPENDENT,), tuple(Distribution), rolling, period),
        EstimationOptions(),
        SimulationOptions(confidences=(0.95,)),
        options,
    )
    return observed[:, :, 0], replicates[:, :, :, 0]


def coverage(process: Process, options: BootstrapOptions, trials: int, seed: int) -> Floats:
    """As (3, measures, distributions): the share of intervals that cover, the share of samples
    that separate the two equal banks, and the intervals' median width over the truth."""
    rng, point = np.random.default_rng(seed), BootstrapOptions(replicates=0)
    truth, _ = estimate(0, simulate(rng, LONG_RUN, process)[0], point)
    results = np.zeros((trials, 3, *truth.shape[:2]))
    for trial, result in enumerate(results):
        returns, volatility = simulate(rng, DAYS, process)
        if options.block == 1 and process.alpha:
            repeated = np.tile(volatility, (200, 1))
            truth, _ = estimate(0, repeated * shocks(rng, len(repeated), process.nu), point)
        observed, replicates = estimate(trial, returns, options)
        for case in np.ndindex(truth.shape[:2]):
            one, many, true = observed[case], replicates[:, *case], truth[case]
            found = summarise(one, many, 0.95, Ranking.LOSS)
            twins = summarise(one[1:3], many[:, 1:3], 0.95, Ranking.LOSS)
            result[:, *case] = (
                np.mean((found.lower <= true) & (true <= found.upper)),
                np.nanmax(twins.gap_lower) > 0,
                np.median((found.lower - found.upper) / true),
            )
    return np.array([*results[:, :2].mean(axis=0), np.median(results[:, 2], axis=0)])


def main(trials: int = TRIALS, seed: int = 2024) -> None:
    print(f"Simulated returns, {trials} samples of {DAYS} days. Each pair is normal / Student's t.")
    cases = [(label, process, BootstrapOptions()) for label, process in PROCESSES.items()]
    cases += [("GARCH, block = 1", PROCESSES["GARCH(0.08, 0.90)"], BootstrapOptions(block=1))]
    for label, process, options in cases:
        print(label)
        figures = coverage(process, options, trials, seed)
        for name, (mes, covar) in zip(("covered", "twins apart", "width"), figures, strict=True):
            print(f"  {name}: MES {_pair(mes)}, ΔCoVaR {_pair(covar)}", flush=True)


def _pair(shares: Floats) -> str:
    return " / ".join(f"{share:.1%}" for share in shares)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
