"""The Granger network against statsmodels, and the whole study on a panel of Europe's size."""

import os
import shutil
import tempfile
import time
import timeit
from itertools import permutations
from pathlib import Path

import numpy as np
from statsmodels.tsa.stattools import grangercausalitytests

from benchmarks.networks_size import BANKS, garch_banks
from benchmarks.panel import simulate_prices, write_project
from benchmarks.runs import Folder
from srm_core.networks.granger import granger_network, granger_tests


def against_statsmodels(days, lags):
    random = np.random.default_rng(0)
    [returns] = garch_banks(random, 1, days, BANKS, common=True)
    pairs, began = list(permutations(range(BANKS), 2)), time.process_time()
    theirs = [
        grangercausalitytests(returns[:, pair], [lags])[lags][0]["ssr_ftest"][1] for pair in pairs
    ]
    their_time, no_draws = time.process_time() - began, np.ones((0, days - lags))
    tests, network = (
        min(timeit.repeat(run, timer=time.process_time, number=1, repeat=5))
        for run in (
            lambda: granger_tests(returns, lags, no_draws),
            lambda: granger_network(returns, lags, random),
        )
    )
    ours = granger_tests(returns, lags, no_draws).classical[*np.transpose(pairs)]
    print(
        f"{BANKS} banks, {days} days, {lags} lags: statsmodels {their_time:.2f} s. Both our tests"
        f" {1000 * tests:.1f} ms: {their_time / tests:.0f}x. With chance density and centrality"
        f" {1000 * network:.1f} ms: {their_time / network:.0f}x."
        f" Largest difference of a p-value: {np.abs(ours - theirs).max():.0e}"
    )


def whole_study(root):
    warm = write_project(root / "warm", simulate_prices(3, 300))
    Folder(warm).run("--study", "networks")
    europe = Path(os.environ.get("SRM_TEST_DATA", root), "europe")
    if europe.is_dir():
        shutil.copytree(europe, root / "all/data")
        (root / "all/srm.toml").write_text("studies = []\n")
    else:
        write_project(root / "all", simulate_prices(BANKS, 4369))
    cost = Folder(root / "all").run("--study", "networks")
    name = "Europe" if europe.is_dir() else f"{BANKS} simulated banks over 4,369 days"
    print(f"{name}, every month end: {cost.seconds:.0f} s, {cost.gigabytes:.1f} GB")


def main():
    for days, lags in ((250, 1), (500, 2)):
        against_statsmodels(days, lags)
    with tempfile.TemporaryDirectory() as scratch:
        whole_study(Path(scratch))


if __name__ == "__main__":
    main()
