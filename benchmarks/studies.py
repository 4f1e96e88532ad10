"""The studies of banks on the European panel: all days, a month end, the report and the views."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.runs import Folder, european_data
from benchmarks.views import print_views

STUDIES = ["exact", "intervals", "sensitivity", "dynamic", "risk_ratios", "quantile_covar"]
STUDIES += ["entropy", "validation", "capital", "networks", "crash", "watch"]
# At their default of 199, the resamples of 203 month ends would take ten minutes more.
FEW_RESAMPLES = "[intervals]\nreplicates = 39\n"


def main() -> None:
    if not (data := european_data()):
        return
    with TemporaryDirectory() as scratch:
        folder = Folder(Path(scratch))
        lines = folder.take_data(data)  # They end on a month end.
        folder.configure(STUDIES, FEW_RESAMPLES)
        for name, lacking in (("All days", 1), ("A month end", 0)):
            folder.deliver(lines, lacking)
            cost = folder.run()
            print(f"{name}: {cost}\n  {cost.assets}", flush=True)
        cost, size = folder.run(verb="report"), (folder.root / "report.html").stat().st_size
        print(f"The report: {cost}, {size / 1e6:.1f} MB")
        print_views(folder.root / "warehouse.duckdb")
