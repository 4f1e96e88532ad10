"""The `[risk_ratios]` section."""

from assets.options import KeysOf, options_from
from assets.sizes import FLOAT, Counts, Size
from assets.study import Study
from srm_core.risk_ratios.options import RiskRatioOptions
from warehouse.options import Section


class RiskRatiosSettings(KeysOf[RiskRatioOptions], Section):
    """The study `risk_ratios`."""

    def build(self) -> RiskRatioOptions:
        return options_from(self, RiskRatioOptions)


def _size(count: Counts) -> Size:
    trials = count.number("risk_ratios.portfolio_trials")
    forecasts = 100 * count.institutions  # The backtests read a day's forecasts back as rows.
    return Size(
        columns={"model": 6, "confidence": 1, "horizon": 2, "trial": trials},
        memory=FLOAT * count.days * (forecasts + 2 * trials),
    )


STUDY = Study(section=RiskRatiosSettings, size=_size)
