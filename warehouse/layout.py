"""Where things are in a project folder. All links are relative, so the folder can be moved."""

import re
from dataclasses import dataclass
from pathlib import Path

SNAPSHOT_NAME = re.compile(r"run-(\d+)-\d{8}T\d{6}Z\.duckdb")


@dataclass(frozen=True)
class Layout:
    root: Path

    @property
    def settings(self) -> Path:
        return self.root / "srm.toml"

    @property
    def data(self) -> Path:
        return self.root / "data"

    @property
    def models(self) -> Path:
        """The user's classes, which `[[models]]` in srm.toml names."""
        return self.root / "models"

    @property
    def published(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def report(self) -> Path:
        return self.root / "report.html"

    @property
    def state(self) -> Path:
        return self.root / ".srm"

    @property
    def working(self) -> Path:
        """The database that runs write. Nothing else opens it while one is in progress."""
        return self.state / "working.duckdb"

    @property
    def snapshots(self) -> Path:
        return self.state / "snapshots"

    @property
    def tags(self) -> Path:
        """Outside the state, so that they outlast its loss."""
        return self.root / "tags"

    def kept_snapshots(self) -> dict[int, Path]:
        """The snapshots by the run that published them, oldest first."""
        matches = ((SNAPSHOT_NAME.fullmatch(p.name), p) for p in self.snapshots.glob("*.duckdb"))
        return dict(sorted((int(match[1]), path) for match, path in matches if match))

    @property
    def lock(self) -> Path:
        return self.state / "run.lock"

    @property
    def attempts(self) -> Path:
        return self.state / "attempts.jsonl"

    @property
    def last_attempt(self) -> Path:
        return self.state / "last_attempt.json"

    @property
    def rollback(self) -> Path:
        return self.state / "rollback.json"

    @property
    def alerts(self) -> Path:
        """The alerts that have been told, and those that are yet to be delivered."""
        return self.state / "alerts.json"

    @property
    def live_runs(self) -> Path:
        """A locked file for each Dagster run whose process is alive."""
        return self.state / "live"

    @property
    def dagster_home(self) -> Path:
        return self.state / "dagster"


def files_in(path: Path) -> list[Path]:
    """A file itself, or all below a folder of code, but for hidden files and Python's caches."""
    if not path.is_dir():
        return [path] if path.is_file() else []
    entries = (entry for entry in sorted(path.glob("[!.]*")) if entry.name != "__pycache__")
    inner = (e for e in entries if not path.resolve().is_relative_to(e.resolve()))  # No circles.
    return [file for entry in inner for file in files_in(entry)]
