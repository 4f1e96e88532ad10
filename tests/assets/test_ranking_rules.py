"""A gain is no risk, and a ranking that means nothing is not published.

Expected values follow from how the simulated panels are built.
"""

import polars as pl
import pytest

from tests.support import Folder, simulated_prices

PRICES = simulated_prices(43, "ABC")  # Ends on the last trading day of February.
LAST = PRICES["date"][-1]
# The smallest bank, H, gains twice what the largest loses: the largest magnitude, and no risk.
HEDGED = PRICES.select("date", H=(1e4 / pl.col("C") ** 2), A="A", B="B", C="C")
STUDIES = {
    "studies": ["exact", "intervals"],
    "intervals": {"periods": [40], "replicates": 19, "level": 0.9, "block": 3},
    "sensitivity": {"model": {"period": 20}},
}


@pytest.mark.slow
@pytest.mark.parametrize(("rule", "rank", "bucket"), [("loss", 4, 0), ("magnitude", 1, 3)])
def test_every_rank_follows_the_setting(tmp_path, rule, rank, bucket):
    folder = Folder(tmp_path, HEDGED, buckets={"count": 4, "rank": rule}, **STUDIES)
    folder.configure(studies=[*STUDIES["studies"], "sensitivity"])
    folder.compute(first=LAST)

    def of_the_hedge(column, table, measure="measure = 'mes'"):
        sql = f"SELECT DISTINCT {column} FROM {table} WHERE institution = 'H' AND {measure}"
        return folder.query(f"{sql} AND date = ?", LAST).item()

    assert of_the_hedge("bucket", "buckets") == of_the_hedge("bucket", "exact_buckets") == bucket
    assert of_the_hedge("rank", "ranking") == of_the_hedge("rank", "intervals") == rank
    assert of_the_hedge("mes_rank", "rankings", "true") == rank


@pytest.mark.slow
def test_one_bank_has_a_spread_and_a_reason_for_having_no_bucket(tmp_path):
    folder = Folder(tmp_path, PRICES.select("date", "A"))
    printed = " ".join(folder.run("--from", LAST).out.split())
    assert "The choice of model matters" in printed and "fewer banks than buckets" in printed
    columns = "krippendorff_alpha, percent_agreement, institutions, reason"
    assert folder.query(f"SELECT DISTINCT {columns} FROM agreement").rows() == [
        (None, None, 1, "few_institutions")
    ]
    assert folder.query("FROM buckets").is_empty()
    assert folder.query("SELECT count(spread), count(modal_bucket) FROM ranking").row(0) == (4, 0)
    assert folder.query("SELECT DISTINCT days FROM agreement_summary").item() == 0


@pytest.mark.slow
def test_copies_of_one_bank_are_tied(tmp_path):
    copies = PRICES.select("date", "A", B="A", C="A")
    grid = {"dependences": ["independent"]}
    folder = Folder(tmp_path, copies, grid=grid, buckets={"count": 2})
    folder.compute("exact", first=LAST)
    found = folder.query("SELECT DISTINCT krippendorff_alpha, reason FROM exact_agreement")
    assert found.rows() == [(None, "tied")]
