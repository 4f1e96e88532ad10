"""Timed runs of `srm`, of this checkout and of the release."""

import io
import os
import re
import statistics
import subprocess
import sys
import tarfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.panel import simulate_prices, write_project

RELEASE = "14cddad"
HERE = Path(__file__).parents[1]
NIGHTS = 6
"""The first three make the snapshots that a project keeps. The median of the rest counts."""


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    gigabytes: float
    log: str

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.cpu_seconds:.1f} CPU s, {self.gigabytes:.2f} GB"

    @property
    def assets(self) -> str:
        """Each asset's seconds, and the rest."""
        found = re.findall(r"(\w+): [\d,]* ?done in ([\d.]+) s", self.log)
        rest = self.seconds - sum(float(seconds) for _, seconds in found)
        return ", ".join([*map(" ".join, found), f"the rest {rest:.1f}"])


class Folder(NamedTuple):
    """A project, and the source that runs it."""

    root: Path
    source: Path = HERE

    def run(self, *arguments: str, module: str = "orchestration", verb: str = "run") -> Cost:
        """`srm run` or another command, start-up included."""
        command = [sys.executable, "-m", module, verb, "--project", str(self.root), *arguments]
        environment = os.environ | {"PYTHONPATH": str(self.source), "PYTHONDONTWRITEBYTECODE": ""}
        os.sync()  # Or this run would wait for the last one's writes.
        started = time.perf_counter()
        run = subprocess.Popen(
            command,
            cwd=self.source,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        log = run.stdout.read()
        _, status, usage = os.wait4(run.pid, 0)
        if status:
            raise RuntimeError(log)
        memory = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
        return Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, memory, log)

    def configure(self, studies: list[str], more: str = "") -> None:
        (self.root / "srm.toml").write_text(f"studies = {studies}\n{more}")

    def deliver(self, lines: list[str], but: int) -> None:
        """Make the prices these lines, less the last `but`."""
        (self.root / "data/prices.csv").write_text("".join(lines[: len(lines) - but]))

    def gigabytes(self) -> float:
        """All that runs have left on disk."""
        return sum(path.stat().st_size for path in (self.root / ".srm").rglob("*")) / 1e9


def nights(deliveries: Mapping[Folder, list[str]], but: int = 0) -> dict[Folder, Cost]:
    """The cost of one more day, for folders that lack their last `NIGHTS + but` days.

    They take turns, since a shared machine's speed drifts.
    """
    costs = {folder: [] for folder in deliveries}
    for left in reversed(range(NIGHTS)):
        for folder, lines in deliveries.items():
            folder.deliver(lines, left + but)
            costs[folder].append(folder.run())
    return {folder: middle(costs[folder][3:]) for folder in deliveries}


def middle(costs: list[Cost]) -> Cost:
    seconds = statistics.median(cost.seconds for cost in costs)
    return min(costs, key=lambda cost: abs(cost.seconds - seconds))._replace(seconds=seconds)


@contextmanager
def bench(*studies: str) -> Iterator[tuple[Path, Path]]:
    """A scratch folder and the release's source, with both sides' kernels compiled."""
    with TemporaryDirectory() as folder:
        scratch, release = Path(folder), Path(folder, "release")
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=HERE)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(release, filter="data")
        for source in (HERE, release):
            root = write_project(scratch / f"warm-{source.name}", simulate_prices(8, 560))
            Folder(root, source).configure(["exact", *(studies if source == HERE else ())])
            Folder(root, source).run("--from", "2002-02-20")
        yield scratch, release
