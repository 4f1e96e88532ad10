"""Every figure of docs/performance.md, in turns with the release, the most important first.

SRM_BENCH_SIZE chooses one of `SIZES`. SRM_BENCH_PARTS may name some of `PARTS`, apart by spaces.
"""

import os
import re
import shutil
import sys
import time
import traceback
from pathlib import Path
from typing import NamedTuple

from assets.registry import groups
from assets.settings import Settings
from benchmarks import simulation
from benchmarks.networks import against_statsmodels
from benchmarks.panel import DAYS, simulate_prices, write_liabilities, write_project
from benchmarks.runs import Cost, Folder, bench, european_data, nights


class Size(NamedTuple):
    banks: int
    days: int
    backfill: int
    """Days that are computed for those many banks."""
    european_days: int | None
    paper_days: int
    longer: int
    """How many times `paper_days` the long history has."""
    turns: int
    """Nights that are timed, of which the median counts."""
    network_banks: tuple[int, ...]


SIZES = {
    "tiny": Size(12, 560, 2, 560, 450, 2, 1, (5,)),  # Only to see that it runs.
    "full": Size(1000, 5000, 60, None, DAYS, 10, 5, (60, 150, 300, 600)),
}
FEW_DRAWS = "[simulation]\ndraws = 2000\n"
NEW_STUDIES = ["crash", "watch"]


def tell(name: str, cost: Cost) -> None:
    print(f"{name}: {cost}\n    {cost.assets}", flush=True)


def compare(name: str, ours: Cost, theirs: Cost) -> None:
    tell(f"{name}, this checkout", ours)
    tell(f"{name}, the release", theirs)
    print(f"  {ours.seconds / theirs.seconds:.2f} of the release's time", flush=True)


def serial_share(cost: Cost) -> str:
    """The coordinator's part of the CPU time, and the speed-up that Amdahl's law then allows."""
    [workers] = re.findall(r"workers' CPU seconds: (\S+)", cost.log)
    serial = 1 - float(workers) / cost.cpu_seconds
    limits = (f"{1 / (serial + (1 - serial) / cores):.1f}× on {cores}" for cores in (16, 64))
    return f"{serial:.1%} serial ({serial * cost.cpu_seconds:.1f} s): {', '.join(limits)} cores"


def study_seconds(cost: Cost, study: str) -> float:
    names = [step.name for step, group in groups().items() if group == study]
    return sum(cost.by_asset.get(name, 0.0) for name in names)


def many_banks(scratch: Path, release: Path, size: Size) -> None:
    """A backfill into an empty project with the study `exact`, and then one more day."""
    prices = simulate_prices(size.banks, size.days + 1)
    ours, theirs = Folder(scratch / "ours"), Folder(scratch / "theirs", release)
    for folder in (ours, theirs):
        write_project(folder.root, prices[:-1])
        folder.configure(["exact"])
    span = "--from", str(prices["date"][-1 - size.backfill])
    backfill = ours.run(*span, module="benchmarks.metered")
    name = f"{size.banks:,} × {size.days:,}, a backfill of {size.backfill} days"
    compare(name, backfill, theirs.run(*span))
    print(f"  {backfill.cpu_seconds / backfill.seconds:.2f} cores busy; {serial_share(backfill)}")
    for folder in (ours, theirs):
        prices.write_csv(folder.root / "data/prices.csv")
    night = ours.run(*span)
    compare("One more day", night, theirs.run(*span))

    [workers] = re.findall(r"workers' CPU seconds: (\S+)", backfill.log)
    each_day = float(workers) / size.backfill
    hours = (f"{each_day * size.days / cores / 3600:.2f} h on {cores}" for cores in (2, 16, 64))
    print(f"The workers need {each_day:.1f} CPU s a day. All days: {', '.join(hours)} cores")


def crash_and_watch(scratch: Path, _release: Path, size: Size) -> None:
    """Those studies alone for many banks, and what reads them."""
    prices = simulate_prices(size.banks, size.days)
    folder = Folder(write_project(scratch, prices))
    write_liabilities(scratch, prices)
    folder.configure(NEW_STUDIES)
    cost = folder.run("--study", "crash", "--study", "watch")
    tell(f"crash and watch alone, {size.banks:,} × {size.days:,}", cost)
    print(f"srm stress: {folder.run('--fall', '0.3', verb='stress')}")
    print(f"srm changes: {folder.run('--since', str(prices['date'][-64]), verb='changes')}")
    folder.run("--from", str(prices["date"][-1]))
    cost, report = folder.run(verb="report"), scratch / "report.html"
    print(f"srm report, with one day of the main job: {cost}, {report.stat().st_size / 1e6:.1f} MB")

    from tests.browser import launch, open_report

    with launch() as chromium:
        started = time.perf_counter()
        with open_report(chromium, report):
            print(f"  It opens in Chromium in {time.perf_counter() - started:.1f} s")


def europe(scratch: Path, release: Path, size: Size) -> None:
    """All days and one more, with each side's default studies, and without the new ones."""
    if not (data := european_data()):
        return
    ours, theirs = Folder(scratch / "ours"), Folder(scratch / "theirs", release)
    ours.take_data(data)
    lines = theirs.take_data(data)[: size.european_days][:-1]  # Less a month end.
    for folder in (ours, theirs):
        folder.deliver(lines, size.turns + 1)
        (folder.root / "srm.toml").write_text("")
    cost = ours.run()
    tell("Europe, all days", cost)
    for study in NEW_STUDIES:
        seconds = study_seconds(cost, study)
        print(f"  {study}: {seconds:.1f} s, {seconds / cost.seconds:.1%} of the run")
    (theirs.root / "srm.toml").write_text(FEW_DRAWS)  # A night's draws take 20 ms less.
    theirs.run()

    plain = Folder(shutil.copytree(ours.root, scratch / "plain", symlinks=True))
    plain.configure([study for study in Settings().studies if study not in NEW_STUDIES])
    night = nights(dict.fromkeys([ours, theirs, plain], lines), size.turns)
    compare("One more day (the release with 2,000 draws)", night[ours], night[theirs])
    print(f"  Without crash and watch: {night[plain]}")
    for study in NEW_STUDIES:
        print(f"  {study}'s assets: {study_seconds(night[ours], study):.1f} s")
    print(f"On disk: {ours.gigabytes():.2f} GB, and the release {theirs.gigabytes():.2f} GB")
    print(f"srm report: {ours.run(verb='report')}")
    print(f"srm stress: {ours.run('--fall', '0.3', verb='stress')}")
    print(f"srm changes: {ours.run(verb='changes')}")


def main_job(scratch: Path, release: Path, size: Size) -> None:
    """The paper's size, and a night after a history that is several times as long."""
    ours, theirs = Folder(scratch / "ours"), Folder(scratch / "theirs", release)
    long, deliveries = Folder(scratch / "long"), {}
    for folder, times in ((ours, 1), (theirs, 1), (long, size.longer)):
        prices = simulate_prices(days=times * size.paper_days)
        write_project(folder.root, prices, FEW_DRAWS if folder == long else "")
        deliveries[folder] = prices.write_csv().splitlines(keepends=True)
        folder.deliver(deliveries[folder], size.turns + 1)
    cost = ours.run(module="benchmarks.metered")
    compare(f"The main job, 47 × {size.paper_days:,}", cost, theirs.run())
    print(f"  {serial_share(cost)}")
    if size.paper_days == DAYS:
        baseline = simulation.baseline_seconds(simulation.Study())
        print(f"The baseline would take {baseline / 3600:.1f} h: {baseline / cost.seconds:.0f}×")
    tell(f"{size.longer} times the history, with 2,000 draws", long.run())
    night = nights(deliveries, size.turns)
    compare("One more day", night[ours], night[theirs])
    ratio = night[long].seconds / night[ours].seconds
    tell(f"One more day, {size.longer} times the history", night[long])
    print(f"  {ratio:.2f}× the night above")


def networks(scratch: Path, _release: Path, size: Size) -> None:
    for banks in size.network_banks:
        folder = Folder(write_project(scratch / str(banks), simulate_prices(banks, 564)))
        cost = folder.run("--study", "networks", "--from", "2002-02-28")
        tell(
            f"networks, a month end of {banks} banks, {study_seconds(cost, 'networks'):.1f} s", cost
        )
    against_statsmodels(250, 1)


def kernels(*_: object) -> None:
    study = simulation.Study()
    simulation.compare_fits(study)
    simulation.check_agreement(study, simulation.compare_simulation(study, "Simulation"))


PARTS = [many_banks, crash_and_watch, europe, main_job, networks, kernels]


def main() -> None:
    sys.stdout.reconfigure(line_buffering=True)
    size, failed = SIZES[os.environ.get("SRM_BENCH_SIZE", "full")], []
    parts = {part.__name__: part for part in PARTS}
    started = time.perf_counter()
    with bench(*Settings().studies, "networks") as (scratch, release):
        for name in os.environ.get("SRM_BENCH_PARTS", "").split() or parts:
            print(f"\n-- {name}, from {(time.perf_counter() - started) / 60:.1f} min --")
            (scratch / name).mkdir()
            try:
                parts[name](scratch / name, release, size)
            except Exception:  # The other parts' figures are still wanted.
                traceback.print_exc()
                failed.append(name)
            shutil.rmtree(scratch / name)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
