"""The study's models."""

from warehouse.models import Figure, StoredModel, columns_of
from warehouse.studies.validation.tables import REACTIVE_FORECASTS, REFEREE
from warehouse.tables.model_risk import RISK

_MARKET = {"market_var": Figure(REFEREE, "var")}
_RECOMMENDED = columns_of(REACTIVE_FORECASTS) | _MARKET
_VARIANTS_MEAN = {
    measure: Figure(RISK.model_risk, "average", f"measure = '{measure}'")
    for measure in ("mes", "delta_covar")
}

CORE = (
    StoredModel("recommended", "validation", _RECOMMENDED),
    StoredModel("fhs", "validation", _RECOMMENDED | {"mes": Figure(REACTIVE_FORECASTS, "fhs_mes")}),
    StoredModel("beta", "validation", {"mes": Figure(REACTIVE_FORECASTS, "beta_mes")} | _MARKET),
    StoredModel("variants_mean", "validation", _VARIANTS_MEAN),
)
"""With the variants, these share the sample on which all models are compared."""

MODELS = CORE
