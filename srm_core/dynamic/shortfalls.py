"""LRMES by three methods, SRISK, and how far the methods differ, as results."""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from srm_core.comparison.buckets import Field, count_votes, meaningful_buckets
from srm_core.comparison.model_risk import summarise
from srm_core.comparison.ranks import Ranking
from srm_core.comparison.results import agreement_result
from srm_core.dynamic.capital import METHODS, holds_for, lrmes_by_method, srisk_columns
from srm_core.dynamic.results import DynamicOptions
from srm_core.dynamic.srisk import system_srisk
from srm_core.labelled import Axis, Labelled, Nullable, Reader, Results, as_dates, reasons
from srm_core.numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Lrmes:
    """Arrays are (methods, days, institutions)."""

    axes: list[Axis]
    """The days and the institutions."""
    methods: Axis
    values: Floats
    status: Ints
    present: Bools
    """Where the institution is listed, and the method is used that day."""
    looks_ahead: bool

    @classmethod
    def read(cls, read: Reader, axes: list[Axis], options: DynamicOptions) -> "Lrmes":
        """From the tables of `srm_core.dynamic.results`."""
        crash: Axis = {"horizon": [options.crash_horizon], "threshold": [options.crash_threshold]}
        [simulated], [paths_status] = read(
            "dynamic_multi_period", [crash, *axes], ["mes", "status"]
        )
        mes, mes_status = read("dynamic_mes", axes, ["mes_at_2_percent", "status_at_2_percent"])
        beta, fit_status = read("dynamic_forecasts", axes, ["beta", "status"])
        values = lrmes_by_method(simulated, mes, beta, options.crash_threshold)
        codes = np.array([paths_status, mes_status, fit_status])
        status = np.nan_to_num(codes).astype(np.int64)
        used = [holds_for(method, options.crash_threshold) for method in METHODS]
        methods = {"method": list(compress(METHODS, used))}
        present = ~np.isnan(codes[used])
        return cls(axes, methods, values[used], status[used], present, options.looks_ahead)

    def lrmes_results(self, count: int) -> Results:
        """`count` is the number of buckets."""
        buckets, field = meaningful_buckets(-self.values, count, Ranking.LOSS)
        return self._tables("lrmes", {"lrmes": self.values}, self.status, buckets, field, count)

    def srisk_results(self, market_cap: Floats, known: Floats, ratio: float, count: int) -> Results:
        """`known` has the liabilities and their dates, as from `Dated.known`."""
        liabilities, reported = known
        columns, status, buckets, field = srisk_columns(
            self.values, self.status, market_cap, liabilities, ratio, count
        )
        counted = (~np.isnan(columns["srisk"])).sum(axis=-1)
        system = {
            "srisk": system_srisk(columns["srisk"]),
            "institutions": counted,
            "missing": self.present.sum(axis=-1) - counted,
            "looks_ahead": self.looks_ahead,
        }
        dated = {**columns, "liabilities_date": as_dates(reported)}
        tables = self._tables("srisk", dated, status, buckets, field, count)
        return tables | {"srisk_system": Labelled([self.methods, self.axes[0]], system)}

    def _tables(
        self,
        name: str,
        columns: dict[str, Any],
        status: Ints,
        buckets: Floats,
        field: Field,
        count: int,
    ) -> Results:
        """The table `name`, and those that compare the methods on its column of that name."""
        label, votes = {"looks_ahead": self.looks_ahead}, count_votes(buckets, count)
        values = {**columns, "bucket": Nullable(buckets), "status": reasons(status), **label}
        return {
            name: Labelled([self.methods, *self.axes], values, self.present),
            f"{name}_model_risk": Labelled(self.axes, {**summarise(columns[name]), **label}),
            f"{name}_agreement": agreement_result(votes, self.axes[:1], field, **label),
        }
