import numpy as np
import pytest

from srm_core.risk_ratios.stressed import worst_spells


@pytest.mark.parametrize("days", [1, 40])
def test_spells_give_each_days_worst_forecast_as_a_search_of_the_past_does(days):
    rng = np.random.default_rng(0)
    usable = rng.random((50, days)) < 0.8
    usable[0] = False
    tied = rng.integers(-6, 0, usable.shape)
    forecasts = np.where(usable & (rng.random(usable.shape) < 0.7), tied, np.nan)
    expected = [
        (series, day, np.nanmin(past), np.nanargmin(past), np.isfinite(past).sum())
        for series, day in np.argwhere(usable)
        if np.isfinite(past := forecasts[series, : day + 1]).any()
    ]
    spells = zip(*worst_spells(forecasts, usable), strict=True)
    assert expected == [
        (series, day, worst, worst_day, windows + growing * (day - first))
        for series, first, last, worst, worst_day, windows, growing in spells
        for day in range(first, last + 1)
    ]
