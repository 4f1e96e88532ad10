"""Both doors clean prices alike. Expected: the days that each case was built to have."""

from datetime import date

import polars as pl
import pytest

import srm_core
from assets.project import Project
from assets.settings import Settings
from tests.support import simulated_prices
from warehouse.intake import read_inputs
from warehouse.layout import Layout

WEEKDAYS = simulated_prices(60, "ABCD", start=date(2020, 1, 6))
FIRST, LAST = WEEKDAYS["date"][[0, -1]]
DAILY = pl.DataFrame({"date": pl.date_range(FIRST, LAST, eager=True)}).join(
    WEEKDAYS, on="date", how="left", maintain_order="left"
)
SUNDAY, ROW, BANKS = pl.col("date").dt.weekday() == 7, pl.int_range(pl.len()), pl.exclude("date")
ONE_ON_SUNDAYS = DAILY.with_columns(A=pl.when(SUNDAY).then(50 + ROW % 5).otherwise("A"))


def both_closes(close):
    long = WEEKDAYS.unpivot(index="date", variable_name="institution", value_name="adj_close")
    return long.with_columns(close=close * pl.col("adj_close"))


CASES = {
    "interpolated weekends": (DAILY.with_columns(BANKS.interpolate()), "keep", 60),
    "repeated weekends": (DAILY.with_columns(BANKS.forward_fill()), "keep", 60),
    "back-filled weekends": (DAILY.with_columns(BANKS.backward_fill()), "keep", 60),
    "one bank on Sundays": (ONE_ON_SUNDAYS.with_columns(pl.col("B").forward_fill()), "keep", 71),
    "thin days folded": (ONE_ON_SUNDAYS, "fold", 60),
    "a day with adjusted closes alone": (both_closes(pl.when(ROW % 60 != 9).then(2)), "keep", 59),
    "sparse closes": (both_closes(pl.when(ROW % 5 == 0).then(2)), "keep", 60),
}


@pytest.mark.filterwarnings("ignore:prices")
@pytest.mark.parametrize("case", CASES)
def test_a_project_and_a_notebook_keep_the_same_quotes(tmp_path, case):
    prices, thin_days, days = CASES[case]
    (tmp_path / "data").mkdir()
    prices.write_csv(tmp_path / "data" / "prices.csv")
    settings = Settings(input={"thin_days": thin_days}, index={"weights": "equal"})
    project = Project(Layout(tmp_path), settings, read_inputs(tmp_path / "data", settings.input))
    index = srm_core.analyse(
        prices,
        thin_days=thin_days,
        grid=srm_core.Grid(periods=(20,)),
        simulation=srm_core.SimulationOptions(draws=500),
    ).market_index
    assert len(index) == days and index["date"].equals(project.calendar)
    assert index["level"].to_list() == project.market.index(settings.index.build()).level.tolist()
