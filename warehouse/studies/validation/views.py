"""Study `validation`."""

from warehouse.models import is_variant
from warehouse.schema import View
from warehouse.studies.validation.tables import RANGES, REASONS
from warehouse.tables.columns import CONFIDENCE, DATE, INSTITUTION, RETURN, meanings
from warehouse.tables.models import MEANINGS
from warehouse.views.quality import MARKS_MEANING, with_marks

_FIGURES = "reactive_forecasts JOIN model_ranges USING (date, institution, confidence)"
_RANGES = (
    {
        "lower": f"The lower end of the interval for estimation error. Unit: {RETURN}.",
        "upper": f"The upper end of the interval for estimation error. Unit: {RETURN}.",
    }
    | meanings(*RANGES)
    | {"status": f"`ok`, or why the figure is NULL: {REASONS}."}
)


def _ranges(measure: str) -> str:
    """The columns `_RANGES` of one measure."""
    sql = {column.name: f"{measure}_{column.name}" for column in RANGES}
    for end, sign, bound in (("minimum", "-", "lower"), ("maximum", "+", "upper")):
        sql[bound] = f"{measure} {sign} normal_quantile * {measure}_error"
        sql[end] = f"coalesce({sql[end]}, {measure})"
        sql[f"surviving_{end}"] = (
            f"CASE WHEN {measure}_surviving_models > 0 "
            f"THEN coalesce({measure}_surviving_{end}, {sql[end]}) END"
        )
    sql["status"] = (
        f"CASE WHEN {measure} IS NOT NULL THEN 'ok' WHEN status = 'ok' THEN 'few_events' "
        "ELSE status END"
    )
    return ", ".join(f"{sql[name]} AS {name}" for name in _RANGES)


_VALUES = {measure: f"{meaning} Unit: {RETURN}." for measure, meaning in MEANINGS.items()}

RECOMMENDED = View(
    "recommended",
    "The figures to believe, for each listed institution. Interval, ranges, rank, bucket and "
    "status are those of `mes`; `recommended_ranges` has them for all four. One row per date, "
    "institution, confidence.",
    meanings(DATE, INSTITUTION, CONFIDENCE)
    | {"mes": _VALUES["mes"]}
    | _RANGES
    | _VALUES
    | {"marks": MARKS_MEANING},
    with_marks(
        f"SELECT date, institution, confidence, mes, {_ranges('mes')}, var, covar, delta_covar "
        f"FROM {_FIGURES}",
        "recommended_until",
    ),
)

RECOMMENDED_RANGES = View(
    "recommended_ranges",
    "Each recommended figure with its interval, the models' ranges, its rank and its bucket. One "
    "row per date, institution, measure, confidence.",
    meanings(DATE, INSTITUTION)
    | {"measure": "`mes`, `var`, `covar` or `delta_covar`."}
    | meanings(CONFIDENCE)
    | {"value": f"The recommended figure. Unit: {RETURN}."}
    | _RANGES
    | {
        "testable": "Whether outcomes can test the measure. False for ΔCoVaR.",
        "marks": MARKS_MEANING,
    },
    with_marks(
        " UNION ALL ".join(
            f"SELECT date, institution, '{measure}' AS measure, confidence, {measure} AS value, "
            f"{_ranges(measure)}, {measure != 'delta_covar'} AS testable FROM {_FIGURES}"
            for measure in MEANINGS
        ),
        "recommended_until",
    ),
)

FORECAST_PATHS = View(
    "forecast_paths",
    "The institutions' mean MES for each day, against their mean return if it was a tail day.",
    {"date": "The day of the outcome."}
    | meanings(CONFIDENCE)
    | {
        "recommended": "The recommended MES.",
        "variants_mean": "The mean of the variants' MES.",
        "variants_minimum": "The lowest of the variants' MES: the largest loss.",
        "variants_maximum": "The highest of the variants' MES: the smallest loss.",
        "realised": "The mean return; NULL unless it was a tail day.",
    },
    f"""
    SELECT date, confidence,
        min(forecast) FILTER (model = 'recommended') AS recommended,
        min(forecast) FILTER (model = 'variants_mean') AS variants_mean,
        min(forecast) FILTER ({is_variant()}) AS variants_minimum,
        max(forecast) FILTER ({is_variant()}) AS variants_maximum,
        min(realised) AS realised
    FROM daily_scores WHERE measure = 'mes' AND sample = '(shared)' GROUP BY date, confidence
    """,
)
