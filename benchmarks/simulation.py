"""The ν fit and the simulation against the baseline, at 47 banks × 24 variants × 20,000 draws.

Both sides run on one thread and take turns, since a shared machine's speed drifts. Times are that
thread's CPU time. `baseline_seconds` scales the baseline to the whole job.
"""

import os
import platform
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from datetime import date
from functools import partial
from multiprocessing import get_context
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks import baseline
from benchmarks.baseline import DRAWS, GRID
from benchmarks.panel import BANKS, DAYS, share_counts, simulate_prices
from srm_core import EstimationOptions, SimulationOptions, build_index, fit_student, price_returns
from srm_core.estimation.history import History
from srm_core.estimation.parameters import estimate_parameters
from srm_core.pipeline import simulate_stretch
from srm_core.simulation import bivariate, mixing, multivariate
from srm_core.simulation.draws import draw, student
from srm_core.simulation.rows import Rows

SAMPLED = np.linspace(600, DAYS - 1, 6).astype(int)
CHUNK = 64  # The days that a run simulates at once.
_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+bmi2,+popcnt"}


class Study:
    def __init__(self) -> None:
        self.prices = simulate_prices()
        values = self.prices.drop("date").to_numpy()
        index = build_index(values, np.broadcast_to(share_counts(BANKS), values.shape))
        self.returns = np.column_stack([price_returns(values), index.log_return])
        self.weight = index.weight
        self._history = History(self.returns[:, :-1], self.returns[:, -1], GRID)

    def window(self, day: int, period: int) -> np.ndarray:
        return self.returns[day + 1 - period : day + 1]

    def simulation(self, days: np.ndarray, seed: int = 0) -> Callable[[], Any]:
        """The product's simulation of some days, correlation matrices included, ready to call."""
        stretch = self._history.stretch(days)
        panel, _ = estimate_parameters(stretch, self.weight[days], EstimationOptions())
        dates = [date.fromordinal(int(day)) for day in days]
        arguments = self.weight[days], dates, self.prices.columns[1:], SimulationOptions(seed=seed)
        return partial(simulate_stretch, stretch, panel, *arguments)

    def baseline_simulation(self, day: int) -> Callable[[], Any]:
        """The baseline's simulation of a day from the same parameters, ready to call."""
        [moments] = self._history.stretch(np.array([day])).moments()
        moments = {window: (m.volatility, m.correlation) for window, m in moments.items()}
        nus = {period: fit_student(self.window(day, period)).nu for period in GRID.periods}
        rng = np.random.default_rng(day)
        return partial(baseline.simulate, moments, nus, self.weight[day], rng)


def timed(task: Callable[[], Any], clock: Callable[[], float] = time.perf_counter) -> tuple:
    started = clock()
    return task(), clock() - started


cpu_timed = partial(timed, clock=time.thread_time)


def blas_speed() -> float:
    """GFLOP/s of a single-precision product on one thread. It shows how busy a shared host is."""
    square = np.ones((1000, 1000), np.float32)
    return np.median([2 / cpu_timed(lambda: square @ square)[1] for _ in range(15)])


def baseline_seconds(study: Study) -> float:
    """The baseline's time for all days: its windows in full, and the rest scaled from six days."""
    _, windows = cpu_timed(partial(baseline.windows, pd.DataFrame(study.returns), list(SAMPLED)))
    tasks = [study.baseline_simulation(day) for day in SAMPLED]
    tasks += [partial(baseline.fit, study.window(d, p)) for d in SAMPLED for p in GRID.periods]
    daily = sum(cpu_timed(task)[1] for task in tasks) / len(SAMPLED)
    # A period has parameters once 80% of its window is filled.
    return windows + daily * np.mean([DAYS - 0.8 * period for period in GRID.periods])


def compare_fits(study: Study) -> None:
    theirs = ours = 0.0
    gains = []
    fit_student(study.returns[:100])
    for window in (study.window(day, period) for day in SAMPLED[::3] for period in GRID.periods):
        expected, seconds = cpu_timed(partial(baseline.fit, window))
        theirs += seconds
        found, seconds = cpu_timed(partial(fit_student, window))
        ours += seconds
        gain = stats.t.logpdf(window, *found) - stats.t.logpdf(window, *expected.T)
        gains += list(np.nansum(gain, axis=0))
    assert min(gains) > -1e-7, "a fit has a lower likelihood than SciPy's"
    print(
        f"ν fit: {theirs / len(gains) * 1e3:.1f} ms against {ours / len(gains) * 1e6:.1f} µs, "
        f"{theirs / ours:,.0f}×; least gain in log-likelihood of {len(gains)}: {min(gains):.1e}"
    )


def compare_simulation(study: Study, label: str) -> list[np.ndarray]:
    """Print both sides' time a day, and where ours goes. Gives the baseline's results."""
    study.simulation(SAMPLED[:1])()
    results, theirs, ours = [], [], []
    for day in SAMPLED:
        result, seconds = cpu_timed(study.baseline_simulation(day))
        results.append(result)
        theirs.append(seconds)
        ours.append(cpu_timed(study.simulation(day - np.arange(CHUNK)[::-1]))[1] / CHUNK)
    for name, pick in (("mean", np.mean), ("each side's best", min)):
        a, b = pick(theirs), pick(ours)
        print(f"{label}, {name}: {a:.2f} s against {b * 1e3:.1f} ms a day, {a / b:.0f}×")
    show_parts(study)
    return results


def kernel_seconds(study: Study) -> tuple[Counter, float]:
    """A day's seconds in each of the large kernels, and in all."""
    spent: Counter = Counter()

    def timing(name: str, kernel: Callable, *arguments: Any) -> None:
        spent[name] += cpu_timed(partial(kernel, *arguments))[1] / CHUNK

    simulate = study.simulation(SAMPLED[0] + np.arange(CHUNK))
    with ExitStack() as stack:
        for module, name in (
            (bivariate, "simulate"),
            (mixing, "_evaluate"),
            (multivariate, "combine"),
            (multivariate, "measure_all"),
        ):
            stack.enter_context(
                patch.object(module, name, partial(timing, name, getattr(module, name)))
            )
        return spent, cpu_timed(simulate)[1] / CHUNK


def show_parts(study: Study) -> None:
    """Each part's time, and its limit: BLAS's time for as many multiplications, or reads."""
    spent, total = kernel_seconds(study)
    cosine, exponential, out = Rows(DRAWS)("scratch", 3)

    def seconds(task: Callable, *arguments: Any) -> float:
        task(*arguments)
        return cpu_timed(lambda: [task(*arguments) for _ in range(500)])[1] / 500

    periods, windows, rows = len(GRID.periods), len(GRID.windows), GRID.size // 2
    drawing = BANKS * seconds(draw, np.uint64(1), 1, cosine, exponential, out)
    drawing += BANKS * periods * seconds(student, cosine, exponential, 5.0, out)
    speed = blas_speed()
    multiplying = BANKS * DRAWS * 2 / (speed * 1e9)  # Once for each bank and draw.
    reading = BANKS * rows * seconds(np.dot, cosine, out)  # Each row, with the market's.
    # Per value, a normal takes 16 multiplications, a t 12, a factor 5, and a term of the index 8.
    parts = {
        "Draw normals and t": (drawing, (16 + 12 * periods) * multiplying),
        "Select and measure, bivariate": (spent["simulate"] - drawing, reading),
        "Mixing factors": (spent["_evaluate"], 5 * periods * multiplying),
        "Products and indices": (
            spent["combine"],
            (windows * (BANKS + 1) / 2 + 8 * rows) * multiplying,
        ),
        "Select and measure, multivariate": (spent["measure_all"], reading),
    }
    print(f"  {f'BLAS runs at {speed:.0f} GFLOP/s':<34}{'ms':>6}{'limit':>7}")
    for name, (taken, limit) in parts.items():
        print(f"  {name:<34}{taken * 1e3:6.1f}{limit * 1e3:7.1f}{taken / limit:6.1f}×")
    print(
        f"  {'Correlations, a sort, and Python':<34}{(total - spent.total()) * 1e3:6.1f}",
        flush=True,
    )


def check_agreement(study: Study, results: list[np.ndarray]) -> None:
    """Two correct simulations differ as much as two seeds of one do."""
    one, other = (np.array(study.simulation(SAMPLED, seed)()[0]) for seed in (0, 1))
    for name, a, b, c in zip(("MES", "ΔCoVaR"), one, other, np.stack(results, axis=3), strict=True):
        level, scatter = a.sum() / c.sum(), np.abs(a - c).mean() / np.abs(a - b).mean()
        print(f"{name}: {level:.3f} of the baseline's level, {scatter:.2f} of the seeds' scatter")
        assert abs(level - 1) < 0.03 and scatter < 1.3, "the results disagree"


def main() -> None:
    study = Study()
    compare_fits(study)
    check_agreement(study, compare_simulation(study, "Simulation"))
    if platform.machine() == "x86_64":
        with patch.dict(os.environ, _AVX2), get_context("spawn").Pool(1) as process:
            process.apply(compare_simulation, (study, "Our kernels compiled for AVX2"))
