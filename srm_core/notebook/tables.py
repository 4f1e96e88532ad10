"""The main job's tables and `recommended`, with the warehouse's columns in its order."""

from functools import cached_property

import numpy as np

from srm_core.comparison import model_risk as risk
from srm_core.comparison.buckets import Field, agreement_columns, count_votes, meaningful_buckets
from srm_core.estimation.parameters import ParameterPanel
from srm_core.estimation.variants import Variant, Window
from srm_core.market.returns import price_returns
from srm_core.notebook.frames import Array, Axis, Coded, Frame, reasons, whole_numbers
from srm_core.notebook.job import MEASURES, Job
from srm_core.numerics.arrays import Floats, Ints
from srm_core.status import Status, explained
from srm_core.validation.precision import normal_quantile
from srm_core.validation.ranges import ranges

INTERVAL = 0.95
"""The nominal coverage of the recommended figure's interval."""


class Tables:
    """Everything is computed at the start. A frame is built when it is first asked for."""

    def __init__(self, job: Job, rows: Ints) -> None:
        self._job, self._rows, self._table = job, rows, job.library.table
        self._variants, self._recommendation = job.variants(rows), job.recommendation(rows)
        self._axes = job.axes(rows)
        self._levels: Axis = {"confidence": job.simulation.confidences}
        self._cases: list[Axis] = [{"measure": MEASURES}, self._levels]

    @cached_property
    def estimates(self) -> Frame:
        """MES and ΔCoVaR for the next trading day, by date, institution, variant and confidence."""
        values = dict(zip(MEASURES, np.moveaxis(self._variants.estimates, 3, 0), strict=True))
        return self._table([*self._axes, _choices(self._job.grid.variants), self._levels], values)

    @cached_property
    def parameters(self) -> Frame:
        """The mean, volatility, ν and market correlation behind them, by window."""
        values = np.moveaxis(self._variants.parameters, -1, 0)
        axes = [*self._axes, _choices(self._job.grid.windows)]
        return self._table(axes, dict(zip(ParameterPanel._fields, values, strict=True)))

    @cached_property
    def exclusions(self) -> Frame:
        """Why an institution has no estimates for a period, from its first quote on."""
        status, periods = self._variants.status, np.array(self._job.grid.periods, np.int32)
        keep = (status != Status.OK) & self._job.universe.quoted_yet[self._rows, :, None]
        return self._table([*self._axes, {"period": periods}], {"reason": reasons(status)}, keep)

    @cached_property
    def model_risk(self) -> Frame:
        """How far the variants lie apart, where an institution has them all."""
        return self._table([*self._axes, *self._cases], risk.summarise(self._values))

    @cached_property
    def attribution(self) -> Frame:
        """Each modelling choice's part of the spread."""
        parts = np.moveaxis(risk.attribution(self._values, self._job.grid.shape), 0, -1)
        axes = [*self._axes, *self._cases, {"parameter": Variant._fields}]
        return self._table(axes, {"contribution": parts})

    @cached_property
    def buckets(self) -> Frame:
        """The capital bucket under each variant; 0 is the safest. `agreement` says why none."""
        chosen = self._ranked[0].transpose(1, 4, 0, 2, 3)
        axes = [*self._axes, _choices(self._job.grid.variants), *self._cases]
        values = {"bucket": np.nan_to_num(chosen).astype(np.int32)}
        return self._table(axes, values, ~np.isnan(chosen))

    @cached_property
    def bucket_shares(self) -> Frame:
        """How the variants divide over the buckets."""
        votes = np.moveaxis(self._votes, 3, 1)
        axes = [*self._axes, *self._cases, {"bucket": np.arange(self._job.buckets, dtype=np.int32)}]
        values: dict[str, Array] = {
            "variants": votes.astype(np.int32),
            "share": votes / self._job.grid.size,
        }
        return self._table(axes, values, votes > 0)

    @cached_property
    def agreement(self) -> Frame:
        """How well the variants agree on the buckets."""
        field = self._ranked[1]
        values: dict[str, Array | Coded] = {
            **agreement_columns(self._votes, field),
            "institutions": field.institutions.astype(np.int32),
            "reason": reasons(field.status, ok=None),
        }
        axes = [self._axes[0], *self._cases]
        frame = values | {"ranked_by": np.array(self._job.rank.value)}
        return self._table(axes, frame, field.institutions > 0)

    @cached_property
    def recommended(self) -> Frame:
        """The figures to believe, with MES's interval, range of all models, rank and bucket.

        A project's has the models that survive its tests too, which take all history: see `score`.
        """
        job, figures = self._job, self._recommendation.figures
        lineup = job.lineup(self._variants, self._recommendation)
        found = figures | ranges(lineup, "mes", None, job.buckets, job.rank)
        own = {name: np.moveaxis(values, 0, -1) for name, values in found.items()}
        mes, reach = own["mes"], normal_quantile(INTERVAL) * own["mes_error"]
        status = np.where(
            np.isnan(mes), explained(mes, own["status"], Status.FEW_EVENTS), Status.OK
        )
        values: dict[str, Array | Coded] = {
            "mes": mes,
            "lower": mes - reach,
            "upper": mes + reach,
            **{name: own[name] for name in ("minimum", "maximum", "models")},
            **{name: whole_numbers(own[name]) for name in ("rank", "bucket")},
            "status": reasons(status),
            **{name: own[name] for name in ("var", "covar", "delta_covar")},
        }
        listed = job.universe.listed[self._rows, :, None]
        return self._table([*self._axes, self._levels], values, listed)

    @cached_property
    def market_index(self) -> Frame:
        """The index on every trading day, beside the external one if there is one."""
        universe = self._job.universe
        index, none = universe.index, np.full(len(universe.calendar), np.nan)
        external = none if universe.external is None else universe.external
        values: dict[str, Array] = {
            "level": index.level,
            "log_return": index.log_return,
            "share_effect": index.share_effect,
            "members": (index.weight > 0).sum(axis=1, dtype=np.int32),
            "external_level": external,
            "external_log_return": price_returns(external),
        }
        return self._table([{"date": universe.calendar}], values)

    @cached_property
    def constituents(self) -> Frame:
        """The listed institutions, with their market caps and their weights in the index."""
        universe, rows = self._job.universe, self._rows
        values = {name: getattr(universe.index, name)[rows] for name in ("market_cap", "weight")}
        return self._table(self._axes, values, universe.listed[rows])

    @property
    def _values(self) -> Floats:
        """(variants, days, institutions, measures, confidences)."""
        return np.moveaxis(self._variants.estimates, 2, 0)

    @cached_property
    def _ranked(self) -> tuple[Floats, Field]:
        """Buckets as (variants, days, measures, confidences, institutions), and who is ranked."""
        values = np.moveaxis(self._values, 2, -1)
        return meaningful_buckets(values, self._job.buckets, self._job.rank)

    @property
    def _votes(self) -> Ints:
        return count_votes(self._ranked[0], self._job.buckets)


def _choices(rows: list[Variant] | list[Window]) -> Axis:
    """The axis of variants or windows: a column for each choice, the period last."""
    *texts, periods = zip(*rows, strict=True)
    names = rows[0]._fields
    axis: Axis = {name: [*map(str, own)] for name, own in zip(names, texts, strict=False)}
    return {**axis, names[-1]: np.array(periods, np.int32)}
