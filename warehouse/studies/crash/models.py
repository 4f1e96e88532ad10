"""The study's models."""

from warehouse.models import Figure, StoredModel
from warehouse.studies.crash.tables import CRASH_RIVALS, RECOMMENDED_SRISK

MODELS = [
    StoredModel("recommended", "crash", {"lrmes": Figure(RECOMMENDED_SRISK, "lrmes")}),
    StoredModel("crash/dcc_beta", "crash", {"lrmes": Figure(CRASH_RIVALS, "dcc_lrmes")}),
    StoredModel("crash/beta_one", "crash", {"lrmes": Figure(CRASH_RIVALS, "beta_one_lrmes")}),
]
