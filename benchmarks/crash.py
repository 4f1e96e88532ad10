"""The recommended SRISK on simulated histories whose betas are known: its bias, the coverage of
its ranges, and the size of its tests. Then the band of the system's total, on real falls."""

import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from assets.market import universe_of
from assets.project import dated
from benchmarks.truth import simulate
from orchestration.projects import load_project
from srm_core.crash.beta import slow_beta
from srm_core.crash.evidence import (
    DCC_BETA,
    FEWEST_FALLS,
    fall_windows,
    forecast_rows,
    score_results,
)
from srm_core.crash.srisk import Crash, CrashDays, window_returns
from srm_core.crash.totals import total_ranges
from srm_core.dynamic import lrmes_from_beta
from srm_core.market.universe import Universe
from srm_core.models.built_in import RECOMMENDED

BANKS = 8
BETAS = np.linspace(0.6, 1.6, BANKS)


class History(NamedTuple):
    dates: np.ndarray
    returns: np.ndarray
    market: np.ndarray
    beta: np.ndarray


def history(seed, days, drift=0.0, late=0.0):
    """A GJR-GARCH market with t(6) shocks, and own returns that are correlated between banks.

    Log betas wander with a standard deviation of `drift` and a half-life of two years. The banks
    close so early that the share `late` of the market's variance reaches them the next day.
    """
    random = np.random.default_rng(seed)
    garch = simulate(seed, days, 1, nu=6)
    volatility = 1.3 * garch.market_volatility  # For about as many falls as Europe's banks had.
    market = 1.3 * garch.market
    after_close = late * market + np.sqrt(late * (1 - late)) * volatility * random.normal(size=days)
    seen = market - after_close + np.append(0, after_close[:-1])
    decay, wander = 0.5 ** (1 / 500), random.normal(size=(days, BANKS))
    for day in range(1, days):
        wander[day] = decay * wander[day - 1] + np.sqrt(1 - decay**2) * wander[day]
    beta = BETAS * np.exp(drift * wander)
    shocks = 0.5 * random.normal(size=(days, 1)) + 0.866 * random.normal(size=(days, BANKS))
    own_volatility = volatility[:, None]
    # Less half its variance, so that an own return has no expected gain.
    own = own_volatility * shocks - own_volatility**2 / 2
    return History(garch.dates, beta * seen[:, None] + own, market, beta)


def universe_with(truth):
    """Every bank is always listed, with a market cap of 1."""
    ones = np.ones(truth.returns.shape)
    panels = {"weight": ones, "market_cap": ones, "listed": ones > 0, "quoted_yet": ones > 0}
    return Universe(truth.dates, [*"ABCDEFGH"], truth.returns, truth.market, True, **panels)


def crash_days(universe, rows, beta, liabilities, fall=0.4):
    crash, no_ratios = Crash(fall=fall, days=125, capital_ratio=0.08), np.nan * beta.beta[0]
    return CrashDays(universe, rows, crash, beta.on(rows), liabilities, 0 * liabilities, no_ratios)


def print_bias_and_coverage():
    cases = {"constant": {}, "drifting by 20%": {"drift": 0.2}, "early close": {"late": 0.4}}
    for name, case in cases.items():
        covered, ratios, totals, rows = [], [], [], np.arange(250, 2000, 50)
        for seed in range(100):
            truth = history(seed, 2000, **case)
            found, beta = slow_beta(truth.returns, truth.market), truth.beta[250:]
            covered.append(((found.lower[250:] <= beta) & (beta <= found.upper[250:])).mean())
            ratios.append(lrmes_from_beta(found.beta[250:]).mean() / lrmes_from_beta(beta).mean())
            liabilities = np.tile(np.linspace(15, 5, BANKS), (len(rows), 1))
            days = crash_days(universe_with(truth), rows, found, liabilities)
            ends, total = total_ranges(days, BETAS > 0), days.srisk_at(truth.beta[rows]).sum(axis=1)
            totals.append((ends["lower"] <= total) & (total <= ends["upper"]))
        print(
            f"Betas {name}: LRMES is {np.mean(ratios):.3f} of the truth, and the 95% range covers "
            f"{np.mean(covered):.1%} for a bank and {np.mean(totals):.1%} for the total"
        )


def print_sizes(histories=1000):
    """Calibration is tested on the true model, and accuracy on two that are equally wrong."""
    p_values = {}
    for seed in range(histories):
        truth = history(seed, 4400)
        universe = universe_with(truth)
        rows, last = forecast_rows(universe), np.array([len(truth.dates) - 1])
        # A model's error lasts for years, as a slow beta's does.
        errors = np.random.default_rng([seed, 1]).normal(0, 0.15, (2, 9, BANKS))[:, rows // 500]
        betas = {"true": 1, "too small": 0.75, DCC_BETA: np.exp(errors[0])}
        betas[RECOMMENDED] = np.exp(errors[1])
        lrmes = {name: lrmes_from_beta(truth.beta[rows] * scale) for name, scale in betas.items()}
        for part in score_results(universe, last, lrmes, truth.beta[rows], 0.4):
            horizon, model = part.axes[0]["horizon"][0], part.axes[0]["model"][0]
            column = "dm_p" if model == DCC_BETA else "p_value"
            if model != RECOMMENDED and part["falls"].item() >= FEWEST_FALLS:
                p_values.setdefault((horizon, model), []).append(part[column].item())
    labels = {"true": "calibration", "too small": "calibration of betas 25% too small"}
    for (horizon, model), found in p_values.items():
        print(
            f"{horizon} days, {labels.get(model, 'equal accuracy')}: rejected at 5% in "
            f"{np.mean(np.less(found, 0.05)):.1%} of {len(found)} histories with enough falls"
        )


def print_band_of_the_total(name, source):
    """How often the system's SRISK after a fall of 125 days lay in the band for that fall."""
    with TemporaryDirectory() as scratch:
        data = Path(os.environ["SRM_TEST_DATA"], name)
        shutil.copytree(data, Path(scratch, "data"), copy_function=shutil.copyfile).chmod(0o755)
        settings = f'[index]\nshare_changes = "neutral"\nsource = "{source}"'
        Path(scratch, "srm.toml").write_text(settings)
        project = load_project(Path(scratch))
    universe, names = universe_of(project), project.institutions
    reports = dated(project.inputs.frames["liabilities"], "liabilities", names).positive()
    liabilities, _ = reports.known(universe.calendar, len(names), 60, 730)
    beta, windows = slow_beta(*universe.returns()), fall_windows(universe.market_returns)[-1]
    losses, covered = -np.expm1(window_returns(universe.log_returns, 125)), []
    for start, market in zip(windows.starts[:, None], windows.market, strict=True):
        days = crash_days(universe, start, beta, liabilities[start], -np.expm1(market))
        if (counted := ~np.isnan(days.shortfall)).any():
            total = days.positions.shortfall(losses[start + 125])[counted].clip(0).sum()
            ends = total_ranges(days, counted[0])
            covered.append(ends["outcome_lower"] <= total <= ends["outcome_upper"])
    print(f"{name}, {source} index: the total's 80% band covers {np.mean(covered):.0%}")


def main():
    if "SRM_TEST_DATA" in os.environ:
        for case in (("europe", "own"), ("us", "own"), ("us", "external")):
            print_band_of_the_total(*case)
    print_bias_and_coverage()
    print_sizes()
