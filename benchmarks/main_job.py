"""The main job against the baseline, at 47 banks × 5,536 days × 24 variants × 20,000 draws.

The baseline's fits and simulation are timed on six evenly spaced days, and scaled to all.
"""

import os
import platform
import tempfile
import time
from collections.abc import Callable
from datetime import date
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks import baseline
from benchmarks.baseline import GRID
from benchmarks.panel import (
    BANKS,
    DAYS,
    share_counts,
    simulate_prices,
    timed_run,
    warm_up,
    write_project,
)
from srm_core import EstimationOptions, SimulationOptions, build_index, fit_student, price_returns
from srm_core.estimation.history import History
from srm_core.estimation.parameters import estimate_parameters
from srm_core.pipeline import simulate_stretch

SAMPLED = np.linspace(600, DAYS - 1, 6).astype(int)
_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+bmi2,+popcnt"}


class Study:
    def __init__(self) -> None:
        self.prices = simulate_prices()
        values = self.prices.drop("date").to_numpy()
        index = build_index(values, np.broadcast_to(share_counts(BANKS), values.shape))
        self.returns = np.column_stack([price_returns(values), index.log_return])
        self.weight = index.weight

    def simulation(self, days: np.ndarray, seed: int = 0) -> Callable[[], Any]:
        """The product's simulation of some days, correlation matrices included, ready to call."""
        stretch = History(self.returns[:, :-1], self.returns[:, -1], GRID).stretch(days)
        panel, _ = estimate_parameters(stretch, self.weight[days], EstimationOptions())
        dates = [date.fromordinal(int(day)) for day in days]
        arguments = self.weight[days], dates, self.prices.columns[1:], SimulationOptions(seed=seed)
        return partial(simulate_stretch, stretch, panel, *arguments)


def timed(task: Callable[[], Any]) -> tuple[Any, float]:
    started = time.perf_counter()
    return task(), time.perf_counter() - started


def paired_times(study: Study, moments: dict, nus: dict) -> tuple[list, list, list]:
    """The baseline's results, and both sides' seconds per day at each turn.

    The sides take turns, since a shared machine's speed drifts. Ours runs 64 days, as a run does.
    """
    study.simulation(SAMPLED[:1])()
    rng, results, theirs, ours = np.random.default_rng(0), [], [], []
    for day in SAMPLED:
        today = {window: moments[day, *window] for window in GRID.windows}
        result, seconds = timed(partial(baseline.simulate, today, nus[day], study.weight[day], rng))
        results.append(result)
        theirs.append(seconds)
        ours.append(timed(study.simulation(day - np.arange(64)[::-1]))[1] / 64)
    return results, theirs, ours


def show_times(label: str, theirs: list, ours: list) -> None:
    for name, pick in (("mean", np.mean), ("each side's best", min)):
        a, b = pick(theirs), pick(ours)
        print(f"{label}, {name}: {a:.2f} s against {b * 1e3:.1f} ms a day, {a / b:.0f}×")


def blas_speed() -> float:
    """GFLOP/s of a single-precision product on one thread. It shows how busy a shared host is."""
    square = np.ones((1000, 1000), np.float32)
    return np.median([2 / timed(lambda: square @ square)[1] for _ in range(15)])


def compare_fits(study: Study) -> tuple[dict, float]:
    """The baseline's ν by day and period, and its seconds per day."""
    nus: dict = {day: {} for day in SAMPLED}
    theirs = ours = 0.0
    gains = []
    fit_student(study.returns[:100])
    for day, period in ((day, period) for day in SAMPLED for period in GRID.periods):
        window = study.returns[day + 1 - period : day + 1]
        expected, seconds = timed(partial(baseline.fit, window))
        theirs += seconds
        found, seconds = timed(partial(fit_student, window))
        ours += seconds
        nus[day][period] = expected[:, 0]
        gains += [
            *np.nansum(stats.t.logpdf(window, *found) - stats.t.logpdf(window, *expected.T), 0)
        ]
    assert min(gains) > -1e-7, "a fit has a lower likelihood than SciPy's"
    print(
        f"ν fit: {theirs / len(gains) * 1e3:.1f} ms against {ours / len(gains) * 1e6:.1f} µs, "
        f"{theirs / ours:,.0f}×; least gain in log-likelihood of {len(gains)}: {min(gains):.1e}"
    )
    return nus, theirs / len(SAMPLED)


def compare_simulation(study: Study, moments: dict, nus: dict) -> float:
    """The baseline's seconds per day."""
    results, theirs, ours = paired_times(study, moments, nus)
    show_times("Simulation", theirs, ours)
    print(f"  BLAS runs at {blas_speed():.0f} GFLOP/s just now")
    if platform.machine() == "x86_64":
        with patch.dict(os.environ, _AVX2), get_context("spawn").Pool(1) as process:
            show_times("  for AVX2", *process.apply(paired_times, (study, moments, nus))[1:])

    # Two correct simulations differ as much as two seeds of one do.
    one, other = (np.array(study.simulation(SAMPLED, seed)()[0]) for seed in (0, 1))
    for name, a, b, c in zip(("MES", "ΔCoVaR"), one, other, np.stack(results, axis=3), strict=True):
        level, scatter = a.sum() / c.sum(), np.abs(a - c).mean() / np.abs(a - b).mean()
        print(f"  {name}: {level:.3f} of the baseline's level, {scatter:.2f} of the seeds' scatter")
        assert abs(level - 1) < 0.03 and scatter < 1.3, "the results disagree"
    return np.mean(theirs)


def main() -> None:
    study = Study()
    moments, windows = timed(partial(baseline.windows, pd.DataFrame(study.returns), list(SAMPLED)))
    nus, fitting = compare_fits(study)
    simulating = compare_simulation(study, moments, nus)
    # A period has parameters once 80% of its window is filled.
    working_days = np.mean([DAYS - 0.8 * period for period in GRID.periods])
    total = windows + working_days * (fitting + simulating)
    with tempfile.TemporaryDirectory() as scratch:
        warm_up(Path(scratch))
        cost = timed_run(write_project(Path(scratch, "full"), study.prices))
        print(
            f"Whole run: {total / 3600:.1f} h against {cost.seconds:.0f} s, "
            f"{total / cost.seconds:.0f}×, in {cost.gigabytes:.2f} GB"
        )
        print(*(f"  {line}" for line in cost.log.splitlines() if " done in " in line), sep="\n")
        tenth = timed_run(
            write_project(Path(scratch, "tenth"), study.prices),
            "--from",
            str(study.prices["date"][-DAYS // 10]),
        )
        print(f"10× the days: {cost.seconds / tenth.seconds:.1f}× the time")
