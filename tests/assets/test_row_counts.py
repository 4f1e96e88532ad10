"""Expected counts are those of the whole table."""

import polars as pl
import pytest

from assets.row_counts import COUNTED, ROW_COUNT, row_count
from tests.support import Folder, simulated_prices
from warehouse.database import open_read_only
from warehouse.records import ledger
from warehouse.tables.estimation import ESTIMATES

PRICES = simulated_prices(46)


@pytest.mark.slow
def test_an_earlier_count_is_used_until_its_days_change(tmp_path):
    def count(earlier):
        folder.compute()
        with open_read_only(tmp_path / "warehouse.duckdb") as database:
            held = ledger.read_stamps(database)[ESTIMATES.name]
            return row_count(database, ESTIMATES, held, earlier), len(database.read(ESTIMATES))

    folder = Folder(tmp_path, PRICES[:45])
    first, rows = count({})
    assert first[ROW_COUNT] == rows > 0
    folder.write("prices", PRICES)
    second, more = count(
        first | {ROW_COUNT: rows + 7}
    )  # The 7 shows that it was not counted again.
    assert second[ROW_COUNT] == more + 7 > rows + 7 and second[COUNTED] != first[COUNTED]
    folder.write("prices", PRICES.with_columns(A=pl.when(pl.int_range(46) > 30).then("A")))
    third, fewer = count(second)
    assert third[ROW_COUNT] == fewer < more
