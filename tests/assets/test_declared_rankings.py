"""A study's figures join the test of foresight by declaration."""

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.stats import spearmanr

from tests.support import Folder, simulated_prices

PRICES = simulated_prices(330, "ABCDEFGHIJ")
EVE, END = PRICES["date"][310], PRICES["date"][329]


@pytest.mark.slow
def test_a_declared_ranking_joins_where_its_study_is_listed_and_does_not_look_ahead(tmp_path):
    short = {"min_observations": 200}
    folder = Folder(tmp_path, PRICES, validation=short, dynamic=short | {"paths": 200})
    folder.configure(studies=["validation", "dynamic"])
    episode = {"name": "Fall", "start": PRICES["date"][311], "end": END}
    folder.write("episodes", pl.DataFrame(episode))
    folder.compute("validation")
    found = "SELECT model, correlation FROM foresight WHERE measure = 'lrmes' AND status = 'ok'"
    method, correlation = folder.query(found).row(0)
    risk = folder.query(
        """SELECT lrmes FROM lrmes WHERE method = ? AND date <= ?
        QUALIFY date = max(date) OVER () ORDER BY institution""",
        method,
        EVE,
    )
    loss = -np.log(PRICES[329, 1:].to_numpy() / PRICES[310, 1:].to_numpy())[0]
    assert correlation == approx(spearmanr(risk["lrmes"], loss).statistic)

    for change in ({"studies": ["validation"]}, {"dynamic": {"refit": "full_sample"}}):
        folder.configure(**{"studies": ["validation", "dynamic"]} | change)
        folder.compute("validation")
        assert folder.query(found).is_empty()
