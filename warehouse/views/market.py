"""The market's returns in summary."""

from warehouse.schema import View

FEWEST_RETURNS = 20

INDEX_CORRELATION = View(
    "index_correlation",
    "How closely the own index follows the external one. No row without an external index.",
    {
        "first_date": "The first day on which both have a level.",
        "last_date": "The last.",
        "returns": "Log returns from each such day to the next, so that both span the same days.",
        "correlation": f"Pearson's. NULL with under {FEWEST_RETURNS}, or if an index stands still.",
    },
    f"""
    WITH shared AS (
        SELECT date, ln(level / lag(level) OVER days) AS own,
            ln(external_level / lag(external_level) OVER days) AS other
        FROM market_index WHERE external_level > 0 AND level > 0 AND members > 0
        WINDOW days AS (ORDER BY date)
    )
    SELECT min(date) AS first_date, max(date) AS last_date, count(own) AS returns,
        CASE WHEN count(own) >= {FEWEST_RETURNS} AND isfinite(corr(own, other))
            THEN corr(own, other) END AS correlation
    FROM shared HAVING count(*) > 0
    """,
)

RETURN_STATISTICS = View(
    "return_statistics",
    "Daily log returns over the whole history: Table 2 of Cipra and Hendrych (2017).",
    {
        "institution": "The institution, `(own index)` or `(external index)`.",
        "first_date": "The day of its first return.",
        "last_date": "That of its last.",
        "observations": "Its returns.",
        "mean": "Their mean.",
        "standard_deviation": "Their sample standard deviation. NULL for a single return.",
        "median": "Their median.",
        "minimum": "The lowest.",
        "maximum": "The highest.",
        "skewness": "Corrected for the sample's size. NULL with under 3, or if they do not vary.",
        "excess_kurtosis": "Likewise, with 4 or more. It is 0 for a normal distribution.",
    },
    """
    WITH series AS (
        SELECT institution, date, log_return AS r FROM prices
        UNION ALL SELECT '(own index)', date, log_return FROM market_index
        UNION ALL SELECT '(external index)', date, external_log_return FROM market_index
    )
    SELECT institution, min(date) AS first_date, max(date) AS last_date, count(*) AS observations,
        avg(r) AS mean, stddev_samp(r) AS standard_deviation, median(r) AS median,
        min(r) AS minimum, max(r) AS maximum,
        CASE WHEN max(r) - min(r) > 1e-12 THEN skewness(r) END AS skewness,
        CASE WHEN max(r) - min(r) > 1e-12 THEN kurtosis(r) END AS excess_kurtosis
    FROM series WHERE r IS NOT NULL GROUP BY institution ORDER BY institution
    """,
)
