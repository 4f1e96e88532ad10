"""The study's models."""

from warehouse.models import StoredModel, columns_of
from warehouse.studies.capital.tables import LRMES_VARIANTS

MODELS = [
    StoredModel(
        "capital/(garch|gjr)/.*",
        "capital",
        columns_of(LRMES_VARIANTS),
        family_sql="'capital/' || model",
    )
]
