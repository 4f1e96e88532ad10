"""The cases side by side."""

from warehouse.schema import View
from warehouse.studies.challengers.tables import DEVIATION_COLUMNS
from warehouse.tables.columns import meanings

_FIGURES = ", ".join(column.name for column in DEVIATION_COLUMNS)

CHALLENGER_SUMMARY = View(
    "challenger_summary",
    "Every challenger against its champion; for a stress test, over the whole scenario.",
    {
        "case_study": "`default_models`, `cycle_models`, `stress_test` or `bubbles`.",
        "subject": "`obligors`, the design, or the asset.",
        "challenger": "The challenger.",
        "measure": "`aic`, `auc`, `cumulative_pd`, `asset_var` or `index_var`.",
    }
    | meanings(*DEVIATION_COLUMNS),
    f"""SELECT 'default_models' AS case_study, 'obligors' AS subject, challenger, measure,
        {_FIGURES} FROM default_deviations
    UNION ALL
    SELECT 'cycle_models', design, challenger, measure, {_FIGURES} FROM cycle_deviations
    UNION ALL
    SELECT 'stress_test', 'obligors', challenger, measure, {_FIGURES} FROM stress_deviations
    WHERE measure = 'cumulative_pd' AND step = (SELECT max(step) FROM stress_deviations)
    UNION ALL
    SELECT 'bubbles', institution, 'joint', series || '_var', {_FIGURES} FROM bubble_deviations
    ORDER BY case_study, subject, measure, challenger""",
)

CHALLENGER_WARNINGS = View(
    "challenger_warnings",
    "The models that could not be fitted, to the whole sample or to over 5% of the resamples.",
    {"table_name": "The table that records the failure.", "message": "Which fits failed, and why."},
    """WITH outcomes AS (
        SELECT 'default_models' AS table_name, model, detail, failed, failures,
            (SELECT max(replicates) FROM default_deviations) AS replicates FROM default_models
        UNION ALL
        SELECT 'cycle_models', design || ' ' || model, detail, failed, failures,
            (SELECT max(replicates) FROM cycle_deviations) FROM cycle_models
        UNION ALL
        SELECT 'stress_models', model, detail, failed, failures,
            (SELECT max(replicates) FROM stress_deviations) FROM stress_models
        UNION
        SELECT 'bubble_fits', institution || CASE status WHEN 'ok' THEN ' ' || model ELSE '' END,
            detail, failed, failures, (SELECT max(replicates) FROM bubble_deviations)
        FROM bubble_fits
    )
    SELECT table_name, table_name || ', ' || model || ': ' || coalesce(
        detail, failed || ' of ' || replicates || ' refits failed (' || failures || ').'
    ) AS message
    FROM outcomes WHERE detail IS NOT NULL OR failed > 0.05 * replicates ORDER BY ALL""",
)
