"""GARCH against `arch`: CPU time per fit, and the likelihood that each reaches.

It uses 200 windows of the European panel if `SRM_TEST_DATA` is set, and else of the index series
that `arch` ships.
"""

import os
import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from arch import arch_model
from arch.data import nasdaq, sp500

from srm_core.market.returns import price_returns
from srm_core.risk_ratios.samples import window_sample
from srm_core.risk_ratios.spec import Spec
from srm_core.status import Status
from srm_core.volatility.garch import fit_garch


def real_windows(count, folder=None):
    """Windows of 1,000 days, drawn at random from those that the study would fit."""
    if folder:
        prices = pd.read_csv(Path(folder) / "europe" / "prices.csv", index_col=0)
    else:
        prices = pd.concat([index.load()["Adj Close"] for index in (sp500, nasdaq)], axis=1)
    returns = price_returns(prices.to_numpy())
    random, windows = np.random.default_rng(0), []
    while len(windows) < count:
        day, column = random.integers((1000, 0), returns.shape)
        (window,), (status,) = window_sample(returns[:, [column]], day, Spec())
        if status == Status.OK:
            windows.append(window[~np.isnan(window)])
    return windows


def arch_garch(window, asymmetric, student):
    """The same model in `arch`, which needs returns in percent."""
    dist = "t" if student else "normal"
    return arch_model(100 * window, mean="Zero", o=int(asymmetric), dist=dist, rescale=False)


def feasible_likelihood(fit):
    """The log-likelihood of an `arch` fit, for decimal returns.

    Its optimiser can overstep α + γ/2 + β ≤ 1. β is then lowered to meet that constraint.
    """
    p = fit.params.copy()
    p["beta[1]"] = min(p["beta[1]"], 1 - p["alpha[1]"] - p.get("gamma[1]", 0) / 2)
    return fit.model.fix(p).loglikelihood + fit.nobs * np.log(100)


def main():
    windows = real_windows(200, os.environ.get("SRM_TEST_DATA"))
    for asymmetric, student in product((False, True), repeat=2):
        fit_garch(windows[0], asymmetric=asymmetric, student=student)
        began = time.process_time()
        ours = [fit_garch(w, asymmetric=asymmetric, student=student) for w in windows]
        our_time = time.process_time() - began
        models = [arch_garch(w, asymmetric, student) for w in windows]
        began = time.process_time()
        theirs = [model.fit(disp="off", show_warning=False) for model in models]
        their_time = time.process_time() - began
        lead = np.array([fit.log_likelihood for fit in ours]) - list(
            map(feasible_likelihood, theirs)
        )
        our_ms, their_ms = (1e3 * total / len(windows) for total in (our_time, their_time))
        print(
            f"{'GJR' if asymmetric else 'GARCH':5} {'t' if student else 'normal':6}"
            f" {our_ms:.2f} ms, arch {their_ms:.1f} ms: {their_ms / our_ms:.0f}x."
            f" Of {len(windows)} likelihoods, {np.sum(~(lead > -1e-6))} are lower by over 1e-6"
            f" and {np.sum(lead > 0.01)} higher by over 0.01."
        )


if __name__ == "__main__":
    main()
