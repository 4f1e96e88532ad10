"""Timed runs of `srm`, of this checkout and of the release."""

import io
import os
import re
import shutil
import statistics
import subprocess
import sys
import tarfile
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.panel import simulate_prices, write_liabilities, write_project

RELEASE = "747f2c8"
RELEASED_STUDIES = ["exact", "validation"]
"""Those that it runs by default."""
HERE = Path(__file__).parents[1]


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    gigabytes: float
    log: str

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.cpu_seconds:.1f} CPU s, {self.gigabytes:.2f} GB"

    @property
    def by_asset(self) -> dict[str, float]:
        seconds = Counter()
        for name, taken in re.findall(r"(\w+): [\d,]* ?done in ([\d.]+) s", self.log):
            seconds[name] += float(taken)
        return seconds

    @property
    def assets(self) -> str:
        """Each asset's seconds, and the rest."""
        parts = {**self.by_asset, "the rest": self.seconds - sum(self.by_asset.values())}
        return ", ".join(f"{name} {seconds:.1f}" for name, seconds in parts.items())


class Folder(NamedTuple):
    """A project, and the source that runs it."""

    root: Path
    source: Path = HERE

    def run(self, *arguments: str, module: str = "orchestration", verb: str = "run") -> Cost:
        """`srm run` or another command, start-up included."""
        command = [sys.executable, "-m", module, verb, "--project", str(self.root), *arguments]
        path = os.pathsep.join(filter(None, [str(self.source), os.environ.get("PYTHONPATH")]))
        environment = os.environ | {"PYTHONPATH": path, "PYTHONDONTWRITEBYTECODE": ""}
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

    def take_data(self, data: Path) -> list[str]:
        """Copy a folder of inputs, and give the lines of its prices."""
        shutil.copytree(data, self.root / "data", copy_function=shutil.copyfile)
        (self.root / "data").chmod(0o755)
        return (data / "prices.csv").read_text().splitlines(keepends=True)

    def deliver(self, lines: list[str], but: int) -> None:
        """Make the prices these lines, less the last `but`."""
        (self.root / "data/prices.csv").write_text("".join(lines[: len(lines) - but]))

    def gigabytes(self) -> float:
        """All that runs have left on disk."""
        return sum(path.stat().st_size for path in (self.root / ".srm").rglob("*")) / 1e9


def european_data() -> Path | None:
    if "SRM_TEST_DATA" not in os.environ:
        print("Skipped: SRM_TEST_DATA is not set.")
        return None
    return Path(os.environ["SRM_TEST_DATA"], "europe")


def nights(deliveries: Mapping[Folder, list[str]], turns: int) -> dict[Folder, Cost]:
    """The cost of one more day, for folders that lack their last `turns + 1` days.

    They take turns, since a shared machine's speed drifts. The night after a backfill is not timed.
    """
    costs = {folder: [] for folder in deliveries}
    for lacking in reversed(range(turns + 1)):
        for folder, lines in deliveries.items():
            folder.deliver(lines, lacking)
            costs[folder].append(folder.run())
    return {folder: middle(costs[folder][1:]) for folder in deliveries}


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
        prices = simulate_prices(8, 564)  # They end on a month end.
        for source, chosen in ((HERE, studies), (release, RELEASED_STUDIES)):
            folder = Folder(write_project(scratch / f"warm-{source.name}", prices), source)
            write_liabilities(folder.root, prices)
            folder.configure(list(chosen))
            folder.run("--from", "2002-02-20")
        yield scratch, release
