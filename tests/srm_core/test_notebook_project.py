"""`analyse` against a project. Expected values: that project's warehouse, bit for bit."""

from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import srm_core
from tests.support import Folder, simulated_prices
from warehouse.storage import catalog

pytestmark = pytest.mark.slow

DAILY = ["estimates", "parameters", "exclusions", "model_risk", "attribution", "buckets"]
DAILY += ["bucket_shares", "agreement", "constituents"]
FROM_ALL_HISTORY = ["surviving_minimum", "surviving_maximum", "surviving_models", "evidence_date"]
METHOD = {
    "grid": srm_core.Grid(periods=(20, 40)),
    "simulation": srm_core.SimulationOptions(draws=2000),
}
DAYS = 640


def awkward_prices(days):
    """Simulated: B lists late, C has gaps, D freezes, E fails, F fades out and G is suspended."""
    prices = simulated_prices(days, "ABCDEFGHIJ", start=date(2018, 1, 1))
    row, end = pl.int_range(pl.len()) - days, pl.col("D").gather(days - 60)
    return prices.with_columns(
        B=pl.when(row >= -70).then("B"),
        C=pl.when(row % 11 != 0).then("C"),
        D=pl.when(row.is_between(-60, -25)).then(end).otherwise("D"),
        E=pl.when(row < -30).then("E").otherwise(0.0),
        F=pl.when(row < -65).then("F"),
        G=pl.when(row.is_between(-50, -48)).then(0.0).otherwise("G"),
    )


def monthly(prices, column, scale):
    """A long frame on calendar month ends, of which some are no trading days."""
    ends = pl.date_range(date(2017, 12, 1), prices["date"][-1], "1mo", eager=True).dt.month_end()
    names = pl.DataFrame({"institution": prices.columns[1:]})
    rows = pl.DataFrame({"date": ends}).join(names, how="cross")
    values = scale * np.random.default_rng(1).uniform(1, 1.05, len(rows))
    return rows.with_columns(pl.Series(column, values.round()))


def assert_same(frame, project, name):
    stored, key = project.query(f"FROM {name}"), [c.name for c in catalog.tables()[name].key]
    assert len(stored), name
    assert_frame_equal(frame.sort(key), stored.sort(key), check_exact=True)


@pytest.fixture(scope="module")
def inputs():
    prices = awkward_prices(DAYS)
    rng, dates = np.random.default_rng(2), prices["date"]
    size = prices.select("date", pl.exclude("date").log().diff().abs().fill_nan(None))
    size = size.with_columns(pl.exclude("date").replace(np.inf, None).ewm_mean(span=30))
    own = size.unpivot(index="date", variable_name="institution").drop_nulls()
    own = own.select(
        "date", "institution", model=pl.lit("ewm"), confidence=0.95, mes=-2 * pl.col("value")
    )
    late = own.filter(pl.col("date") > dates[-100]).with_columns(model=pl.lit("late"))
    caps = monthly(prices, "market_cap", 5e7)
    return {
        "prices": prices,
        "market_caps": caps.filter(pl.col("institution") > "C"),
        "shares": monthly(prices, "shares", 1e6).filter(pl.col("institution") <= "D"),
        "liabilities": monthly(prices, "liabilities", 6e8),
        "state_variables": pl.DataFrame(
            {"date": dates[::2], "vix": rng.uniform(10, 30, DAYS // 2)}
        ),
        "forecasts": pl.concat(
            [own, late.with_columns(var=0.8 * pl.col("mes"), market_var=-0.02)], how="diagonal"
        ).with_columns(pl.col("mes").clip(upper_bound=-1e-4)),
    }


@pytest.fixture(scope="module")
def project(tmp_path_factory, inputs):
    folder = Folder(
        tmp_path_factory.mktemp("notebook"),
        studies=["validation", "dynamic", "quantile_covar"],
        dynamic={"paths": 2000},
        quantile_covar={"resamples": 0},
        validation={"min_tail_days": 10},
        simulation={"confidences": [0.9, 0.95]},
    )
    for name, frame in inputs.items():
        folder.write(name, frame)
    folder.write(
        "institutions", pl.DataFrame({"institution": "H", "delisted": inputs["prices"]["date"][-9]})
    )
    folder.compute()
    return folder


@pytest.fixture(scope="module")
def result(inputs):
    with pytest.warns(UserWarning, match="a 0 between the quotes of 'G'"):
        return srm_core.analyse(
            inputs["prices"],
            inputs["market_caps"],
            shares=inputs["shares"],
            delisted={"H": inputs["prices"]["date"][-9]},
            dates="all",
            grid=METHOD["grid"],
            simulation=srm_core.SimulationOptions(draws=2000, confidences=(0.9, 0.95)),
        )


@pytest.mark.parametrize("name", [*DAILY, "market_index"])
def test_each_table_is_the_projects(result, project, name):
    assert_same(getattr(result, name), project, name)


def test_the_recommended_figures_are_the_projects(result, project):
    assert {*result.recommended["status"]} >= {"ok", "short_history", "frozen_price"}
    stored = project.query("FROM recommended ORDER BY ALL").drop(FROM_ALL_HISTORY)
    # At 95% the project's range of all models holds those of its input `forecasts` too.
    ranges = ["minimum", "maximum", "models"]
    assert_frame_equal(result.recommended.drop(ranges), stored.drop(ranges), check_exact=True)
    own, stored = (frame.filter(confidence=0.9) for frame in (result.recommended, stored))
    assert_frame_equal(own, stored, check_exact=True)


def test_srisk_is_the_projects(result, project, inputs):
    simulated = result.srisk(inputs["liabilities"], dates="month_ends", paths=2000)
    quick = result.srisk(inputs["liabilities"], simulate=False)
    assert simulated.filter(method="simulated")["srisk"].max() > 0
    assert_same(
        pl.concat([simulated, quick.join(simulated, "date", "anti")]).sort("date"), project, "srisk"
    )


def test_quantile_covar_is_the_projects(result, project, inputs):
    found = result.quantile_covar(inputs["state_variables"])
    assert found["delta_covar"].count()
    assert_same(found, project, "quantile_covar")


def test_scores_are_the_projects(result, project, inputs):
    scores = result.score(inputs["forecasts"], min_tail_days=10)
    assert scores["in_confidence_set"].count() and {"ewm", "late"} <= {*scores["model"]}
    assert_same(scores, project, "model_scores")


@pytest.mark.filterwarnings("ignore:prices", "ignore:market_caps")
@pytest.mark.parametrize("case", ["equal", "external", "options", "exit_by_market_cap"])
def test_every_kind_of_market_is_the_projects(tmp_path, case):
    prices, days = awkward_prices(110), slice("2018-04-02", None)
    given, settings = {"prices": prices}, {}
    arguments = dict(METHOD)
    if case == "equal":
        settings = {"index": {"weights": "equal"}}
    elif case == "external":
        given["index"] = simulated_prices(120, ["level"], start=date(2017, 12, 28))[::-1][:-1]
        given["index"] = given["index"].filter(pl.col("date").dt.day() != 5)
        settings = {"index": {"weights": "equal", "source": "external"}}
    elif case == "options":
        long = prices.unpivot(index="date", variable_name="institution", value_name="adj_close")
        split = pl.when((pl.col("institution") == "A") & (pl.col("date") < date(2018, 5, 1)))
        given["prices"] = long.drop_nulls().with_columns(
            close=pl.col("adj_close") * split.then(2).otherwise(1),
            shares=split.then(1e6).otherwise(2e6),
        )
        settings = {
            "index": {"share_changes": "neutral", "max_gap": 5},
            "estimation": {"returns": "simple", "nu_min": 3},
            "simulation": {"seed": 7},
            "buckets": {"count": 3, "rank": "magnitude"},
        }
        arguments |= {"share_changes": "neutral", "max_gap": 5, "buckets": 3, "rank": "magnitude"}
        arguments["estimation"] = srm_core.EstimationOptions(nu_min=3)
        arguments["simulation"] = srm_core.SimulationOptions(draws=2000, seed=7, returns="simple")
    else:
        gone = pl.col("date") >= date(2018, 5, 7)
        given["prices"] = prices.with_columns(A=pl.when(gone).then(1.5).otherwise("A"))
        caps = prices.with_columns(pl.exclude("date") * 1e6)
        given["market_caps"] = caps.with_columns(A=pl.when(gone).then(0.0).otherwise("A"))
    project = Folder(tmp_path, **settings)
    for name, frame in given.items():
        project.write(name, frame)
    project.compute()
    result = srm_core.analyse(**given, dates=days, **arguments)
    assert_same(result.market_index, project, "market_index")
    for name in ("estimates", "exclusions", "buckets", "constituents"):
        stored = project.query(f"FROM {name} WHERE date >= ? ORDER BY ALL", days.start)
        assert_frame_equal(getattr(result, name).sort(pl.all()), stored, check_exact=True)


def test_european_days_are_those_of_a_project_without_settings(real_data, tmp_path):
    project, first, last = Folder(tmp_path), date(2015, 7, 1), date(2015, 7, 3)
    (tmp_path / "srm.toml").write_text("studies = []\n", encoding="utf-8")
    files = {name: real_data / "europe" / f"{name}.csv" for name in ("prices", "shares")}
    for name, path in files.items():
        (tmp_path / "data" / f"{name}.csv").write_bytes(path.read_bytes())
    project.compute(first=first, last=last)
    prices = pd.read_csv(files["prices"], index_col="date", parse_dates=True)
    result = srm_core.analyse(prices, shares=pd.read_csv(files["shares"]), dates=slice(first, last))
    stored = project.query("FROM estimates WHERE date BETWEEN ? AND ? ORDER BY ALL", first, last)
    found = result.estimates.sort_values(stored.columns[:7])
    assert len(found) > 3 * 48 * 30
    for name in ("institution", "period", "mes", "delta_covar"):
        assert found[name].tolist() == stored[name].to_list()
