"""The built-in models that both a project and the notebook have, beside the main job's variants."""

from pkgutil import resolve_name

from srm_core.models.protocol import Model

CLASSES: dict[str, str] = {}
"""Each model's name, and its class as `module:Class`. It is run as a user's class is."""

RECOMMENDED, FHS, BETA, VARIANTS_MEAN = "recommended", "fhs", "beta", "variants_mean"
SHARED = "(shared)"
"""The name of the bank-days that all core models cover, on which they are compared."""
_BY_FHS = {"var": "var", "covar": "covar", "delta_covar": "delta_covar"}
REACTIVE = {
    RECOMMENDED: {"mes": "mes", **_BY_FHS},
    FHS: {"mes": "fhs_mes", **_BY_FHS},
    BETA: {"mes": "beta_mes"},
}
"""The models that `validation.recommend` computes together, and which of its results is each
measure. The table `reactive_forecasts` has those results as columns."""


def built_in_classes() -> dict[str, type[Model]]:
    return {name: resolve_name(path) for name, path in CLASSES.items()}
