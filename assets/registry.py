"""Every asset, by group: the main job, and then each study."""

from collections.abc import Iterable
from functools import cache
from importlib import import_module

from assets.engine.step import Step
from assets.settings import STUDIES
from assets.study import modules_of
from warehouse.storage.catalog import contents

MAIN = "main"
_MAIN_MODULES = ("market", "estimation", "model_risk", "quality", "models.classes")


@cache
def groups() -> dict[Step, str]:
    """Each step's group, upstream first. A step belongs to the study that declares its table."""
    modules = [import_module(f"assets.{name}") for name in _MAIN_MODULES]
    modules += [module for study in STUDIES for module in modules_of(study)]
    declared = [value for m in modules for value in vars(m).values() if isinstance(value, Step)]
    steps = [upstream for step in declared for upstream in step.lineage]
    return {step: contents()[step.name].study or MAIN for step in steps}


def all_steps() -> list[Step]:
    return list(groups())


def steps_of(names: Iterable[str]) -> list[Step]:
    wanted = set(names)
    return [step for step, group in groups().items() if group in wanted]
