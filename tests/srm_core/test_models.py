"""Asking a class for one day: what it is handed, and which answers are nonsense."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from srm_core import Grid, SimulationOptions, analyse
from srm_core.models.calling import MarketHistory, Question, ask
from srm_core.models.protocol import MEASURES
from tests.support import simulated_prices

RETURNS = np.random.default_rng(0).normal(0, 0.01, (100, 3))
RETURNS[0], RETURNS[:91, 2] = np.nan, np.nan  # C is first quoted on row 90.
QUOTED = np.arange(100)[:, None] >= [0, 0, 90]
DATES = np.datetime64("2020-01-01") + np.arange(100)
HISTORY = MarketHistory(DATES, ["A", "B", "C"], RETURNS, RETURNS[:, 0] / 2, QUOTED)


def answered(forecast, row=80, frames="pandas"):
    model = type("Model", (), {"forecast": staticmethod(forecast)})
    return ask(model, Question(HISTORY.until(row), (0.99, 0.95), frames, 0))


def frame(index="AB", **columns):
    return pd.DataFrame(columns, index=list(index))


@pytest.mark.parametrize("frames", ["pandas", "polars"])
def test_the_past_ends_on_the_day_and_shares_no_memory_with_later_days(frames):
    seen = []
    answered(lambda past, _: seen.append(past) or pd.DataFrame(), frames=frames)
    for past in seen:
        returns = past.returns[["A", "B"]].to_numpy()
        assert [name for name in past.returns.columns if name != "date"] == ["A", "B"]
        np.testing.assert_array_equal(returns, RETURNS[1:81, :2])
        np.testing.assert_array_equal(past.market.to_numpy(), RETURNS[1:81, 0] / 2)
        assert past.date == DATES[80].item()
        assert not np.shares_memory(past.returns["A"].to_numpy(), RETURNS)
        assert not np.shares_memory(past.market.to_numpy(), HISTORY.market)
    assert len(seen) == 2


def test_rows_are_matched_by_name_and_lrmes_is_that_of_the_lowest_level():
    def forecast(past, confidence):
        return pl.DataFrame({"institution": ["B"], "var": -confidence / 10, "lrmes": confidence})

    figures = dict(zip(MEASURES, answered(forecast).figures, strict=True))
    np.testing.assert_allclose(figures["var"], [[np.nan, -0.099], [np.nan, -0.095]])
    np.testing.assert_array_equal(figures["lrmes"], [[np.nan, 0.95]] * 2)


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        (None, "returned None"),
        ({"mes": -0.03}, "type dict"),
        (frame(mes=-0.03)["mes"], "type Series"),
        (frame(MES=-0.03), "none of the columns"),
        (pd.DataFrame({"mes": [-0.03, -0.03]}), "a row for '0'"),
        (pl.DataFrame({"mes": [-0.03, -0.03]}), "no column `institution`"),
        (frame("AC", mes=-0.03), "a row for 'C'"),
        (frame("AA", mes=-0.03), "2 rows for 'A'"),
        (pd.concat([frame(mes=-0.03)] * 2, axis=1), "cannot be read"),
        (frame(mes="-0.03"), "Give numbers"),
        (frame(mes=True), "Give numbers"),
        (frame(mes=-0.03j), "Give numbers"),
        (frame(mes=[-0.03, -np.inf]), "of B is infinite"),
        (frame(mes=-3.0), "too large"),
        (frame(mes=[-0.03, -1e300]), "too large"),
        (frame(var=0.03), "opposite sign"),
        (frame(lrmes=40), "too large"),
        (frame(lrmes=-0.4), "opposite sign"),
    ],
)
def test_nonsense_is_named_with_the_line_that_returned_it(answer, complaint):
    def forecast(past, confidence):
        assert confidence
        return answer

    result = answered(forecast)
    assert (result.status, result.figures) == ("invalid", None)
    assert complaint in result.reason
    assert result.stack[0].quoted().endswith("return answer")


def test_no_figure_and_a_doubtful_one_on_a_short_history_are_no_failures():
    for answer in (pd.DataFrame(), frame(mes=np.nan), frame(mes=[None, None]), frame(var=0.01)):
        assert answered(lambda *_, answer=answer: answer, row=3).status == "no_figure"


def test_global_random_numbers_depend_on_the_day_alone():
    def forecast(past, confidence):
        return frame(mes=-np.random.random() / 10)  # noqa: NPY002

    first, other, again = (answered(forecast, row).figures[0] for row in (80, 81, 80))
    assert (first == again).all() and (first != other).all()


@pytest.mark.filterwarnings("error:prices")  # The two prices cross by chance, which is no swap.
def test_the_notebook_warns_of_a_failure_with_its_line_and_scores_the_other_days():
    prices = simulated_prices(540, "AB")

    class Flaky:
        def forecast(self, past, confidence):
            assert past.date != prices["date"][535], "no data"
            return -2 * past.returns.std().to_frame("var")

    result = analyse(prices, grid=Grid(periods=(40,)), simulation=SimulationOptions(draws=1000))
    with pytest.warns(UserWarning, match="on 1 of .* AssertionError: no data.*assert past.date"):
        scores = result.score(Flaky, frames="pandas").filter(measure="var", confidence=0.95)
    days = dict(scores.select("model", "days").rows())
    assert days["own"] == days["recommended"] - 1
