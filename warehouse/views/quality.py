"""Findings about the input data."""

from warehouse.schema import View

MARKS_MEANING = (
    "The doubtful values that these figures rest on, in words; NULL if there are none. The table "
    "`marks` has each."
)
MARK_IN_WORDS = (
    "CASE WHEN subject = institution THEN '' ELSE subject || ', ' END || input || ', ' "
    "|| value_date || ': ' || detail"
)


def with_marks(rows: str, until: str) -> str:
    """SQL that adds the column `marks` to rows by date and institution.

    `until` is the column of `marks` that ends one for these rows. Each institution's history is cut
    into stretches with the same marks, so that no text is put together more than once.
    """
    return f"""
    SELECT figures.*, marks FROM ({rows}) AS figures LEFT JOIN (
        SELECT institution, since, min(next) AS next,
            string_agg({MARK_IN_WORDS}, '; ' ORDER BY value_date DESC, input, subject, kind)
                AS marks
        FROM (
            SELECT *, lead(since) OVER (PARTITION BY institution ORDER BY since) AS next FROM (
                SELECT institution, shown_from AS since FROM marks WHERE {until} IS NOT NULL
                UNION SELECT institution, {until} + 1 FROM marks WHERE {until} IS NOT NULL
            )
        ) JOIN marks USING (institution)
        WHERE since BETWEEN shown_from AND {until} GROUP BY institution, since
    ) AS stretches
    ON figures.institution = stretches.institution AND date >= since AND date < next"""


SUSPECT_DELIVERIES = View(
    "suspect_deliveries",
    "What was suspect in the deliveries that were published all the same, unless it has since "
    "been corrected or rolled back. A restatement of `forecasts` stays until it is rolled back.",
    {
        "run_id": "The run that took it in.",
        "started_at": "When that run started. Unit: UTC.",
        "run_by": "The system account that started the run.",
        "accepted": 'Whether it took `--accept`. If not, `deliveries = "warn"` let it through.',
        "input": "The input, such as `prices`. NULL if an earlier release accepted it.",
        "subject": "The institution, currency or model concerned, if it is one.",
        "first_date": "The date of the first value concerned, if there is one.",
        "last_date": "The date of the last value concerned.",
        "detail": "What was suspect, in words.",
    },
    """
    WITH doubts AS (
        SELECT run_id, started_at, run_by, accepted IS NOT NULL AS accepted, unnest(from_json(
            coalesce(doubts, json_array(json_object('detail', accepted))::VARCHAR),
            '[{"input": "VARCHAR", "subject": "VARCHAR", "first_date": "DATE",
                "last_date": "DATE", "detail": "VARCHAR"}]'
        ), recursive := true)
        FROM runs WHERE coalesce(doubts, accepted) IS NOT NULL
    )
    FROM doubts WHERE NOT EXISTS (
        FROM runs AS later WHERE status = 'rolled_back' AND later.run_id > doubts.run_id
            AND try_cast(regexp_extract(message, 'to run (\\d+)', 1) AS INTEGER) < doubts.run_id
    ) AND NOT EXISTS (
        SELECT later.run_id FROM input_changes AS later
        WHERE later.run_id > doubts.run_id AND later.input = doubts.input
            AND later.input <> 'forecasts'
            AND (subject IS NULL OR name IS NULL OR name = subject OR subject LIKE '(%)')
        GROUP BY later.run_id, name
        HAVING bool_or(
            coalesce(date BETWEEN first_date AND last_date, true)
            AND coalesce(abs(new_value / old_value - 1) > 0.1, true)
        ) OR min(date) BETWEEN first_date AND last_date  -- No mere adjustment for a dividend.
    )
    """,
)
