"""Figures of the report."""

from warehouse.schema import View
from warehouse.tables.columns import (
    CONFIDENCE,
    DATE,
    DEPENDENCE,
    DISTRIBUTION,
    INSTITUTION,
    MEASURE,
    UNRANKED,
    meanings,
)
from warehouse.tables.grids import attribution_sql
from warehouse.tables.model_risk import RISK
from warehouse.views.buckets import BAND, BUCKET_RANGE

CORRELATION_DAYS, CORRELATION_OVERLAP = 250, 20
_SEVERITY = "CASE ranked_by WHEN 'loss' THEN -average ELSE abs(average) END"

SPREAD_IN_HISTORY = View(
    "spread_in_history",
    "Each day's median spread against those of all earlier days.",
    meanings(DATE, MEASURE, CONFIDENCE)
    | {
        "median_spread": "The day's median spread across institutions.",
        "usual_spread": "The median of `median_spread` over the earlier days.",
        "share_lower": "The share of the earlier days on which `median_spread` was lower.",
        "earlier_days": "The number of earlier days.",
    },
    """
    SELECT date, measure, confidence, median_spread,
        median(median_spread) OVER earlier AS usual_spread,
        CASE WHEN median_spread IS NOT NULL THEN
            (rank(ORDER BY median_spread) OVER so_far - 1)
            / nullif(count(median_spread) OVER earlier, 0)
        END AS share_lower,
        count(median_spread) OVER earlier AS earlier_days
    FROM daily_spread
    WINDOW so_far AS (PARTITION BY measure, confidence ORDER BY date ROWS UNBOUNDED PRECEDING),
        earlier AS (
            PARTITION BY measure, confidence ORDER BY date
            ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        )
    """,
)

MONTHLY_SPREAD = View(
    "monthly_spread",
    "Monthly means of `daily_spread`: Figures 3 and 4 of Pasieczna-Dixit (2025).",
    {"month": "The month's first day."}
    | meanings(MEASURE, CONFIDENCE)
    | {
        "median_spread": "The mean of the days' median spreads.",
        "mean_spread": "The mean of the days' mean spreads.",
        "lower_spread": "The mean of the days' 10th percentiles.",
        "upper_spread": "The mean of the days' 90th percentiles.",
    },
    """
    SELECT date_trunc('month', date)::DATE AS month, measure, confidence,
        avg(median_spread) AS median_spread, avg(mean_spread) AS mean_spread,
        avg(lower_spread) AS lower_spread, avg(upper_spread) AS upper_spread
    FROM daily_spread GROUP BY ALL
    """,
)

DAILY_ATTRIBUTION = View(
    "daily_attribution",
    "Each choice's part in the day's mean spread, over the institutions without a sign conflict.",
    meanings(DATE, MEASURE, CONFIDENCE)
    | {
        "parameter": "The modelling choice.",
        "mean_contribution": "The choice's mean Shapley value.",
        "share": "The choice's share of the mean spread.",
    },
    attribution_sql(RISK.model_risk, RISK.attribution, ["date", "measure", "confidence"]),
)

RANKING = View(
    "ranking",
    "The institutions ranked by their mean estimate, with their bands and buckets.",
    meanings(DATE, INSTITUTION, MEASURE, CONFIDENCE)
    | {
        "rank": "1 for the riskiest mean estimate, under `[buckets] rank`.",
        **{name: BAND[name] for name in ("pessimistic", "average", "optimistic")},
        "spread": "The range of the estimates over the magnitude of their mean.",
        "sign_conflict": "Whether the estimates differ in sign.",
        **BUCKET_RANGE,
        "bucket_distance": "The highest bucket less the lowest.",
        "reason": UNRANKED.description,
    },
    # A window function would rank every institution even when only one is asked for.
    f"""
    SELECT date, institution, measure, confidence,
        list_position(field, {_SEVERITY})::BIGINT AS rank,
        minimum AS pessimistic, average, maximum AS optimistic, spread, sign_conflict,
        lowest_bucket, highest_bucket, modal_bucket, modal_share,
        highest_bucket - lowest_bucket AS bucket_distance, reason
    FROM model_risk JOIN agreement USING (date, measure, confidence) JOIN (
        SELECT date, measure, confidence, list_sort(list({_SEVERITY}), 'DESC') AS field
        FROM model_risk JOIN agreement USING (date, measure, confidence) GROUP BY ALL
    ) USING (date, measure, confidence)
    LEFT JOIN bucket_ranges USING (date, institution, measure, confidence)
    """,
)

PROCESS_BUCKET_RANGES = View(
    "process_bucket_ranges",
    "The lowest and highest bucket within one process: Figure 7 of Pasieczna-Dixit (2025).",
    meanings(DATE, INSTITUTION, MEASURE, CONFIDENCE, DEPENDENCE, DISTRIBUTION)
    | {
        "lowest_bucket": "The safest bucket that any of the process's variants gives.",
        "highest_bucket": "The riskiest bucket that any variant gives.",
    },
    """
    SELECT date, institution, measure, confidence, dependence, distribution,
        min(bucket) AS lowest_bucket, max(bucket) AS highest_bucket
    FROM buckets GROUP BY ALL
    """,
)

INDEX_COMPARISON = View(
    "index_comparison",
    "The own index beside the external one: Figure 1 of Pasieczna-Dixit (2025).",
    meanings(DATE)
    | {
        "level": "The own index, 100 on its first day.",
        "external_level": (
            "The external index, scaled to equal the own index on their first common day."
        ),
        "neutral_level": "The own index without the moves that changes in share counts caused.",
    },
    """
    SELECT date, level,
        external_level * (SELECT arg_min(level / external_level, date) FROM market_index)
            AS external_level,
        level / exp(sum(coalesce(share_effect, 0)) OVER (ORDER BY date)) AS neutral_level
    FROM market_index
    """,
)

RECENT_CORRELATIONS = View(
    "recent_correlations",
    f"Correlations of log returns over the last {CORRELATION_DAYS} trading days, for pairs with "
    f"{CORRELATION_OVERLAP} or more returns in common: Figure 2 of Pasieczna-Dixit (2025).",
    meanings(INSTITUTION)
    | {
        "other": "The other institution, later by name.",
        "correlation": ("The correlation of the two institutions' log returns."),
    },
    f"""
    WITH recent AS (
        FROM prices WHERE log_return IS NOT NULL AND date IN (
            SELECT DISTINCT date FROM prices ORDER BY date DESC LIMIT {CORRELATION_DAYS}
        )
    )
    SELECT a.institution, b.institution AS other, corr(a.log_return, b.log_return) AS correlation
    FROM recent a JOIN recent b ON a.date = b.date AND a.institution < b.institution
    GROUP BY ALL HAVING count(*) >= {CORRELATION_OVERLAP} AND isfinite(correlation)
    """,
)

COVERAGE = View(
    "coverage",
    "The institutions and their data: Table 1 of Pasieczna-Dixit (2025).",
    meanings(INSTITUTION)
    | {
        "name": "The institution's full name, if given.",
        "country": "The institution's home country, if given.",
        "first_quote": "The institution's first day with a price.",
        "last_quote": "The institution's last day with a price.",
        "quotes": "Days with a price.",
        "days_measured": "Days on which the institution has all variants.",
    },
    """
    SELECT institution, name, country, first_quote, last_quote, quotes,
        coalesce(days_measured, 0) AS days_measured
    FROM (
        SELECT institution, min(date) AS first_quote, max(date) AS last_quote, count(*) AS quotes
        FROM prices GROUP BY ALL
    )
    LEFT JOIN input_institutions USING (institution)
    LEFT JOIN (
        SELECT institution, count(DISTINCT date) AS days_measured FROM model_risk GROUP BY ALL
    ) USING (institution)
    """,
)
