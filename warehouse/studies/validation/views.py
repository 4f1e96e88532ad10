"""Study `validation`."""

from warehouse.schema import View, literal
from warehouse.studies.risk_ratios.tables import INDEX
from warehouse.studies.validation.tables import MEANINGS, RANGES, REASONS
from warehouse.tables.columns import CONFIDENCE, DATE, INSTITUTION, RETURN, meanings

_FIGURES = "reactive_forecasts JOIN model_ranges USING (date, institution, confidence)"
_RANGES = (
    {
        "lower": f"The lower end of its interval for estimation error. Unit: {RETURN}.",
        "upper": f"The upper end. Unit: {RETURN}.",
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
    meanings(DATE, INSTITUTION, CONFIDENCE) | {"mes": _VALUES["mes"]} | _RANGES | _VALUES,
    f"SELECT date, institution, confidence, mes, {_ranges('mes')}, var, covar, delta_covar "
    f"FROM {_FIGURES}",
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
    | {"testable": "Whether outcomes can test it. False for ΔCoVaR."},
    " UNION ALL ".join(
        f"SELECT date, institution, '{measure}' AS measure, confidence, {measure} AS value, "
        f"{_ranges(measure)}, {measure != 'delta_covar'} AS testable FROM {_FIGURES}"
        for measure in MEANINGS
    ),
)

_VARIANT = "concat(dependence, '/', distribution, '/', window_type, '/', period)"


def _part(
    source: str, model: str, measure: str, value: str, rows: str, institution: str = "institution"
) -> str:
    """One measure of a table's models. All arguments but `source` and `measure` are SQL."""
    return (
        f"SELECT date, {institution} AS institution, {model} AS model, '{source}' AS source, "
        f"'{measure}' AS measure, confidence, {value} AS value FROM {rows}"
    )


_NOBODY = "NULL::VARCHAR"
_OTHER = "'risk_ratios/' || model"
_VAR = "var_forecasts WHERE measure = 'var' AND horizon = 1 AND institution"
_PARTS = [
    # Both measures in one pass, since putting a variant's name together is the main cost.
    f"""SELECT date, institution, model, 'variants' AS source, measure, confidence,
        CASE measure WHEN 'mes' THEN mes ELSE delta_covar END AS value
    FROM (SELECT *, {_VARIANT} AS model FROM estimates)
    CROSS JOIN (VALUES ('mes'), ('delta_covar')) AS measures (measure)""",
    _part("variants", _VARIANT, "market_var", "var", "market_var", _NOBODY),
    *(
        _part("validation", "'variants_mean'", m, "average", f"model_risk WHERE measure = '{m}'")
        for m in ("mes", "delta_covar")
    ),
    *(
        _part("validation", literal(model), "mes", column, "reactive_forecasts")
        for model, column in (("recommended", "mes"), ("fhs", "fhs_mes"), ("beta", "beta_mes"))
    ),
    *(
        _part("validation", literal(model), m, m, "reactive_forecasts")
        for model in ("recommended", "fhs")
        for m in ("var", "covar", "delta_covar")
    ),
    *(
        _part("validation", literal(model), "market_var", "var", "referee", _NOBODY)
        for model in ("recommended", "fhs", "beta")
    ),
    *(
        _part("risk_ratios", _OTHER, m, "value", f"systemic_forecasts WHERE measure = '{m}'")
        for m in ("mes", "covar")
    ),
    _part("risk_ratios", _OTHER, "var", "value", f"{_VAR} <> {literal(INDEX)}"),
    _part("risk_ratios", _OTHER, "market_var", "value", f"{_VAR} = {literal(INDEX)}", _NOBODY),
    *(
        _part("dynamic", "'dynamic/gjr_dcc'", measure, value, rows, institution)
        for measure, value, rows, institution in (
            ("mes", "mes", "comparable", "institution"),
            ("market_var", "min(threshold)", "comparable GROUP BY date, confidence", _NOBODY),
        )
    ),
    *(_part("user", "model", m, m, "input_forecasts") for m in ("mes", "var", "covar")),
    _part(
        "user",
        "model",
        "market_var",
        "min(market_var)",
        "input_forecasts GROUP BY date, model, confidence",
        _NOBODY,
    ),
]

MODEL_FORECASTS = View(
    "model_forecasts",
    "Every model's forecasts for the next trading day, a row per figure.",
    meanings(DATE)
    | {
        "institution": "The institution; NULL for `market_var`.",
        "model": "`recommended`, `fhs`, `beta`, `variants_mean`, a variant such as "
        "`independent/normal/rolling/250`, a study's such as `risk_ratios/garch`, or a user's.",
        "source": "`variants`, `validation`, `risk_ratios`, `dynamic` or `user`.",
        "measure": "`mes`, `var`, `covar`, `delta_covar`, or the `market_var` on which its MES "
        "conditions.",
    }
    | meanings(CONFIDENCE)
    | {"value": f"The forecast. Unit: {RETURN}."},
    f"""
    WITH comparable AS NOT MATERIALIZED (
        SELECT date, institution, event_confidence AS confidence, mes, threshold FROM dynamic_mes
        WHERE event_confidence IS NOT NULL AND NOT looks_ahead
    )
    FROM ({" UNION ALL ".join(_PARTS)}) WHERE value IS NOT NULL
    """,
)

FORECAST_PATHS = View(
    "forecast_paths",
    "The institutions' mean MES for each day, against their mean return if it was a tail day.",
    {"date": "The day of the outcome."}
    | meanings(CONFIDENCE)
    | {
        "recommended": "The recommended MES.",
        "variants_mean": "The mean of the variants'.",
        "variants_minimum": "The lowest of the variants': the largest loss.",
        "variants_maximum": "The highest.",
        "realised": "The mean return; NULL unless it was a tail day.",
    },
    """
    SELECT date, confidence,
        min(forecast) FILTER (model = 'recommended') AS recommended,
        min(forecast) FILTER (model = 'variants_mean') AS variants_mean,
        min(forecast) FILTER (model LIKE '%/%') AS variants_minimum,
        max(forecast) FILTER (model LIKE '%/%') AS variants_maximum,
        min(realised) AS realised
    FROM daily_scores WHERE measure = 'mes' AND sample = '(shared)' GROUP BY date, confidence
    """,
)
