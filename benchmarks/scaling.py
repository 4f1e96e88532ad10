"""How the main job scales with threads, draws and banks, on simulated data."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from operator import call

import numpy as np

from benchmarks.panel import simulate_prices, write_project
from benchmarks.runs import Folder, bench
from benchmarks.simulation import Study, blas_speed, timed


def seconds_on(threads: int, tasks: list) -> float:
    with ThreadPoolExecutor(threads) as pool:
        return timed(lambda: list(pool.map(call, tasks)))[1]


def speed_up(tasks: list) -> str:
    """One thread's time over two threads', in nine turns, since a shared machine's speed drifts."""
    tasks[0]()
    ratios = [seconds_on(1, tasks) / seconds_on(2, tasks) for _ in range(9)]
    return f"median {np.median(ratios):.2f}×, from {min(ratios):.2f}× to {max(ratios):.2f}×"


def main() -> None:
    study = Study()
    chunks = [study.simulation(np.arange(day, day + 64)) for day in range(1000, 1256, 64)]
    print(f"Two threads against one, simulation: {speed_up(chunks)}")
    square = np.ones((1500, 1500), np.float32)
    products = [partial(np.matmul, square, square)] * 16
    print(f"  a bare BLAS product, at {blas_speed():.0f} GFLOP/s a thread: {speed_up(products)}")

    with bench() as (scratch, _):
        prices = simulate_prices(days=752)
        projects = {
            "47 banks": (prices, ""),
            "47 banks with 10× the draws": (prices, "[simulation]\ndraws = 200000"),
            "470 banks": (simulate_prices(470, 752), ""),
        }
        for number, (name, given) in enumerate(projects.items()):
            root = write_project(scratch / f"year-{number}", *given)
            cost = Folder(root).run("--from", str(prices["date"][-252]))
            print(f"One year of {name}: {cost}\n  {cost.assets}", flush=True)
    forced = 252 * 6 * 2 * 470**2 * 20_000 / (blas_speed() * 1e9) / 2
    print(f"BLAS would take {forced:.0f} s on two cores for 470 banks' products")
