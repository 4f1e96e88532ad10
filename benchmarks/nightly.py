"""The European panel in full and then day by day, in turns with the release."""

import os
import shutil
from pathlib import Path

from benchmarks.runs import HERE, NIGHTS, Folder, bench, nights
from benchmarks.views import print_views

RELEASED = ["exact", "intervals", "sensitivity", "dynamic", "risk_ratios", "quantile_covar"]
RELEASED += ["entropy"]
NEW = ["validation", "capital", "networks"]
# At their default of 199, the resamples of 203 month ends would take ten minutes more.
FEW_RESAMPLES = "[intervals]\nreplicates = 39\n"


def compare(scratch: Path, release: Path) -> None:
    data = Path(os.environ["SRM_TEST_DATA"], "europe")
    lines = (data / "prices.csv").read_text().splitlines(keepends=True)  # It ends on a month end.
    sides = {
        "The release, with exact": (release, ["exact"]),
        "With exact": (HERE, ["exact"]),
        "With exact and validation": (HERE, ["exact", "validation"]),
    }
    folders = {}
    for name, (source, studies) in sides.items():
        folder = folders[name] = Folder(scratch / f"europe-{len(folders)}", source)
        shutil.copytree(data, folder.root / "data", copy_function=shutil.copyfile)
        (folder.root / "data").chmod(0o755)
        folder.configure(studies)
        folder.deliver(lines, NIGHTS + 1)
        cost = folder.run()
        print(f"{name}, all days: {cost}\n  {cost.assets}", flush=True)

    night = nights(dict.fromkeys(folders.values(), lines), but=1)
    for name, folder in folders.items():
        print(f"{name}: {folder.gigabytes():.2f} GB on disk with three snapshots")
        print(f"  One more day: {night[folder]}\n    {night[folder].assets}")
        print(f"  Nothing new: {folder.run()}")
        copy = folder._replace(root=shutil.copytree(folder.root, scratch / "copy", symlinks=True))
        copy.deliver(lines, 0)
        cost = copy.run()
        print(f"  A month end: {cost}\n    {cost.assets}", flush=True)
        shutil.rmtree(copy.root)

    old, _, new = folders.values()
    print(f"The report by default: {new.run(verb='report')}")
    for folder, studies in ((old, RELEASED), (new, RELEASED + NEW)):
        folder.configure(studies, FEW_RESAMPLES)
        cost = folder.run()
        print(f"Adding the other studies, to {len(studies)}: {cost}\n  {cost.assets}", flush=True)
    for name, folder in (("The release", old), ("This checkout", new)):
        folder.deliver(lines, 0)
        cost = folder.run()
        print(f"{name}, a month end with all its studies: {cost}\n  {cost.assets}", flush=True)
    cost, size = new.run(verb="report"), (new.root / "report.html").stat().st_size
    print(f"The report on all studies: {cost}, {size / 1e6:.1f} MB")
    print_views(new.root / "warehouse.duckdb")


def main() -> None:
    if "SRM_TEST_DATA" not in os.environ:
        print("Skipped: SRM_TEST_DATA is not set.")
        return
    with bench("validation") as (scratch, release):
        compare(scratch, release)
