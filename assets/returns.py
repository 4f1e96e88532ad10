"""The returns that the main job's models forecast."""

from assets.engine.work import Work
from assets.market import universe_of
from assets.project import Project
from srm_core.market.returns import ReturnKind
from srm_core.numerics.arrays import Floats


def modelled_returns(work: Work) -> tuple[Floats, Floats]:
    """The institutions' and the market's on every trading day: log or simple, as set."""
    return work.per_run(_modelled, ["index", "estimation.returns"])


def models_log_returns(project: Project) -> bool:
    """Whether the main job's models forecast log returns, as those of the studies always do."""
    return project.settings.estimation.returns == ReturnKind.LOG


def _modelled(project: Project) -> tuple[Floats, Floats]:
    return project.once(universe_of).returns(project.settings.estimation.returns)
