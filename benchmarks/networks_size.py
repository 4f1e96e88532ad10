"""What the study `networks` finds among simulated banks where there is nothing to find."""

from itertools import product

import numpy as np

from srm_core.networks.absorption import absorption
from srm_core.networks.granger import granger_network
from srm_core.networks.spillovers import spillovers

BANKS, SAMPLES = 44, 200
VARIANTS = list(product((250, 500), (1, 2)))


def garch(random, shape, burn=300):
    """(days, ...) of GJR-GARCH(0.04, 0.1, 0.89) volatilities, and the t(5) shocks behind them."""
    shocks = random.standard_t(5, (burn + shape[0], *shape[1:])) * np.sqrt(3 / 5)
    variance = np.ones(shocks.shape)
    for t, z in enumerate(shocks[:-1]):
        variance[t + 1] = 0.02 + variance[t] * (0.89 + (0.04 + 0.1 * (z < 0)) * z**2)
    return np.sqrt(variance[burn:]), shocks[burn:]


def garch_banks(random, samples, days, banks, *, common):
    """(samples, days, banks) returns in which nobody leads.

    They are independent, or with `common` share the market's volatility and its shocks.
    """
    returns = np.multiply(*garch(random, (days, samples, banks)))
    if common:
        volatility, shock = garch(random, (days, samples, 1))
        returns = volatility * (np.linspace(0.3, 1.5, banks) * shock + returns)
    return 0.01 * returns.swapaxes(0, 1)


def granger(random):
    print("Granger tests at 5%: share of pairs linked, and of samples above chance_upper")
    for common, (days, lags) in product((False, True), VARIANTS):
        samples = garch_banks(random, SAMPLES, days, BANKS, common=common)
        found = np.array([granger_network(sample, lags, random)[:4] for sample in samples])
        density, chance, upper, classical = found.T
        print(
            f"  {'common' if common else 'independent'}, {days} days, {lags} lags: robust"
            f" {density.mean():.1%}, F test {classical.mean():.1%}, chance {chance.mean():.1%},"
            f" above {(density > upper).mean():.1%}"
        )


def floors(random):
    print("Independent banks: total, floor, and share of samples above floor_upper,")
    print("for horizons (2, 10) by shrinkages (0, 1); then the share of links found")
    samples, others = (
        garch_banks(random, SAMPLES, 500, BANKS, common=False),
        ~np.eye(BANKS, dtype=bool),
    )
    for name, series in {"return": samples, "volatility": np.abs(samples)}.items():
        links = []
        for days, lags in VARIANTS:
            found = [spillovers(s[-days:], lags, (2, 10), (0, 1), random) for s in series]
            total, floor, upper = (
                np.array([one[:3] for one in found]).reshape(-1, 3, 4).swapaxes(0, 1)
            )
            shown = (f"{(100 * x.mean(axis=0)).round(1)}" for x in (total, floor, total > upper))
            links.append([one.above_floor[..., others] for one in found])
            print(f"  {name}, {days} days, {lags} lags:", *shown, f"{np.mean(links[-1]):.1%}")
        print(f"  {name}: links found by every variant {np.min(links, axis=(0, 2, 3)).mean():.2%}")
    for days in (250, 500):
        found = [absorption(s[-days:], (0.1, 0.2, 0.3), random)[:3] for s in samples]
        ratio, floor, upper = np.swapaxes(found, 0, 1)
        shown = (f"{(100 * x.mean(axis=0)).round(1)}" for x in (ratio, floor, ratio > upper))
        print(f"  absorption, {days} days:", *shown)


def main():
    granger(np.random.default_rng(0))
    floors(np.random.default_rng(1))


if __name__ == "__main__":
    main()
