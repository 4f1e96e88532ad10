"""The spread, and the choices that drive it."""

from warehouse.schema import View
from warehouse.tables.columns import (
    CONFIDENCE,
    DATE,
    DEPENDENCE,
    DISTRIBUTION,
    INSTITUTION,
    MEASURE,
    meanings,
)
from warehouse.tables.grids import SpreadTables, attribution_view
from warehouse.tables.model_risk import risk_tables
from warehouse.views.fixed_choices import FixedChoiceQueries

_SUMMARY = {
    "median_spread": "The median spread, over all rows.",
    "mean_spread": "The mean spread, over the rows without a sign conflict.",
    "sign_conflicts": "Rows with a sign conflict.",
    "observations": "Rows: one per institution and day.",
}
_SUMMARY_SQL = """
    median(spread) AS median_spread,
    avg(spread) FILTER (NOT sign_conflict) AS mean_spread,
    count(*) FILTER (sign_conflict) AS sign_conflicts,
    count(*) AS observations"""
_FIXED = {
    "parameter": "The choice held fixed, or `all` for none.",
    "value": "The value at which the choice is held; NULL for `all`.",
}
_DROPS = {
    "mean_drop": "How much lower the mean spread is than with nothing fixed.",
    "median_drop": "How much lower the median spread is than with nothing fixed.",
    "parameter_drop": "`mean_drop` averaged over the parameter's values.",
}


def spread_views(prefix: str) -> tuple[View, ...]:
    """Summaries of `<prefix>model_risk`, their names starting with `prefix`."""
    return (
        View(
            f"{prefix}spread_summary",
            f"The spread in `{prefix}model_risk` over all institutions and days.",
            meanings(MEASURE, CONFIDENCE) | _SUMMARY,
            f"""SELECT measure, confidence, {_SUMMARY_SQL}
            FROM {prefix}model_risk GROUP BY ALL ORDER BY measure DESC, confidence""",
        ),
        View(
            f"{prefix}daily_spread",
            f"The spread in `{prefix}model_risk` across institutions, day by day.",
            meanings(DATE, MEASURE, CONFIDENCE)
            | _SUMMARY
            | {
                "skewness": "The spread's sample skewness, over the rows without a sign conflict.",
                "lower_spread": "The 10th percentile of the spread.",
                "upper_spread": "The 90th percentile of the spread.",
            },
            f"""SELECT date, measure, confidence, {_SUMMARY_SQL},
                nullif(skewness(spread) FILTER (NOT sign_conflict), 'NaN') AS skewness,
                quantile_cont(spread, 0.1) AS lower_spread,
                quantile_cont(spread, 0.9) AS upper_spread
            FROM {prefix}model_risk GROUP BY ALL""",
        ),
        attribution_view(SpreadTables(*risk_tables(prefix)[:2])),
    )


def _ranges(within: list[str], parameters: list[str]) -> str:
    """SQL for the range of the estimates with nothing fixed, and with each parameter fixed."""
    case = ", ".join(["date", "institution", "confidence", *within])
    labels = [("'all'", "NULL")] + [(f"'{p}'", f"{p}::VARCHAR") for p in parameters]
    return " UNION ALL ".join(
        f"""SELECT {case}, {parameter} AS parameter, {value} AS value,
            max(mes) - min(mes) AS mes, max(delta_covar) - min(delta_covar) AS delta_covar
        FROM estimates GROUP BY ALL"""
        for parameter, value in labels
    )


def _summary(source: str, case: str) -> str:
    return f"SELECT {case}, parameter, value, {_SUMMARY_SQL} FROM {source} GROUP BY ALL"


def _with_drops(summary: str, case: str) -> str:
    return f"""
    WITH summary AS ({summary}), drops AS (
        SELECT *,
            max(mean_spread) FILTER (parameter = 'all') OVER whole - mean_spread AS mean_drop,
            max(median_spread) FILTER (parameter = 'all') OVER whole - median_spread AS median_drop
        FROM summary WINDOW whole AS (PARTITION BY {case})
    )
    SELECT *, avg(mean_drop) OVER (PARTITION BY {case}, parameter) AS parameter_drop
    FROM drops ORDER BY measure DESC, {case}, parameter, try_cast(value AS INTEGER), value"""


SPREAD_VIEWS = spread_views("")

_CASE, _PROCESS_CASE = "measure, confidence", "measure, confidence, dependence, distribution"
_OVERALL, _BY_PROCESS = FixedChoiceQueries(), FixedChoiceQueries(("dependence", "distribution"))

FIXED_SPREADS = View(
    "fixed_spreads",
    "The spread with one choice held fixed, over the mean of all variants.",
    meanings(DATE, INSTITUTION, MEASURE, CONFIDENCE)
    | _FIXED
    | {
        "spread": "The range of the remaining variants, over the magnitude of all variants' mean.",
        "sign_conflict": "Whether all variants' estimates differ in sign.",
    },
    f"""
    SELECT date, institution, measure, confidence, parameter, value,
        CASE measure WHEN 'mes' THEN mes ELSE delta_covar END
            / nullif(abs(average), 0) AS spread,
        sign_conflict
    FROM ({_ranges([], ["dependence", "distribution", "window_type", "period"])})
    JOIN model_risk USING (date, institution, confidence)
    """,
    _OVERALL.spreads(),
)

SPREAD_BY_PARAMETER = View(
    "spread_by_parameter",
    "The spread with each choice held fixed, and the drop: Table 2 of Pasieczna-Dixit (2025).",
    meanings(MEASURE, CONFIDENCE) | _FIXED | _SUMMARY | _DROPS,
    _with_drops(_summary("fixed_spreads", _CASE), _CASE),
    _with_drops(_OVERALL.summary(), _CASE),
)

PROCESS_SPREADS = View(
    "process_spreads",
    "The spread within one process, over the mean of that process's variants.",
    meanings(DATE, INSTITUTION, MEASURE, CONFIDENCE, DEPENDENCE, DISTRIBUTION)
    | _FIXED
    | {
        "spread": "The range of the remaining variants, over the magnitude of the process's mean.",
        "sign_conflict": "Whether the process's estimates differ in sign.",
    },
    f"""
    WITH processes AS (
        SELECT date, institution, confidence, dependence, distribution,
            avg(mes) AS mean_mes, avg(delta_covar) AS mean_covar,
            min(mes) < 0 AND max(mes) > 0 AS mes_conflict,
            min(delta_covar) < 0 AND max(delta_covar) > 0 AS covar_conflict
        FROM estimates SEMI JOIN model_risk USING (date, institution, confidence) GROUP BY ALL
    )
    SELECT date, institution, measure, confidence, dependence, distribution, parameter, value,
        CASE measure WHEN 'mes' THEN mes ELSE delta_covar END
            / nullif(abs(CASE measure WHEN 'mes' THEN mean_mes ELSE mean_covar END), 0) AS spread,
        CASE measure WHEN 'mes' THEN mes_conflict ELSE covar_conflict END AS sign_conflict
    FROM ({_ranges(["dependence", "distribution"], ["window_type", "period"])})
    JOIN processes USING (date, institution, confidence, dependence, distribution)
    CROSS JOIN (VALUES ('mes'), ('delta_covar')) AS measures(measure)
    """,
    _BY_PROCESS.spreads(),
)

SPREAD_BY_PROCESS = View(
    "spread_by_process",
    "The spread and the drops within each process: Tables 3 and 4 of Pasieczna-Dixit (2025).",
    meanings(MEASURE, CONFIDENCE, DEPENDENCE, DISTRIBUTION) | _FIXED | _SUMMARY | _DROPS,
    _with_drops(_summary("process_spreads", _PROCESS_CASE), _PROCESS_CASE),
    _with_drops(_BY_PROCESS.summary(), _PROCESS_CASE),
)

PARAMETER_RANKING = View(
    "parameter_ranking",
    "The choices ranked by the drop from fixing them: Table 5 of Pasieczna-Dixit (2025).",
    meanings(MEASURE, CONFIDENCE)
    | {
        "rank": "1 for the choice that matters most.",
        "parameter": "The modelling choice.",
        "parameter_drop": "The drop in the mean spread, averaged over the choice's values.",
    },
    """
    SELECT measure, confidence,
        rank() OVER (PARTITION BY measure, confidence ORDER BY avg(mean_drop) DESC) AS rank,
        parameter, avg(mean_drop) AS parameter_drop
    FROM spread_by_parameter WHERE parameter <> 'all' GROUP BY measure, confidence, parameter
    ORDER BY measure DESC, confidence, rank
    """,
)
