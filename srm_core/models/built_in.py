"""The built-in models that are classes. A project and the notebook run each as they do a user's."""

from pkgutil import resolve_name

from srm_core.models.protocol import Model

CLASSES: dict[str, str] = {}
"""Each model's name, and its class as `module:Class`."""


def built_in_classes() -> dict[str, type[Model]]:
    return {name: resolve_name(path) for name, path in CLASSES.items()}
