"""What made the figures, and what they cannot say."""

import json
from typing import Any

import polars as pl

from warehouse.report.blocks import Block, Heading, Note, Section, Table, Text
from warehouse.report.formats import COUNT, in_words, label
from warehouse.report.subject import Subject

_LIMITS = (
    "The spread measures disagreement among the variants that were tried, and so "
    "understates model risk. They can agree and all be wrong, and more variants widen the range.",
    "MES and ΔCoVaR are forecasts for one day, from share prices alone. They see no balance "
    "sheets, exposures or state support, and mean little for a share that rarely trades.",
    "Simulation adds noise to every estimate, most of all to ΔCoVaR at a high confidence level.",
    "Buckets divide these banks by rank. They are not a supervisor's capital buckets, and a bank's "
    "bucket depends on which other banks are in the data.",
)
_METHOD = (
    "MES and ΔCoVaR are simulated under every combination of four choices: the dependence between "
    "banks, the distribution of returns, and the type and length of the window from which "
    "parameters are estimated. The method follows Pasieczna-Dixit (2025), “How reliable are "
    "systemic risk measures?”. A day's estimates use no later data."
)


def origin(subject: Subject) -> list[Block]:
    """The run, the code and the files that the figures come from."""
    db, run = subject.db, _last_run(subject)
    versions = {"srm": run["code_version"]} | json.loads(run["libraries"])
    text = (
        f"This report was made from the warehouse that run {run['run_id']} published. That run "
        f"started on {in_words(run['started_at'])} at {run['started_at']:%H:%M} UTC."
    )
    if db.meta("data") == "simulated":
        text += " Its data is simulated, and describes no real bank."
    if subject.is_past:
        text += (
            f" Days after {in_words(subject.day)} are left out, but data-quality flags, inputs "
            "and undated study results may rest on later data."
        )
    files = db.query("FROM run_files WHERE run_id = ? ORDER BY input, path", [run["run_id"]])
    return [
        Text(text),
        Table(
            "Input files", files, {"path": "File", "size": ("Bytes", COUNT), "sha256": "SHA-256"}
        ),
        Note(f"Versions: {', '.join(map(' '.join, versions.items()))}."),
    ]


def section(subject: Subject) -> Section:
    blocks = origin(subject)
    checks = subject.db.query(
        "FROM checks WHERE run_id = ? ORDER BY passed, name", [_last_run(subject)["run_id"]]
    )
    results = [
        (
            label(check["name"]),
            "Passed" if check["passed"] else label(check["severity"]),
            check["detail"] or None,
        )
        for check in checks.iter_rows(named=True)
    ]
    blocks += [
        _table("Checks before publishing", ["Check", "Result", "Detail"], results),
        _table("Settings", ["Section", "Values"], _settings(subject)),
    ]
    if len(subject.cases):
        blocks += [Heading("The method and its limits"), Text(_METHOD), *map(Text, _LIMITS)]
    return Section("Provenance and limits", blocks)


def _last_run(subject: Subject) -> dict[str, Any]:
    return subject.db.query("FROM runs ORDER BY run_id DESC LIMIT 1").row(0, named=True)


def _settings(subject: Subject) -> list[tuple[str, str]]:
    """The sections on which some table depends: not those of studies that have never run."""
    used = subject.db.query("SELECT DISTINCT unnest(json_keys(settings)) FROM run_tables")
    names = {name.split(".")[0] for name in used.to_series()} | {"input", "checks"}
    return [
        (
            name,
            ";  ".join(f"{key} = {json.dumps(v, ensure_ascii=False)}" for key, v in values.items()),
        )
        for name, values in subject.settings.items()
        if name in names and isinstance(values, dict) and values
    ]


def _table(title: str, headings: list[str], rows: list[Any]) -> Table:
    frame = pl.DataFrame(rows, dict.fromkeys(headings, pl.String), orient="row")
    return Table(title, frame, {heading: heading for heading in headings}, groups=headings[:1])
