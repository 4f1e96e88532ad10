import numpy as np
import pandas as pd
import pytest

from srm_core.volatility.schedule import Schedule


@pytest.mark.parametrize("schedule", Schedule)
def test_first_days_follow_pandas_periods(schedule):
    dates = pd.date_range("1969-11-05", "1971-02-01")[::2]
    periods = dates.to_period(schedule[0].upper())
    expected = pd.Series(np.arange(len(dates))).groupby(periods).transform("min")
    assert schedule.first_days(dates.to_numpy()).tolist() == expected.tolist()
