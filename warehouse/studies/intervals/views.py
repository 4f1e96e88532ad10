"""The study `intervals`: estimation risk beside model risk."""

from warehouse.schema import View
from warehouse.tables.columns import CONFIDENCE, MEASURE, VARIANT, meanings

INTERVAL_SUMMARY = View(
    "interval_summary",
    "The size of estimation risk over all institutions and month ends, beside that of model risk.",
    meanings(MEASURE, CONFIDENCE, *VARIANT)
    | {
        "median_width": "The median of (upper - lower) / abs(estimate).",
        "median_spread": "The median spread in `model_risk` for the same institutions and days.",
        "median_rank_range": "The median of lowest_rank - highest_rank.",
        "separated_share": "The share of neighbouring ranks that the data separate.",
        "observations": "Rows with an interval: one per institution and month end.",
    },
    """
    SELECT measure, confidence, dependence, distribution, window_type, period,
        median((upper - lower) / nullif(abs(estimate), 0)) AS median_width,
        median(spread) AS median_spread,
        median(lowest_rank - highest_rank) AS median_rank_range,
        avg(separated::INTEGER) AS separated_share, count(lower) AS observations
    FROM intervals LEFT JOIN model_risk USING (date, institution, measure, confidence)
    GROUP BY ALL ORDER BY measure DESC, confidence, dependence, distribution, period
    """,
)
