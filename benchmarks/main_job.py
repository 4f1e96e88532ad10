"""The main job at 47 banks × 5,536 days × 24 variants × 20,000 draws, in turns with the release."""

import re

from benchmarks.panel import DAYS, simulate_prices, write_project
from benchmarks.runs import HERE, NIGHTS, Cost, Folder, bench, nights
from benchmarks.simulation import Study, baseline_seconds

# Ten times the years would take 20 minutes more at the usual draws, all of it simulation.
FEW_DRAWS = "[simulation]\ndraws = 2000\n"


def serial_share(cost: Cost) -> str:
    """The coordinator's part of the CPU time, and the speed-up that Amdahl's law then allows."""
    [workers] = re.findall(r"workers' CPU seconds: (\S+)", cost.log)
    serial = 1 - float(workers) / cost.cpu_seconds
    limits = (f"{1 / (serial + (1 - serial) / cores):.1f}× on {cores}" for cores in (16, 64))
    return f"{serial:.1%} serial ({serial * cost.cpu_seconds:.1f} s): {', '.join(limits)} cores"


def main() -> None:
    with bench() as (scratch, release):
        sides = {
            "This checkout": (HERE, DAYS, ""),
            "The release": (release, DAYS, ""),
            "Ten times the years, with 2,000 draws": (HERE, 10 * DAYS, FEW_DRAWS),
        }
        deliveries, costs = {}, []
        for name, (source, days, settings) in sides.items():
            root = write_project(
                scratch / f"side-{len(costs)}", simulate_prices(days=days), settings
            )
            folder = Folder(root, source)
            deliveries[folder] = (root / "data/prices.csv").read_text().splitlines(keepends=True)
            folder.deliver(deliveries[folder], NIGHTS)
            cost = folder.run(module="benchmarks.metered" if source == HERE else "orchestration")
            costs.append(cost)
            print(f"{name}, all days: {cost}\n  {cost.assets}", flush=True)
            if source == HERE:
                print(f"  {serial_share(cost)}", flush=True)
        baseline, (ours, theirs, _) = baseline_seconds(Study()), (cost.seconds for cost in costs)
        print(f"{ours / theirs:.2f} of the release's time")
        print(f"The baseline would take {baseline / 3600:.1f} h: {baseline / ours:.0f}×")

        night = nights(deliveries)
        for name, (folder, cost) in zip(sides, night.items(), strict=True):
            print(f"{name}, one more day: {cost}; {folder.gigabytes():.2f} GB on disk")
        ours, theirs, longer = (cost.seconds for cost in night.values())
        print(f"{ours / theirs:.2f} of the release's time; {longer / ours:.2f}× with 10× the years")
