"""The study's models. With the variants, they are the core that others are compared with."""

from srm_core.models.built_in import REACTIVE, VARIANTS_MEAN
from warehouse.models import Figure, StoredModel
from warehouse.studies.validation.tables import REACTIVE_FORECASTS, REFEREE
from warehouse.tables.model_risk import RISK


def _reactive(name: str) -> StoredModel:
    figures = {m: Figure(REACTIVE_FORECASTS, column) for m, column in REACTIVE[name].items()}
    return StoredModel(name, "validation", figures | {"market_var": Figure(REFEREE, "var")})


_MEANS = {
    measure: Figure(RISK.model_risk, "average", f"measure = '{measure}'")
    for measure in ("mes", "delta_covar")
}

MODELS = [*map(_reactive, REACTIVE), StoredModel(VARIANTS_MEAN, "validation", _MEANS)]
