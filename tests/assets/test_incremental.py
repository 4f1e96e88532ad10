import pickle
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st

from assets.engine.days import month_ends
from assets.engine.plan import Span
from assets.engine.step import daily_asset
from assets.engine.work import Work
from assets.estimation import estimates, parameters
from assets.market import market_index, own_index
from assets.market import prices as prices_asset
from orchestration.projects import load_project, open_session
from tests.support import Folder, assert_identical, simulated_prices
from warehouse.tables.estimation import ESTIMATES
from warehouse.tables.market import MARKET_INDEX

PRICES = simulated_prices(60)
DAYS = PRICES["date"]
SIMULATED = ["estimates", "model_risk", "buckets", "agreement"]
DAILY = ["prices", "market_index", "parameters", *SIMULATED]


@pytest.fixture
def project(tmp_path):
    folder = Folder(tmp_path / "project", PRICES, buckets={"count": 4})
    folder.compute()
    return folder


def daily(computed):
    return {name: days for name, days in computed.items() if name in DAILY}


def corrected(prices, row, name="B", factor=1.01):
    changed = pl.when(pl.int_range(pl.len()) == row).then(pl.col(name) * factor).otherwise(name)
    return prices.with_columns(changed.alias(name))


def assert_equals_a_fresh_run(folder):
    with tempfile.TemporaryDirectory() as scratch:
        fresh = Folder(Path(scratch), **folder.settings)
        for file in (folder.root / "data").iterdir():
            (fresh.root / "data" / file.name).write_bytes(file.read_bytes())
        fresh.compute()
        assert_identical(folder.results(), fresh.results())


@pytest.mark.slow
def test_a_new_day_costs_one_day(project):
    project.write(
        "prices", simulated_prices(60).vstack(PRICES[-1].with_columns(date=date(2020, 3, 25)))
    )
    assert daily(project.compute()) == dict.fromkeys(DAILY, 1)
    assert project.compute() == {}
    assert_equals_a_fresh_run(project)


@pytest.mark.slow
def test_a_correction_recomputes_from_its_date_and_is_recorded(project):
    project.write("prices", corrected(PRICES, 50))
    assert daily(project.compute()) == dict.fromkeys(DAILY, 10)
    assert_equals_a_fresh_run(project)
    change = (
        "SELECT run_id, input, date, name, field, change, old_value, new_value FROM input_changes"
    )
    old = PRICES["B"][50]
    assert project.query(change).rows() == [
        (2, "prices", DAYS[50], "B", "price", "changed", old, old * 1.01)
    ]
    ranges = "SELECT first_date, last_date, run_id, len(files) FROM provenance "
    ranges += "WHERE table_name = 'estimates' ORDER BY 1"
    assert project.query(ranges).rows() == [(DAYS[0], DAYS[49], 1, 2), (DAYS[50], DAYS[59], 2, 2)]


@pytest.mark.parametrize(
    ("change", "redone"),
    [
        ({"simulation": {"seed": 1}}, SIMULATED),
        ({"buckets": {"count": 3}}, ["buckets", "agreement"]),
        ({"estimation": {"nu_min": 4.0}}, ["parameters", *SIMULATED]),
        ({"compute": {"threads": 1}, "retention": {"snapshots": 5}}, []),
    ],
)
def test_a_setting_redoes_only_what_depends_on_it(project, change, redone):
    project.configure(**change)
    assert daily(project.compute()) == dict.fromkeys(redone, 60)


@pytest.mark.slow
def test_a_new_method_version_outdates_the_table_and_its_downstream(project):
    object.__setattr__(estimates, "version", estimates.version + 1)
    try:
        assert daily(project.compute()) == dict.fromkeys(SIMULATED, 60)
    finally:
        object.__setattr__(estimates, "version", estimates.version - 1)


def test_the_same_data_in_another_form_costs_nothing(project):
    project.write(
        "prices",
        PRICES.unpivot(index="date", variable_name="institution", value_name="price").reverse(),
    )
    assert project.compute() == {}


@pytest.mark.slow
def test_removed_days_and_institutions_disappear(project):
    project.write("prices", PRICES[:55])
    assert daily(project.compute()) == {}
    assert_equals_a_fresh_run(project)
    project.write("prices", PRICES[:55].drop("A"))
    project.compute()
    assert_equals_a_fresh_run(project)


@pytest.mark.slow
def test_a_limited_run_withholds_outdated_rows_but_does_not_lose_them(project):
    original = project.results()
    project.configure(simulation={"seed": 1})
    assert daily(project.compute(first=DAYS[50], last=DAYS[54])) == dict.fromkeys(SIMULATED, 5)
    for table in ("estimates", "attribution", "buckets"):
        assert project.query(f"SELECT min(date), max(date) FROM {table}").row(0) == (
            DAYS[50],
            DAYS[54],
        )
    status = project.srm("status").out
    assert f"5 days, {DAYS[50]} to {DAYS[54]}" in status
    assert f"55 days, {DAYS[0]} to {DAYS[59]}" in status
    project.configure(simulation={"seed": 0})
    assert daily(project.compute()) == dict.fromkeys(SIMULATED, 5)
    assert_identical(project.results(), original)


def test_earlier_data_feeds_the_windows_of_a_limited_run(project, tmp_path):
    late = Folder(tmp_path / "late", PRICES)
    assert late.compute(first=DAYS[58])["estimates"] == 2
    wanted = "FROM estimates WHERE date >= ? ORDER BY ALL"
    assert late.query(wanted, DAYS[0]).equals(project.query(wanted, DAYS[58]))


ROW = st.integers(0, 44)
EDIT = st.one_of(
    st.tuples(st.just("append"), st.integers(1, 4)),
    st.tuples(st.just("correct"), ROW, st.sampled_from("ABCD"), st.sampled_from([1.02, 0.0, None])),
    st.tuples(st.just("delete"), ROW),
    st.tuples(st.just("shares"), ROW),
    st.tuples(
        st.just("setting"),
        st.sampled_from(
            [
                {"simulation": {"seed": 3}},
                {"simulation": {"confidences": [0.9]}},
                {"grid": {"periods": [10, 20]}},
                {"index": {"share_changes": "neutral"}},
            ]
        ),
    ),
)


@pytest.mark.slow
@seed(20)
@settings(max_examples=6, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.tuples(EDIT, st.none() | ROW), min_size=3, max_size=5))
def test_any_sequence_of_edits_ends_as_a_fresh_run(edits):
    with tempfile.TemporaryDirectory() as scratch:
        prices, unseen = PRICES[:50], simulated_prices(80, seed=1)[50:]
        folder = Folder(Path(scratch), prices)
        folder.compute()
        for (kind, *how), first in edits:
            if kind == "append":
                prices, unseen = pl.concat([prices, unseen[: how[0]]]), unseen[how[0] :]
            elif kind == "correct":
                prices = corrected(prices, *how)
            elif kind == "delete":
                prices = prices.filter(pl.int_range(pl.len()) != how[0])
            elif kind == "shares":
                days = [DAYS[0]] * 4 + [DAYS[how[0] + 1]]
                folder.write(
                    "shares",
                    pl.DataFrame(
                        {"date": days, "institution": [*"ABCDA"], "shares": [1, 2, 3, 4, 5]}
                    ),
                )
            else:
                folder.configure(**how[0])
            folder.write("prices", prices)
            folder.compute(first=None if first is None else DAYS[first])
        folder.compute()
        assert_equals_a_fresh_run(folder)


@pytest.mark.parametrize(
    "reach",
    [
        lambda w: w.settings.simulation,
        lambda w: w.inputs.frames["index"],
        lambda w: w.read(ESTIMATES),
    ],
)
def test_an_asset_cannot_reach_what_it_does_not_declare(project, reach):
    sloppy = daily_asset(MARKET_INDEX, deps=[prices_asset], version=99)(lambda _, work: reach(work))
    with open_session(lambda: load_project(project.root), lambda *_: None, print) as session:
        session.begin("test", Span())
        with pytest.raises((AttributeError, KeyError)):
            session.materialize(sloppy, Span())


def _drawing(work):
    return work.settings.simulation.build()


@pytest.mark.parametrize(
    ("reach", "named"),
    [
        (lambda w: w.settings.simulation.draws, "draws"),
        (lambda w: pickle.loads(pickle.dumps(w.settings.simulation)).draws, "draws"),
        (lambda w: _drawing(w).draws, "draws"),
        (lambda w: pickle.loads(pickle.dumps(_drawing(w))).draws, "draws"),
        (lambda w: _drawing(w).shock_scale(np.ones(1)), "unit_variance"),
        (lambda w: w.settings.dynamic.build(), "window"),
        (lambda w: w.settings.input.thin_days, "thin_days"),
        (lambda w: w.per_run(lambda project: project.settings.buckets), "buckets"),
        (own_index, "index"),
    ],
)
def test_an_asset_cannot_read_a_key_that_it_does_not_declare(tmp_path, reach, named):
    project = load_project(Folder(tmp_path, PRICES, simulation={"seed": 7}).root)
    keys = ["simulation.seed", "dynamic.horizons", "index.source"]
    sloppy = daily_asset(MARKET_INDEX, deps=[prices_asset], settings=keys)(lambda *_: None)
    work = Work(sloppy, project, database=None, workers=None, progress=None)
    assert work.settings.simulation.seed == _drawing(work).seed == 7
    with pytest.raises(AttributeError, match=f"{named} is read, but is not among"):
        reach(work)


@pytest.mark.parametrize(("days", "last"), [(42, date(2020, 1, 31)), (43, date(2020, 2, 28))])
def test_the_newest_day_is_a_month_end_once_no_weekday_is_left(tmp_path, days, last):
    project = load_project(Folder(tmp_path, PRICES[:days]).root)
    assert project.calendar.filter(month_ends(project))[-1] == last


def test_an_outdated_grandparent_is_brought_up_to_date_before_it_is_read(project):
    original = project.results()["market_index"]
    project.configure(index={"weights": "equal"})
    with open_session(lambda: load_project(project.root), lambda *_: None, print) as session:
        session.begin("test", Span())
        session.materialize(market_index, Span())
    project.configure(index={"weights": "market_cap"})  # `parameters` is current again.
    seen = []
    reader = daily_asset(ESTIMATES, deps=[parameters], version=99)(
        lambda days, work: seen.append(work.read(MARKET_INDEX, days)) or {}
    )
    with open_session(lambda: load_project(project.root), lambda *_: None, print) as session:
        session.begin("test", Span())
        session.materialize(reader, Span())
    assert pl.concat(seen).equals(original)


@pytest.mark.slow
def test_an_input_that_is_added_later_is_recorded(project):
    project.write("institutions", pl.DataFrame({"institution": "C", "delisted": DAYS[50]}))
    assert project.compute()["estimates"] == 10
    changes = project.query("SELECT name, field, change, new_text FROM input_changes")
    assert changes.rows() == [("C", "delisted", "added", str(DAYS[50]))]


@pytest.mark.slow
def test_a_failed_delivery_of_prices_loses_nothing(project):
    project.configure(studies=["common_shock"])
    project.write("counterparties", pl.DataFrame({"name": ["X", "Y"], "pd": 0.01, "lgd": 10}))
    (project.root / "data/prices.csv").unlink()
    assert project.srm("run").status == 2
    assert "would refuse" in project.srm("status").out
    project.compute("common_shock")
    project.write("prices", PRICES)
    assert daily(project.compute()) == {}
