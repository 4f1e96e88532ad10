"""From each day's forecasts to table rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from assets.reasons import with_reasons
from srm_core.numerics.arrays import Bools, Floats
from srm_core.risk_ratios.margins import Figures
from srm_core.risk_ratios.spec import GARCH, MODELS, T_GARCH, Confidences
from srm_core.risk_ratios.study import Day, disagreement
from srm_core.status import Status
from warehouse.frames import to_frame
from warehouse.schema import Table
from warehouse.studies.risk_ratios import tables as tables

_MODEL_NAMES = pl.Series("model", MODELS, pl.Enum(MODELS))
_GARCH_MODELS = slice(GARCH, T_GARCH + 1)


@dataclass(frozen=True)
class Chunk:
    """Some days' results. The first of `names` is the market."""

    dates: pl.Series
    names: pl.Series
    days: list[Day]
    levels: Confidences

    def tables(self, listed: Bools, quoted_yet: Bools) -> dict[Table, pl.DataFrame]:
        parts: list[tuple[Table, pl.DataFrame]] = [
            (tables.VAR_EXCLUSIONS, self._exclusions(listed, quoted_yet)),
            (tables.COPULA_FITS, self._copulas()),
            *self.own_risk(),
        ]
        levels = self.levels
        for measure, confidence in (
            ("mes", levels.mes),
            ("coes", levels.mes),
            ("covar", levels.covar),
            ("mvar", levels.covar),
        ):
            rows, ratios = self._figures([day.systemic[measure] for day in self.days])
            labels = {"measure": pl.lit(measure), "confidence": pl.lit(confidence)}
            parts.append((tables.SYSTEMIC_FORECASTS, rows.with_columns(**labels)))
            parts.append((tables.RISK_RATIOS, ratios.with_columns(**labels, horizon=1)))
        return {
            table: pl.concat(rows.select(table.names) for t, rows in parts if t is table)
            for table in dict(parts)
        }

    def own_risk(self) -> list[tuple[Table, pl.DataFrame]]:
        """The rows about each series by itself, in parts."""
        return [part for horizon in self.days[0].forecasts for part in self._own(horizon)]

    def _own(self, horizon: int) -> list[tuple[Table, pl.DataFrame]]:
        days = [day.forecasts[horizon] for day in self.days]
        margins = [day.margins for day in days]
        garch = self._rows(
            _MODEL_NAMES[_GARCH_MODELS],
            status=[m.status[_GARCH_MODELS] for m in margins],
            volatility=[m.volatility[2:] for m in margins],
            **{
                name: [
                    np.transpose([[getattr(f, name) for f in fits] for fits in d.garch])
                    for d in days
                ]
                for name in ("omega", "alpha", "beta", "nu", "log_likelihood")
            },
        )
        hill = self._rows(
            None,
            observations=[m.count for m in margins],
            tail_count=[m.tail_count for m in margins],
            threshold=[m.threshold for m in margins],
            tail_index=[m.tail_index for m in margins],
        )
        parts = [
            (tables.GARCH_FITS, garch.with_columns(pl.col("nu").replace(np.inf, None))),
            (tables.HILL_FITS, hill),
        ]
        cutoffs = np.array([day.es_cutoff for day in days])
        for measure, confidence, figures, cutoff in (
            ("var", self.levels.var, [day.var for day in days], np.full_like(cutoffs, np.nan)),
            ("es", self.levels.es, [day.es for day in days], cutoffs),
        ):
            rows, ratios = self._figures(figures, cutoff=cutoff)
            labels = {"measure": pl.lit(measure), "confidence": pl.lit(confidence)}
            parts.append((tables.VAR_FORECASTS, rows.with_columns(**labels)))
            parts.append((tables.RISK_RATIOS, ratios.with_columns(**labels)))
        return [(table, rows.with_columns(horizon=horizon)) for table, rows in parts]

    def _figures(
        self, figures: Sequence[Figures], **more: Floats
    ) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The forecasts' rows, and those of their risk ratios."""
        value, status = (np.array(part) for part in zip(*figures, strict=True))
        models = _MODEL_NAMES[-value.shape[1] :]
        ratios = self._rows(None, **disagreement(value.swapaxes(0, 1))._asdict())
        ratios = ratios.with_columns(
            highest_model=models.gather(ratios["highest"]),
            lowest_model=models.gather(ratios["lowest"]),
        )
        rows = self._rows(models, value=value, status=status, **more)
        return rows, ratios.filter(pl.col("models") > 0).drop("highest", "lowest")

    def _copulas(self) -> pl.DataFrame:
        fits = [day.dependence for day in self.days]
        blank = np.full(len(self.names) - 1, np.nan)
        return self._rows(
            _MODEL_NAMES[1:],
            status=[fit.status for fit in fits],
            correlation=[[*fit.correlation, blank] for fit in fits],
            dcc_a=[[blank, blank, *fit.dcc[0], blank] for fit in fits],
            dcc_b=[[blank, blank, *fit.dcc[1], blank] for fit in fits],
            nu=[[blank, blank, blank, fit.nu, blank] for fit in fits],
            tail_dependence=[[blank] * 4 + [fit.tail_dependence] for fit in fits],
        )

    def _exclusions(self, listed: Bools, quoted_yet: Bools) -> pl.DataFrame:
        status = np.where(listed, [day.status for day in self.days], Status.LEFT_MARKET)
        rows = to_frame([self.dates, self.names], {"reason": status}, ~self._usable & quoted_yet)
        return with_reasons(rows, "reason")

    @cached_property
    def _usable(self) -> Bools:
        return np.array([day.status == Status.OK for day in self.days])

    def _rows(self, by: pl.Series | None, **columns: Any) -> pl.DataFrame:
        """Rows for the usable series, from (days, `by`, series) or (days, series) columns.

        Columns with one series fewer than `names` are those of the institutions alone.
        """
        values = {name: np.asarray(column) for name, column in columns.items()}
        first = len(self.names) - next(iter(values.values())).shape[-1]
        names, keep = self.names[first:], self._usable[:, first:]
        names = names.cast(pl.Enum(self.names))  # One type for all, so that frames can be stacked.
        if by is None:
            return to_frame([self.dates, names], values, keep)
        return with_reasons(to_frame([self.dates, by, names], values, keep[:, None]))
