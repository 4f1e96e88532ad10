"""Everything that `srm.toml` can set. Every setting has a default."""

from typing import Any, Literal, TypeVar

from pydantic import Field, create_model

from assets.settings.method import (
    BucketSettings,
    EstimationSettings,
    GridSettings,
    IndexSettings,
    SimulationSettings,
)
from assets.settings.models import ModelSettings
from assets.settings.operation import (
    CheckSettings,
    ComputeSettings,
    RetentionSettings,
    ScheduleSettings,
)
from assets.study import studies
from warehouse.fetch.settings import FetchSettings
from warehouse.intake.settings import InputSettings
from warehouse.options import Section

S = TypeVar("S", bound=Section)
STUDIES: tuple[str, ...] = tuple(studies())
_ON_BY_DEFAULT = tuple(name for name, study in studies().items() if study.on_by_default)
_SECTION_NAMES = {study.section: name for name, study in studies().items() if study.section}


def _with_studies(base: type[S]) -> type[S]:
    """Add each study's section, and make the studies' names the choices of `studies`."""
    names: Any = Literal[STUDIES]
    about = base.model_fields["studies"].description
    fields: dict[str, Any] = {
        "studies": (tuple[names, ...], Field(_ON_BY_DEFAULT, description=about)),
        **{name: (section, section()) for section, name in _SECTION_NAMES.items()},
    }
    return create_model(
        base.__name__, __base__=base, __module__=base.__module__, __doc__=base.__doc__, **fields
    )


@_with_studies
class Settings(Section):
    """The project."""

    studies: tuple[str, ...] = _ON_BY_DEFAULT
    """The studies that `srm run` runs beside the main job."""
    simulated: bool = False
    """Label the data as simulated, in the warehouse, the terminal and the report."""
    models: tuple[ModelSettings, ...] = ()
    """Models of your own. Give each a `[[models]]` table, with its `name` and its `object`."""

    input: InputSettings = InputSettings()
    fetch: FetchSettings = FetchSettings()
    index: IndexSettings = IndexSettings()
    grid: GridSettings = GridSettings()
    estimation: EstimationSettings = EstimationSettings()
    simulation: SimulationSettings = SimulationSettings()
    buckets: BucketSettings = BucketSettings()

    compute: ComputeSettings = ComputeSettings()
    checks: CheckSettings = CheckSettings()
    retention: RetentionSettings = RetentionSettings()
    schedule: ScheduleSettings = ScheduleSettings()

    def of(self, section: type[S]) -> S:
        """A study's section. `settings.of(DynamicSettings)` is `settings.dynamic`, but typed."""
        found: S = getattr(self, _SECTION_NAMES[section])
        return found
