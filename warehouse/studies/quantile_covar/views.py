"""Summaries of the study `quantile_covar`."""

from warehouse.schema import View
from warehouse.tables.columns import DATE, INSTITUTION, meanings

QUANTILE_COVAR_CORRELATION = View(
    "quantile_covar_correlation",
    "How closely each institution's ΔCoVaR follows its own VaR over time.",
    meanings(INSTITUTION)
    | {
        "days": "Days with both a VaR and a ΔCoVaR.",
        "correlation": (
            "The correlation of VaR and ΔCoVaR over all days. NULL if either is constant."
        ),
        "correlation_within_fits": (
            "The median correlation over spells with the same coefficients. NULL without state "
            "variables, or with daily refits."
        ),
    },
    """
    WITH spells AS (
        SELECT institution, fitted_on, count(var) AS days,
            CASE WHEN min(var) < max(var) THEN nullif(corr(var, delta_covar), 'NaN') END
                AS correlation
        FROM quantile_covar GROUP BY institution, fitted_on HAVING days > 2
    ), within AS (
        SELECT institution, median(correlation) AS correlation_within_fits FROM spells GROUP BY ALL
    ), overall AS (
        SELECT institution, count(*) AS days, nullif(corr(var, delta_covar), 'NaN') AS correlation
        FROM quantile_covar WHERE status = 'ok' GROUP BY ALL
    )
    FROM overall LEFT JOIN within USING (institution) ORDER BY institution
    """,
)

QUANTILE_COVAR_SEPARATION = View(
    "quantile_covar_separation",
    "How many pairs of institutions the bootstrap intervals of ΔCoVaR tell apart.",
    meanings(DATE)
    | {"pairs": "Pairs of institutions.", "separated": "Pairs whose intervals do not overlap."},
    """
    WITH bounds AS (FROM quantile_covar_intervals WHERE measure = 'delta_covar')
    SELECT date, count(*) AS pairs,
        count(*) FILTER (a.upper < b.lower OR b.upper < a.lower) AS separated
    FROM bounds a JOIN bounds b USING (date) WHERE a.institution < b.institution
    GROUP BY date ORDER BY date
    """,
)
