"""The market's returns in summary."""

from warehouse.schema import View

FEWEST_RETURNS = 20

INDEX_CORRELATION = View(
    "index_correlation",
    "How closely the own index follows the external one. No row without an external index.",
    {
        "first_date": "The first day on which both indices have a level.",
        "last_date": "The last day on which both indices have a level.",
        "returns": "How many log returns are compared. Each spans the same days in both indices.",
        "correlation": (
            "Pearson's correlation of the two indices' returns. "
            f"NULL with under {FEWEST_RETURNS} returns, or if an index stands still."
        ),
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
        "first_date": "The day of the series' first return.",
        "last_date": "The day of the series' last return.",
        "observations": "The number of returns.",
        "mean": "The mean return.",
        "standard_deviation": "The returns' sample standard deviation. NULL for a single return.",
        "median": "The median return.",
        "minimum": "The lowest return.",
        "maximum": "The highest return.",
        "skewness": (
            "The returns' skewness, corrected for sample size. NULL with under 3 returns, or if "
            "they do not vary."
        ),
        "excess_kurtosis": (
            "The returns' kurtosis above a normal distribution's, corrected for sample size. "
            "NULL with under 4 returns, or if they do not vary."
        ),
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
