"""Every model's forecasts."""

from warehouse.models import forecasts_sql, registry
from warehouse.schema import View
from warehouse.tables.columns import CONFIDENCE, DATE, RETURN, meanings

_SOURCES = ", ".join(dict.fromkeys(f"`{model.source}`" for model in registry()))

MODEL_FORECASTS = View(
    "model_forecasts",
    "Every model's forecasts, a row per figure. All but LRMES are for the next trading day.",
    meanings(DATE)
    | {
        "institution": "The institution; NULL for `market_var`.",
        "model": "The model's name: a variant such as `independent/normal/rolling/250`, a study's "
        "model such as `recommended` or `risk_ratios/garch`, or a user's.",
        "source": f"Where the model comes from, which is one of {_SOURCES}.",
        "measure": "`mes`, `var`, `covar`, `delta_covar`, `lrmes`, or the `market_var` on which "
        "the model's MES conditions.",
        "confidence": f"{CONFIDENCE.comment} NULL for `lrmes`.",
        "value": "The forecast. LRMES is the share of equity lost in a crash, so its losses are "
        f"positive. The other measures' unit: {RETURN}.",
    },
    forecasts_sql(registry()),
)
