"""The study `capital` on the 44 euro-area banks of SRM_TEST_DATA, or else on the demo's."""

import os
import shutil
import tempfile
import time
from pathlib import Path

from assets.engine.plan import Span
from assets.registry import steps_of
from orchestration.demo.banks import write_bank_inputs
from orchestration.projects import load_project, open_session
from warehouse.layout import Layout


def time_capital(root: Path) -> dict[str, tuple[float, float]]:
    """Wall and CPU seconds of each asset of the study that is due in the project at `root`.

    It computes and publishes them there. What they need of other studies is not counted.
    """
    steps, costs = steps_of(["capital"]), {}
    with open_session(lambda: load_project(root), lambda *_: None, print) as session:
        session.begin("benchmark", Span())
        for step in session.plan.work(steps, Span()):
            wall, cpu = time.perf_counter(), time.process_time()
            session.materialize(step, Span())
            if step in steps:
                costs[step.name] = time.perf_counter() - wall, time.process_time() - cpu
        session.publish()
    return costs


def print_capital(root: Path) -> None:
    costs = time_capital(root)
    costs["all"] = tuple(sum(cost[k] for cost in costs.values()) for k in (0, 1))
    for name, (wall, cpu) in costs.items():
        print(f"{name:16} {wall:6.1f} s, {cpu:6.1f} CPU s")


def main():
    europe = Path(os.environ.get("SRM_TEST_DATA", "")) / "europe"
    with tempfile.TemporaryDirectory() as scratch:
        layout = Layout(Path(scratch))
        layout.data.mkdir()
        if europe.is_dir():
            print("44 euro-area banks, 2000 to 2016, with liabilities standing in for rwa")
            for file in europe.glob("*.csv"):
                shutil.copy(file, layout.data)
            debts = (europe / "liabilities.csv").read_text()
            (layout.data / "rwa.csv").write_text(debts.replace("liabilities", "rwa", 1))
        else:
            print("The demo's 24 simulated banks, as SRM_TEST_DATA has no folder europe")
            write_bank_inputs(layout.data, 0)
        # The study's cost does not depend on the main job's draws.
        layout.settings.write_text("[simulation]\ndraws = 2000\n")
        print_capital(layout.root)


if __name__ == "__main__":
    main()
