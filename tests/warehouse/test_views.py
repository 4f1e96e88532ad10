"""Views that are written for speed. Expected values: their plain definitions."""

from dataclasses import replace
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from benchmarks.views import print_views
from srm_core.estimation.variants import Dependence, Distribution, WindowType
from tests.release.test_format_1 import unpack
from tests.support import Folder, simulated_prices
from warehouse.database import open_read_only
from warehouse.layout import Layout
from warehouse.report.subject import as_of
from warehouse.storage import catalog
from warehouse.store import open_store
from warehouse.views.fixed_choices import CHOICES

PLAIN = {name: view.sql for name, view in catalog.views().items() if view.quick} | {
    "spread_in_history": """
        SELECT d.date, d.measure, d.confidence, d.median_spread,
            median(e.median_spread) AS usual_spread,
            avg((e.median_spread < d.median_spread)::INTEGER) AS share_lower,
            count(e.median_spread) AS earlier_days
        FROM daily_spread d LEFT JOIN daily_spread e
            ON e.measure = d.measure AND e.confidence = d.confidence AND e.date < d.date
        GROUP BY ALL""",
    "daily_attribution": """
        SELECT date, measure, confidence, parameter, avg(contribution) AS mean_contribution,
            mean_contribution
                / nullif(sum(avg(contribution)) OVER (PARTITION BY date, measure, confidence), 0)
                AS share
        FROM attribution JOIN model_risk USING (date, institution, measure, confidence)
        WHERE NOT sign_conflict GROUP BY date, measure, confidence, parameter""",
    "ranking": """
        SELECT date, institution, measure, confidence,
            rank() OVER (
                PARTITION BY date, measure, confidence
                ORDER BY CASE ranked_by WHEN 'loss' THEN -average ELSE abs(average) END DESC
            ) AS rank,
            minimum AS pessimistic, average, maximum AS optimistic, spread, sign_conflict,
            lowest_bucket, highest_bucket, modal_bucket, modal_share,
            highest_bucket - lowest_bucket AS bucket_distance, reason
        FROM model_risk JOIN agreement USING (date, measure, confidence)
        LEFT JOIN bucket_ranges USING (date, institution, measure, confidence)""",
}
OF_THE_GRID = [name for name in PLAIN if not name.startswith("stressed")]
ROW = pl.int_range(pl.len())
# B lists late, C leaves, and E is a hedge whose estimates differ in sign.
PRICES = simulated_prices(32).with_columns(
    B=pl.when(ROW >= 10).then("B"),
    C=pl.when(ROW < 27).then("C").otherwise(0.0),
    E=pl.col("D") / pl.col("A"),
)


def assert_as_defined(db, names):
    """Sums may be taken in another order, and so differ in their last bits."""
    stored = {name: db.query(f"FROM {name}") for name in names}
    for name in PLAIN:
        db.connection.execute(replace(catalog.views()[name], sql=PLAIN[name]).temporary_ddl)
    for name, found in stored.items():
        expected = db.query(f"FROM {name}")
        assert len(expected), name
        if "date" in expected:
            keys = [
                c for c, kind in expected.schema.items() if kind != pl.Float64 or c == "confidence"
            ]
            found, expected = found.sort(keys), expected.sort(keys)
        assert_frame_equal(found, expected, rel_tol=1e-10, abs_tol=1e-12)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """Five periods, which make a full block and a partial one."""
    settings = {"grid": {"periods": [12, 8, 10, 14, 16]}, "buckets": {"count": 3}}
    folder = Folder(
        tmp_path_factory.mktemp("views") / "project", PRICES, studies=["exact"], **settings
    )
    folder.compute()
    return folder


def test_every_choice_has_its_values():
    kinds = {"dependence": Dependence, "distribution": Distribution, "window_type": WindowType}
    assert {name: set(values) for name, values in CHOICES.items()} == {
        name: set(kind) for name, kind in kinds.items()
    }


def test_views_equal_their_definitions(project):
    assert project.query("SELECT bool_or(sign_conflict) FROM process_spreads").item()
    with open_read_only(project.root / "warehouse.duckdb") as db:
        assert_as_defined(db, OF_THE_GRID)


@pytest.mark.slow
def test_they_do_on_a_part_of_the_grid_that_replaces_another(tmp_path):
    grid = {"periods": [8, 10], "distributions": ["normal"], "window_types": ["rolling"]}
    settings = {"grid": grid, "buckets": {"count": 2, "rank": "magnitude"}}
    folder = Folder(tmp_path, PRICES[:20], **settings)
    folder.compute()
    folder.configure(studies=["exact"], grid={"periods": [9], "window_types": ["ewm"]})
    folder.compute()
    with open_read_only(folder.root / "warehouse.duckdb") as db:
        assert_as_defined(db, OF_THE_GRID)


@pytest.mark.slow
def test_they_do_in_a_released_project_as_soon_as_it_is_opened(tmp_path):
    unpack(tmp_path)
    store = open_store(Layout(tmp_path))
    assert_as_defined(store, PLAIN)
    store.close()


def test_no_short_cut_shows_a_report_the_days_after_its_own(project):
    day = date(2020, 2, 4)
    with open_read_only(project.root / "warehouse.duckdb") as db:
        errors = db.query("FROM simulation_error")
        as_of(db, day)
        assert db.value("SELECT max(date) FROM process_spreads") == day
        assert not db.query("FROM simulation_error").equals(errors)
        assert_as_defined(db, OF_THE_GRID)


def test_the_benchmark_times_what_a_view_has(project, capsys):
    print_views(project.root / "warehouse.duckdb", ["bands", "spread_summary"])
    lines = {line.split()[0]: line.split()[1:] for line in capsys.readouterr().out.splitlines()}
    assert lines["bands"][0] == f"{len(project.query('FROM bands')):,}"
    assert len(lines["spread_summary"]) == 2 < len(lines["bands"])
