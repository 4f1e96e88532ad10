"""The audit trail."""

from warehouse.schema import Column, Table
from warehouse.tables.columns import optional

_RUN = Column("run_id", "INTEGER", "The run, counted from 1.")
_TABLE = Column("table_name", "VARCHAR", "The table's name.")

META = Table(
    "meta",
    "Facts about the warehouse itself.",
    (
        Column(
            "key",
            "VARCHAR",
            "`format_version`, `data` (`simulated` or `supplied`), `currency`, or a private key.",
        ),
    ),
    (Column("value", "VARCHAR", "The value of the fact that `key` names."),),
)

RUNS = Table(
    "runs",
    "Every run that began work or was stopped, up to the one that published this warehouse.",
    (_RUN,),
    (
        Column(
            "dagster_run_id", "VARCHAR", "The run's id in the Dagster UI; empty if it has none."
        ),
        Column("started_at", "TIMESTAMP", "When the run started.", "UTC"),
        Column(
            "finished_at",
            "TIMESTAMP",
            "When the run ended; NULL if it was killed.",
            "UTC",
            nullable=True,
        ),
        Column(
            "status",
            "VARCHAR",
            "`running`, `succeeded`, `failed`, `interrupted`, `held` (a suspect delivery), "
            "`refused` (unreadable input or settings) or `rolled_back` (by `srm rollback`).",
        ),
        Column("from_date", "DATE", "The start of the run's range; NULL if open.", nullable=True),
        Column("to_date", "DATE", "The end of the run's range; NULL if open.", nullable=True),
        Column("settings", "VARCHAR", "All settings, defaults included.", "JSON"),
        Column("code_version", "VARCHAR", "The release, and a hash of its source files."),
        Column("libraries", "VARCHAR", "Versions of Python and the numerical libraries.", "JSON"),
        Column("message", "VARCHAR", "Why the run stopped, or what it repaired.", nullable=True),
        Column("accepted", "VARCHAR", "What `--accept` let through.", nullable=True),
        Column("run_by", "VARCHAR", "The system account that started the run.", nullable=True),
        Column(
            "doubts",
            "VARCHAR",
            "What was suspect in its delivery. The view `suspect_deliveries` reads it.",
            "JSON",
            nullable=True,
        ),
    ),
)

RUN_FILES = Table(
    "run_files",
    "The input files that each run read.",
    (
        _RUN,
        Column("input", "VARCHAR", "The input that the file fed."),
        Column("path", "VARCHAR", "The file, relative to the project."),
    ),
    (
        Column("sha256", "VARCHAR", "The SHA-256 hash of the file's bytes."),
        Column("size", "BIGINT", "The file's size.", "bytes"),
    ),
)

RUN_TABLES = Table(
    "run_tables",
    "The method and settings with which each run wrote each table.",
    (_RUN, _TABLE),
    (
        Column("method_version", "INTEGER", "Raised whenever the table's numbers would change."),
        Column("settings", "VARCHAR", "The settings on which the table depends.", "JSON"),
        Column("inputs", "VARCHAR", "The inputs on which the table depends.", "JSON"),
    ),
)

LINEAGE = Table(
    "lineage",
    "Which run computed each table for each day, and from what.",
    (
        _TABLE,
        Column("date", "DATE", "The day; NULL for a table computed as a whole.", nullable=True),
    ),
    (
        Column("fingerprint", "BIGINT", "A hash of the method, settings and data up to that day."),
        _RUN,
    ),
)

INPUT_CHANGES = Table(
    "input_changes",
    "Every value added, changed or removed since the first run.",
    (
        _RUN,
        Column("input", "VARCHAR", "The input, such as `prices`."),
        Column("date", "DATE", "The value's date, if it has one.", nullable=True),
        Column(
            "name",
            "VARCHAR",
            "The rest of the value's key, such as the institution.",
            nullable=True,
        ),
        Column("field", "VARCHAR", "The input's column that holds the value."),
    ),
    (
        Column("change", "VARCHAR", "`added`, `changed` or `removed`."),
        optional("old_value", "The number before the change."),
        optional("new_value", "The number after the change."),
        Column("old_text", "VARCHAR", "The text or date before the change.", nullable=True),
        Column("new_text", "VARCHAR", "The text or date after the change.", nullable=True),
        Column("seen_at", "TIMESTAMP", "When the change was first seen.", "UTC"),
    ),
)

CHECKS = Table(
    "checks",
    "The result of each check before publishing.",
    (_RUN, Column("name", "VARCHAR", "The check's name.")),
    (
        Column("severity", "VARCHAR", "A failed `error` blocks publishing; a `warning` does not."),
        Column("passed", "BOOLEAN", "Whether the check passed."),
        Column("detail", "VARCHAR", "What the check found."),
    ),
)
