"""The study `sensitivity`: how far each scenario moves the estimates, and supervisory buckets."""

from warehouse.schema import View
from warehouse.studies.sensitivity.tables import COMPARED, LOOKS_AHEAD, RANKINGS, SCENARIO, SOURCE
from warehouse.tables.columns import CONFIDENCE, DATE, INSTITUTION, MEASURE, meanings

SENSITIVITY = View(
    "sensitivity",
    "Every scenario beside its baseline.",
    meanings(DATE, SOURCE, SCENARIO, LOOKS_AHEAD, INSTITUTION, MEASURE, CONFIDENCE, *COMPARED)
    | {
        "deviation": "value / baseline - 1: above 0 if the scenario gives the larger magnitude.",
        "reason": "Why one of the two estimates is NULL.",
    },
    """
    SELECT date, source, scenario, looks_ahead, institution, measure, confidence, e.baseline, value,
        value / nullif(e.baseline, 0) - 1 AS deviation, reason
    FROM (FROM scenario_estimates UNION ALL FROM hindsight_estimates) e
    JOIN scenarios USING (scenario)
    """,
)

SENSITIVITY_SUMMARY = View(
    "sensitivity_summary",
    "Each scenario's deviations from its baseline, over all institutions and days. A baseline near "
    "0 can dominate the mean and the standard deviation; the percentiles are not affected.",
    meanings(SOURCE, SCENARIO, LOOKS_AHEAD, MEASURE, CONFIDENCE)
    | {
        "median_deviation": "The median deviation.",
        "lower_deviation": "The deviation's 5th percentile.",
        "upper_deviation": "The deviation's 95th percentile.",
        "fluctuation": "The median of the deviation's magnitude.",
        "mean_deviation": "The mean deviation.",
        "std_deviation": "The standard deviation of the deviations.",
        "compared": "Rows with both estimates.",
        "lost": "Rows that only the baseline estimates.",
        "gained": "Rows that only the scenario estimates.",
        "cpu_seconds": "The median CPU time per day. NULL for a scenario that looks ahead.",
        "position": "The scenario's place in the list.",
    },
    """
    WITH summary AS (
        SELECT source, scenario, looks_ahead, measure, confidence,
            median(deviation) AS median_deviation,
            quantile_cont(deviation, 0.05) AS lower_deviation,
            quantile_cont(deviation, 0.95) AS upper_deviation,
            median(abs(deviation)) AS fluctuation,
            avg(deviation) AS mean_deviation, stddev_samp(deviation) AS std_deviation,
            count(value + baseline) AS compared,
            count(*) FILTER (value IS NULL) AS lost, count(*) FILTER (baseline IS NULL) AS gained
        FROM sensitivity GROUP BY ALL
    ), timings AS (
        SELECT scenario, median(cpu_seconds) AS cpu_seconds FROM scenario_timings GROUP BY scenario
    )
    SELECT summary.*, cpu_seconds, position
    FROM summary JOIN scenarios USING (scenario) LEFT JOIN timings USING (scenario)
    ORDER BY measure DESC, confidence, position
    """,
)

SUPERVISORY_BUCKETS = View(
    "supervisory_buckets",
    "`rankings`, with any supervisory override beside the model's bucket.",
    meanings(*RANKINGS.columns[:-1])
    | {
        "override_bucket": "The bucket that a supervisor decided on, if any.",
        "reason": "The recorded reason.",
        "bucket": "The bucket that applies: the override, or else the model's.",
    }
    | meanings(RANKINGS.columns[-1]),
    """
    SELECT r.* EXCLUDE (unranked), o.bucket AS override_bucket, reason,
        coalesce(o.bucket, model_bucket) AS bucket, unranked
    FROM rankings r LEFT JOIN bucket_overrides o ON r.institution = o.institution
        AND date BETWEEN coalesce(start, DATE '0001-01-01') AND coalesce("end", DATE '9999-12-31')
    """,
)
