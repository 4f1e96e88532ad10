"""Checks of the arguments that the simulation and the exact formulas share."""

from collections.abc import Mapping, Sequence

from srm_core.arguments import choice, instance, require, whole
from srm_core.estimation.model import Parameters
from srm_core.estimation.variants import Dependence, Distribution, Grid, Variant, Window, WindowType


def check_day(names: Sequence[str], models: Mapping[Window, Parameters], grid: Grid) -> None:
    """Refuse a day's models if one would be overlooked, or has an institution without a column."""
    instance(grid, "grid", Grid)
    instance(models, "models", Mapping)
    known = set(names)
    require(len(known) == len(names) and not isinstance(names, str), "names", names, "different")
    for window, model in models.items():
        _window(window, "a key of models")
        instance(model, "a value of models", Parameters)
        if absent := [name for name in model.names if name not in known]:
            raise ValueError(f"names lacks {absent[0]!r}, which is in models")


def as_variant(variant: Variant) -> Variant:
    """`variant` with enum members in place of their text."""
    require(isinstance(variant, tuple) and len(variant) == 4, "variant", variant, "a Variant")
    return Variant(
        choice(Dependence, variant[0], "variant: dependence"),
        choice(Distribution, variant[1], "variant: distribution"),
        *_window(variant[2:], "variant"),
    )


def _window(window: tuple[object, ...], name: str) -> Window:
    require(isinstance(window, tuple) and len(window) == 2, name, window, "(window_type, period)")
    kind = choice(WindowType, window[0], f"{name}: window_type")
    return Window(kind, whole(window[1], f"{name}: period", 2))
