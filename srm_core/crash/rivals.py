"""The two betas that the recommended one is tested against."""

import numpy as np

from srm_core.dynamic.schedule import FitOptions, Refit, spells
from srm_core.dynamic.srisk import lrmes_from_beta
from srm_core.labelled import Labelled, reasons
from srm_core.market.universe import Universe, stale_market
from srm_core.numerics.arrays import Ints
from srm_core.status import Status

DCC_FIT = FitOptions(refit=Refit.QUARTERLY, window=2000)


def rival_results(universe: Universe, rows: Ints, fall: float) -> Labelled:
    """The table `crash_rivals`: LRMES by tomorrow's GJR-ADCC beta, and by a beta of 1."""
    betas, statuses = [], []
    for spell in spells(*universe.returns(), universe.calendar, rows, DCC_FIT):
        betas.append(spell.model.betas(spell.rows - spell.start))
        statuses.append(spell.reasons)
    is_stale = stale_market(universe.market_returns)[rows, None]
    status = np.where(is_stale, Status.NO_MARKET, np.concatenate(statuses))
    beta = np.where(status == Status.OK, np.concatenate(betas), np.nan)
    values = {
        "dcc_beta": beta,
        "dcc_lrmes": lrmes_from_beta(beta, fall),
        "beta_one_lrmes": fall,
        "status": reasons(status),
    }
    return Labelled(universe.axes(rows), values, universe.listed[rows])
