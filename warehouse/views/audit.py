"""The audit trail."""

from warehouse.schema import View

PROVENANCE = View(
    "provenance",
    "For each table and range of days, the run, method, settings, code and files that made it.",
    {
        "table_name": "The table's name.",
        "first_date": "The range's first day; NULL for a table computed as a whole.",
        "last_date": "The range's last day.",
        "days": "Trading days computed in the range.",
        "run_id": "The run that computed the range.",
        "started_at": "When the run started, in UTC.",
        "method_version": "The version of the table's method.",
        "settings": "The settings on which the table depends, as JSON.",
        "code_version": "The release, and a hash of its source files.",
        "files": "The path and SHA-256 hash of each input file on which the table depends.",
    },
    """
    WITH numbered AS (
        SELECT *, row_number() OVER (PARTITION BY table_name ORDER BY date)
            - row_number() OVER (PARTITION BY table_name, run_id ORDER BY date) AS stretch
        FROM lineage
    ), ranges AS (
        SELECT table_name, run_id, min(date) AS first_date, max(date) AS last_date,
            count(date) AS days
        FROM numbered GROUP BY table_name, run_id, stretch
    )
    SELECT table_name, first_date, last_date, days, run_id, started_at, method_version,
        t.settings, code_version,
        (SELECT list(DISTINCT f.path || ' ' || f.sha256 ORDER BY f.path || ' ' || f.sha256)
         FROM run_files f
         WHERE f.run_id = t.run_id AND contains(t.inputs, '"' || f.input || '"')) AS files
    FROM ranges JOIN run_tables t USING (run_id, table_name) JOIN runs USING (run_id)
    """,
)
