"""The returns that the main job's models forecast."""

import numpy as np

from assets.engine.work import Work
from assets.market import returns_of
from assets.project import Project
from srm_core.estimation.history import History
from srm_core.market.returns import ReturnKind
from srm_core.numerics.arrays import Floats


def modelled_returns(work: Work) -> tuple[Floats, Floats]:
    """The institutions' and the market's on every trading day: log or simple, as set."""
    return work.per_run(_modelled)


def history(work: Work) -> History:
    """One for a run's assets, so that a new day's windows pass over the past once."""
    return work.per_run(_history)


def _modelled(project: Project) -> tuple[Floats, Floats]:
    own, market = project.once(returns_of)
    if project.settings.estimation.returns == ReturnKind.SIMPLE:
        return np.expm1(own), np.expm1(market)
    return own, market


def _history(project: Project) -> History:
    own, market = project.once(_modelled)
    settings = project.settings
    return History(own, market, settings.grid.build(), settings.index.source == "external")
