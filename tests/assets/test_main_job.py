"""The main job's tables and views, on a small simulated panel."""

from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from srm_core import Grid, SimulationOptions, build_index, price_returns, systemic_risk
from tests.support import Folder, assert_identical, simulated_prices
from warehouse.storage import catalog

VARIANT = ["dependence", "distribution", "window_type", "period"]
CASE = ["date", "institution", "measure", "confidence"]


def awkward_prices():
    """B lists late, C fails, D misses quotes, and H is unrelated to the rest."""
    day = pl.int_range(pl.len())
    return simulated_prices(100, "ABCDEFG").with_columns(
        B=pl.when(day >= 30).then("B"),
        C=pl.when(day < 80).then("C").otherwise(0.0),
        D=pl.when(day % 9 != 4).then("D"),
        H=simulated_prices(100, "H", seed=5)["H"],
    )


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("main"), awkward_prices())
    folder.compute()
    return folder


def pandas(project, sql):
    return pd.DataFrame(project.query(sql).to_dict(as_series=False))


@pytest.fixture(scope="module")
def long(project):
    """The estimates of the cases that have all 16 variants, a row per measure."""
    rows = pandas(project, "FROM estimates").melt(
        ["date", "institution", "confidence", *VARIANT], var_name="measure"
    )
    return rows[rows.groupby(CASE).value.transform("size") == 16]


def test_the_tables_hold_what_the_library_gives(project):
    wide = awkward_prices()
    prices, names = wide.drop("date").to_numpy(), wide.columns[1:]
    index = build_index(prices, np.broadcast_to(1e6 * np.arange(1, 9), prices.shape))
    grid = Grid(periods=(20, 40))
    expected = systemic_risk(
        price_returns(prices),
        index.log_return,
        weight=index.weight,
        days=[60],
        dates=wide["date"].to_list(),
        names=names,
        grid=grid,
        simulation=SimulationOptions(draws=2000),
    )
    stored = project.query("FROM estimates WHERE date = ?", wide["date"][60])
    assert len(stored) == np.isfinite(expected.mes).sum() == (7 * 16 + 8) * 2
    for _, name, *variant, confidence, mes, covar in stored.rows():
        place = grid.variants.index(tuple(variant)), int(confidence > 0.95), 0, names.index(name)
        assert (mes, covar) == (expected.mes[place], expected.delta_covar[place])
    assert_array_equal(project.query("FROM market_index ORDER BY date")["level"], index.level)


def test_every_absent_parameter_has_a_reason(project):
    unexplained = project.query(
        """SELECT m.date, institution, period FROM market_index m, (VALUES (20), (40)) p(period),
            (SELECT institution, min(date) AS first FROM prices GROUP BY ALL) WHERE m.date >= first
        EXCEPT (SELECT date, institution, period FROM parameters
            UNION SELECT date, institution, period FROM exclusions)"""
    )
    assert unexplained.is_empty()
    last = "FROM exclusions SELECT DISTINCT institution, reason WHERE date = '2020-05-19'"
    assert project.query(last).rows() == [("C", "left_market")]


def test_model_risk_and_buckets_equal_pandas(project, long):
    values = long.groupby(CASE).value
    stored = pandas(project, "FROM model_risk").set_index(CASE).sort_index()
    assert_allclose(stored.spread, (values.max() - values.min()) / values.mean().abs())
    assert_array_equal(stored.sign_conflict, values.min() * values.max() < 0)
    assert 0 < stored.sign_conflict.mean() < 0.5

    ranked = long.sort_values("institution").assign(size=lambda rows: -rows.value)
    field = ranked.groupby(["date", "measure", "confidence", *VARIANT])["size"]
    ranked["expected"] = 6 * (field.rank(method="first") - 1) // field.transform("size")
    both = ranked.merge(pandas(project, "FROM buckets"), how="outer")
    assert_array_equal(both.bucket, both.expected)
    ranges = pandas(project, "FROM bucket_ranges").set_index(CASE).sort_index()
    expected = both.groupby(CASE).bucket.agg(["min", "max"])
    assert_array_equal(ranges[["lowest_bucket", "highest_bucket"]], expected)


def test_agreement_equals_the_package_on_the_stored_buckets(project):
    import krippendorff

    case = "WHERE date = '2020-05-19' AND measure = 'delta_covar' AND confidence = 0.99"
    table = pandas(project, f"FROM buckets {case}").pivot(
        index=VARIANT, columns="institution", values="bucket"
    )
    ratings = table.to_numpy()
    same = (ratings[:, None] == ratings)[np.triu_indices(16, 1)].mean()
    alpha = krippendorff.alpha(ratings, level_of_measurement="ordinal")
    assert project.query(f"FROM agreement {case}").row(0)[3:] == pytest.approx(
        (alpha, same, 7, None, "loss")
    )


@pytest.mark.parametrize(
    ("view", "within", "parameter"),
    [("spread_by_parameter", [], name) for name in VARIANT]
    + [("spread_by_process", VARIANT[:2], name) for name in VARIANT[2:]],
)
def test_the_papers_tables_equal_pandas(project, long, view, within, parameter):
    whole = long.groupby(CASE + within).value
    rows = long.assign(
        value=long.value / whole.transform("mean").abs(),
        flagged=whole.transform("min") * whole.transform("max") < 0,
    )

    def summary(fixed):
        groups = rows.groupby([*CASE, *within, *fixed, "flagged"]).value
        spreads = groups.max() - groups.min()
        levels = ["measure", "confidence", *within, *fixed]
        return spreads.xs(False, level="flagged").groupby(levels).mean(), spreads.groupby(
            levels
        ).median()

    mean, median = summary([parameter])
    stored = pandas(project, f"FROM {view} WHERE parameter = '{parameter}'")
    stored = stored.sort_values(["measure", "confidence", *within, "value"])
    drop = summary([])[0].repeat(2).to_numpy() - mean.to_numpy()
    assert_allclose(stored[["mean_spread", "median_spread", "mean_drop"]].T, [mean, median, drop])
    assert_allclose(stored.parameter_drop, drop.reshape(-1, 2).mean(axis=1).repeat(2))


def test_the_ranking_orders_the_drops(project):
    ranking = project.query("FROM parameter_ranking WHERE measure = 'mes' AND confidence = 0.95")
    assert ranking["rank"].to_list() == [1, 2, 3, 4]
    assert ranking["parameter_drop"].is_sorted(descending=True)


def test_daily_and_monthly_summaries_equal_scipy_and_pandas(project):
    case = "measure = 'mes' AND confidence = 0.95"
    day = f"WHERE {case} AND date = '2020-05-19'"
    spreads = project.query(f"FROM model_risk {day} AND NOT sign_conflict")["spread"].to_numpy()
    stored = project.query(f"SELECT mean_spread, skewness FROM daily_spread {day}").row(0)
    assert stored == pytest.approx((spreads.mean(), stats.skew(spreads, bias=False)))
    alpha = pandas(project, f"FROM agreement WHERE {case}").set_index("date").krippendorff_alpha
    monthly = project.query(f"FROM monthly_agreement WHERE {case} ORDER BY month")
    assert_allclose(monthly["krippendorff_alpha"], alpha.groupby(lambda d: d.month).mean())
    table = project.query(f"FROM agreement_summary WHERE {case}").row(0)
    assert table[2:6] == pytest.approx(tuple(alpha.agg(["mean", "std", "min", "max"])))


def test_attribution_sums_to_the_spread_and_shares_to_one(project):
    sums = project.query(
        """SELECT spread, sum(contribution) AS total FROM model_risk
        LEFT JOIN attribution USING (date, institution, measure, confidence)
        GROUP BY date, institution, measure, confidence, spread"""
    )
    assert_allclose(sums["total"], sums["spread"])
    shares = "SELECT sum(share) FROM bucket_shares GROUP BY date, institution, measure, confidence"
    assert_allclose(project.query(shares).to_series(), 1)


def test_the_systems_band_is_the_cap_weighted_mean(project):
    day = "date = '2020-05-19' AND measure = 'mes' AND confidence = 0.95"
    own = project.query(f"FROM model_risk JOIN constituents USING (date, institution) WHERE {day}")
    expected = np.average(own["maximum", "average", "minimum"], axis=0, weights=own["market_cap"])
    assert_allclose(project.query(f"FROM system_bands WHERE {day}").row(0)[3:6], expected)


def test_every_view_has_the_columns_it_documents_and_all_are_commented(project):
    stored = project.query(
        "SELECT table_name, list(column_name ORDER BY column_index), count(*) = count(comment) "
        "FROM duckdb_columns() WHERE database_name = 'warehouse' AND schema_name = 'main' "
        "GROUP BY ALL"
    )
    declared = {name: (list(view.columns), True) for name, view in catalog.views().items()}
    declared |= {name: (table.names, True) for name, table in catalog.tables().items()}
    assert {name: (columns, commented) for name, columns, commented in stored.rows()} == declared


@pytest.mark.slow
@pytest.mark.parametrize(
    "compute", [{"threads": 1, "chunk_days": 100}, {"threads": 3, "chunk_days": 7}]
)
def test_threads_chunks_and_column_order_change_no_bit(project, tmp_path, compute):
    other = Folder(tmp_path, awkward_prices(), compute=compute)
    other.write("prices", awkward_prices().select("date", *"HGFEDCBA"))
    other.compute()
    assert_identical(project.results(), other.results())


@pytest.mark.slow
def test_later_prices_and_later_institutions_change_no_earlier_row(project, tmp_path):
    cut = date(2020, 4, 15)
    later = pl.col("date") > cut
    prices = awkward_prices().with_columns(
        A=pl.when(later).then(pl.col("A") * 0.5).otherwise("A"), AA=pl.when(later).then("E")
    )
    other = Folder(tmp_path, prices)
    other.compute()
    before, after = project.results(until=cut), other.results(until=cut)
    for results in (before, after):
        del results["input_shares"]  # It has the newcomer's count.
    assert_identical(before, after)
    assert not project.results()["estimates"].equals(other.results()["estimates"])


def test_the_grid_is_data(tmp_path):
    folder = Folder(
        tmp_path,
        simulated_prices(40),
        grid={"periods": [10, 15, 30], "distributions": ["student_t"]},
        simulation={"confidences": [0.9]},
        buckets={"count": 2},
    )
    folder.compute()
    grid = "SELECT DISTINCT distribution, period, confidence, bucket FROM buckets"
    assert set(folder.query(grid).rows()) == {
        ("student_t", period, 0.9, bucket) for period in (10, 15, 30) for bucket in (0, 1)
    }


@pytest.mark.slow
def test_market_caps_a_delisting_and_an_external_index(tmp_path):
    prices = simulated_prices(60, "ABC")
    folder = Folder(tmp_path, index={"source": "external"})
    folder.write("prices", prices)
    folder.write("market_caps", prices.with_columns(pl.exclude("date") * 7))
    folder.write("index", prices.select("date", level="A"))
    folder.write("institutions", pl.DataFrame({"institution": "C", "delisted": prices["date"][50]}))
    folder.compute()
    caps = folder.query("FROM constituents WHERE institution = 'C' ORDER BY date")["market_cap"]
    assert_allclose(caps, 7 * prices["C"][:50])
    # A is the external index, so their correlation is 1.
    assert_allclose(
        folder.query("FROM parameters WHERE institution = 'A'")["market_correlation"], 1
    )


@pytest.mark.slow
def test_the_european_panel_lands_near_an_independent_implementation(real_data, tmp_path):
    # A plain NumPy implementation on 49 evenly spaced days gave these median spreads. Which days
    # are sampled moves them by a few percent.
    from assets.project import Project
    from assets.settings import Settings
    from srm_core import spread
    from warehouse.intake import read_inputs
    from warehouse.layout import Layout

    settings = Settings()
    europe = Project(Layout(tmp_path), settings, read_inputs(real_data / "europe", settings.input))
    index = europe.market.index(settings.index)
    days = np.linspace(500, len(europe.calendar) - 1, 49).astype(int)
    returns = price_returns(europe.market.price)
    result = systemic_risk(returns, index.log_return, weight=index.weight, days=days)
    medians = [np.nanmedian(spread(v), axis=(1, 2)) for v in (result.mes, result.delta_covar)]
    assert_allclose(medians, [[0.79, 0.99], [1.32, 1.76]], rtol=0.1)


@pytest.mark.slow
def test_a_later_market_cap_takes_over_from_a_share_count(tmp_path):
    prices = simulated_prices(6, "A")
    folder = Folder(tmp_path, prices)
    folder.write("market_caps", prices[3:5].with_columns(A=9e9))
    folder.compute()
    expected = [*(1e6 * prices["A"][:3]), 9e9, 9e9, 9e9 * prices["A"][5] / prices["A"][4]]
    assert_allclose(folder.query("FROM constituents ORDER BY date")["market_cap"], expected)
