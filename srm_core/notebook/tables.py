"""The main job's tables and `recommended`, with the warehouse's columns in its order."""

from functools import cached_property

import numpy as np

from srm_core.labelled import Labelled, Nullable, Results, gathered, reasons
from srm_core.market.universe import index_results
from srm_core.notebook.frames import Frame
from srm_core.notebook.job import Job
from srm_core.notebook.judging import marks_on
from srm_core.numerics.arrays import Ints
from srm_core.status import Status, explained
from srm_core.validation.precision import normal_quantile
from srm_core.validation.ranges import ranges

INTERVAL = 0.95
"""The nominal coverage of the recommended figure's interval."""


class Tables:
    """Everything is computed at the start. A frame is built when it is first asked for."""

    def __init__(self, job: Job, rows: Ints) -> None:
        self._job, self._rows, self._frame = job, rows, job.library.frame
        self._variants, self._recommendation = job.variants(rows), job.recommendation(rows)

    @cached_property
    def estimates(self) -> Frame:
        """MES and ΔCoVaR for the next trading day, by date, institution, variant and confidence."""
        return self._frame(self._variants.results["estimates"])

    @cached_property
    def parameters(self) -> Frame:
        """The mean, volatility, ν and market correlation behind them, by window."""
        return self._frame(self._variants.results["parameters"])

    @cached_property
    def exclusions(self) -> Frame:
        """Why an institution has no estimates for a period, from its first quote on."""
        return self._frame(self._variants.results["exclusions"])

    @cached_property
    def model_risk(self) -> Frame:
        """How far the variants lie apart, where an institution has them all."""
        return self._frame(self._compared["model_risk"])

    @cached_property
    def attribution(self) -> Frame:
        """Each modelling choice's part of the spread."""
        return self._frame(self._compared["attribution"])

    @cached_property
    def buckets(self) -> Frame:
        """The capital bucket under each variant; 0 is the safest. `agreement` says why none."""
        return self._frame(self._compared["buckets"])

    @cached_property
    def bucket_shares(self) -> Frame:
        """How the variants divide over the buckets."""
        return self._frame(self._compared["bucket_shares"])

    @cached_property
    def agreement(self) -> Frame:
        """How well the variants agree on the buckets."""
        return self._frame(self._compared["agreement"])

    @cached_property
    def recommended(self) -> Frame:
        """The figures to believe, with MES's interval, range of all models, rank and bucket.

        A project's has the models that survive its tests too, which take all history: see `score`.
        """
        job, figures = self._job, self._recommendation.figures
        models = job.compared_models(self._rows, self._variants, self._recommendation)
        found = figures | ranges(models, "mes", None, job.buckets, job.rank)
        own = {name: np.moveaxis(values, 0, -1) for name, values in found.items()}
        mes, reach = own["mes"], normal_quantile(INTERVAL) * own["mes_error"]
        status = np.where(
            np.isnan(mes), explained(mes, own["status"], Status.FEW_EVENTS), Status.OK
        )
        values = {
            "mes": mes,
            "lower": mes - reach,
            "upper": mes + reach,
            **{name: own[name] for name in ("minimum", "maximum", "models")},
            **{name: Nullable(own[name]) for name in ("rank", "bucket")},
            "status": reasons(status),
            **{name: own[name] for name in ("var", "covar", "delta_covar")},
            "marks": marks_on(job.universe.findings, job.universe, self._rows, "recommended_until")[
                ..., None
            ],
        }
        axes = [*job.universe.axes(self._rows), {"confidence": job.simulation.confidences}]
        return self._frame(Labelled(axes, values, job.universe.listed[self._rows, :, None]))

    @cached_property
    def market_index(self) -> Frame:
        """The index on every trading day, beside the external one if there is one."""
        every_day = np.arange(len(self._job.universe.calendar))
        return self._frame(self._index(every_day)["market_index"])

    @cached_property
    def constituents(self) -> Frame:
        """The listed institutions, with their market caps and their weights in the index."""
        return self._frame(self._index(self._rows)["constituents"])

    def _index(self, rows: Ints) -> Results:
        universe = self._job.universe
        return index_results(universe, rows, universe.index, universe.external)

    @cached_property
    def _compared(self) -> Results:
        job = self._job
        return gathered(part.compared(job.buckets, job.rank) for part in self._variants.rivals)
