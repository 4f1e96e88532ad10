"""What the study's assets share: the returns that models are fitted to, and the rows' labels."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from assets.engine.days import Days
from assets.engine.work import Work
from assets.market import log_returns, market_returns, own_index
from assets.project import Project
from assets.reasons import with_reasons
from assets.studies.dynamic.settings import DynamicSettings
from srm_core.dynamic.schedule import Spell, spells
from srm_core.numerics.arrays import Bools, Floats, Ints


def keys(*names: str) -> list[str]:
    """These settings of the study, as an asset declares them."""
    return [f"dynamic.{name}" for name in names]


FIT_KEYS = keys("refit", "window", "min_observations", "asymmetric", "frozen_days")


def looks_ahead(project: Project) -> bool:
    return project.settings.of(DynamicSettings).looks_ahead


def labelled(rows: pl.DataFrame, settings: DynamicSettings) -> pl.DataFrame:
    """Say whether the rows look ahead, and name their status codes."""
    named = with_reasons(rows) if "status" in rows else rows
    return named.with_columns(looks_ahead=settings.looks_ahead)


@dataclass(frozen=True)
class Sample:
    """History up to a chunk's last day, or all of it for a full-sample fit."""

    calendar: pl.Series
    institutions: pl.Series
    returns: Floats
    market: Floats
    weight: Floats
    rows: Ints
    """The chunk's days."""
    settings: DynamicSettings

    @classmethod
    def load(cls, days: Days, work: Work) -> "Sample":
        settings = work.settings.of(DynamicSettings)
        known = slice(None if settings.looks_ahead else int(days.rows[-1]) + 1)
        return cls(
            work.calendar[known],
            work.institutions,
            log_returns(work)[known],
            market_returns(work)[known],
            own_index(work).weight[known],
            days.rows,
            settings,
        )

    def spells(self) -> Iterator[Spell]:
        dates, options = self.calendar.to_numpy(), self.settings.fit_options()
        return spells(self.returns, self.market, dates, self.rows, options)

    def listed(self, rows: Ints | int) -> Bools:
        return ~np.isnan(self.weight[rows])
