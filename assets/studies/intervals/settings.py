"""The `[intervals]` section."""

from assets.options import KeysOf, options_from
from assets.sizes import FLOAT, Counts, Size
from assets.study import Study
from srm_core.intervals.results import IntervalOptions
from warehouse.options import Section


class IntervalsSettings(KeysOf[IntervalOptions], Section):
    """The study `intervals`: a block bootstrap of rolling windows, on month ends."""

    def build(self) -> IntervalOptions:
        return options_from(self, IntervalOptions)


def _size(count: Counts) -> Size:
    keys = ("dependences", "distributions", "periods")
    dependences, distributions, periods = (count.listed("intervals", key) for key in keys)
    figures = 2 * dependences * distributions * count.listed("simulation", "confidences")
    days = min(count.number("intervals.periods"), count.days)
    resample = (figures + 4) * count.institutions + 3 * days
    return Size(
        columns={
            "dependence": dependences,
            "distribution": distributions,
            "window_type": 1,
            "period": periods,
        },
        variants=dependences * distributions * periods,
        memory=FLOAT * count.number("intervals.replicates") * resample,
    )


STUDY = Study(section=IntervalsSettings, size=_size)
