"""The study's models."""

from warehouse.models import Figure, StoredModel
from warehouse.studies.dynamic.tables import DYNAMIC_MES, LRMES

_COMPARABLE = "event_confidence IS NOT NULL AND NOT looks_ahead"
_ONE_DAY = {
    "mes": Figure(DYNAMIC_MES, "mes", _COMPARABLE),
    "market_var": Figure(DYNAMIC_MES, "threshold", _COMPARABLE),
}

MODELS = [
    StoredModel("dynamic/gjr_dcc", "dynamic", _ONE_DAY, confidence="event_confidence"),
    StoredModel(
        "dynamic/(simulated|exponential|beta)",
        "dynamic",
        {"lrmes": Figure(LRMES, "lrmes", "NOT looks_ahead")},
        family_sql="'dynamic/' || method",
    ),
]
