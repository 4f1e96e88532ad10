"""The study's models."""

from warehouse.models import Figure, StoredModel
from warehouse.schema import literal
from warehouse.studies.risk_ratios.tables import INDEX, SYSTEMIC_FORECASTS, VAR_FORECASTS

_ONE_DAY_VAR = "measure = 'var' AND horizon = 1"
_FIGURES = {
    "mes": Figure(SYSTEMIC_FORECASTS, "value", "measure = 'mes'"),
    "covar": Figure(SYSTEMIC_FORECASTS, "value", "measure = 'covar'"),
    "var": Figure(VAR_FORECASTS, "value", f"{_ONE_DAY_VAR} AND institution <> {literal(INDEX)}"),
    "market_var": Figure(
        VAR_FORECASTS, "value", f"{_ONE_DAY_VAR} AND institution = {literal(INDEX)}"
    ),
}

MODELS = [
    StoredModel("risk_ratios/.*", "risk_ratios", _FIGURES, family_sql="'risk_ratios/' || model")
]
