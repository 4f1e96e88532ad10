"""Bad deliveries are held, good ones pass, and a publication can be taken back."""

import json
import shutil
from datetime import date

import polars as pl
import pytest

from assets.checks import staleness
from assets.engine.gate import doubts_about
from assets.engine.plan import Span
from orchestration.projects import load_project, open_session
from tests.support import Folder, assert_identical, project_of, simulated_prices
from warehouse.errors import HeldError
from warehouse.intake.inputs import INPUT_NAMES, InputFile, empty_frame
from warehouse.judging import endings

PRICES = simulated_prices(62)
DAYS = PRICES["date"]
ROW = pl.int_range(pl.len())
HOLD = {"deliveries": "hold", "stale_days": 100_000}


def scaled(rows, factor, name="B", prices=PRICES):
    return prices.with_columns(
        pl.when(rows).then(pl.col(name) * factor).otherwise(name).round(4).alias(name)
    )


def dated(day):
    return PRICES.with_columns(date=pl.when(ROW == 61).then(day).otherwise("date"))


def cut_short(folder, lost=7):
    folder.write("prices", PRICES.with_columns(D=pl.when(ROW == 61).then(47.9972).otherwise("D")))
    path = folder.root / "data/prices.csv"
    path.write_bytes(path.read_bytes()[:-lost])


@pytest.fixture(scope="module")
def accepted(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("accepted"), PRICES[:60], checks=HOLD)
    folder.compute()
    folder.published = folder.results()
    return folder


def copy_of(original, place):
    folder = Folder(place / "project", **original.settings)
    shutil.copytree(original.root, folder.root, symlinks=True, dirs_exist_ok=True)
    return folder


@pytest.fixture
def project(accepted, tmp_path):
    return copy_of(accepted, tmp_path)


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (cut_short, "data/prices.csv: it seems to be cut short"),
        (lambda f: cut_short(f, 4), "data/prices.csv: it seems to be cut short"),
        (lambda f: f.write("prices", PRICES[:30]), "A lacks 30 of its 60 values"),
        (lambda f: f.write("prices", PRICES.drop("C")), "C lacks 60 of its 60 values"),
        (lambda f: f.write("prices", scaled(ROW == 61, 100)), "B on 2020-03-26: the price goes"),
        (
            lambda f: f.write("prices", dated(date(2099, 1, 5))),
            "2099-01-05, which is in the future",
        ),
        (lambda f: f.configure(grid={"periods": [20, 500]}), "periods: 500 is too long for the 60"),
    ],
)
def test_a_bad_delivery_is_held_until_it_is_put_right(project, accepted, spoil, expected):
    before = (project.root / "warehouse.duckdb").resolve()
    spoil(project)
    with pytest.raises(HeldError, match=expected):
        project.compute()
    assert (project.root / "warehouse.duckdb").resolve() == before
    project.write("prices", PRICES[:60])
    project.configure(**accepted.settings)
    assert project.compute() == {}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("above", "last", "is_cut"),
    [
        ("5.1234,17.9972", "5.1234,17.9", True),
        ("5.1234,1.7997", "5.1234,1", True),
        ("5.1234,17.9972", "5.1234,", True),
        ("5.1234,17.9972", "5.1234", True),
        ("5,1234;17,9972", "5,1234;17", True),
        ("5.1234,17.9972", "5.1234,17.9972", False),  # An editor dropped the line break.
        ("5.1234,17.9972", "5.1234,17.9\r\n", False),
        ("5.1234,", "5.1234,", False),  # The last bank has left.
    ],
)
def test_a_last_line_is_cut_if_it_is_short_and_open(tmp_path, above, last, is_cut, encoding):
    data = ("date,A,B\n" + f"2020-01-01,{above}\n" * 5 + f"2020-01-02,{last}").encode(encoding)
    (tmp_path / "prices.csv").write_bytes(data)
    files = [InputFile("prices", "prices.csv", "", len(data))]
    assert len(list(endings.cut_short(tmp_path, files))) == is_cut


@pytest.mark.slow
def test_a_supplier_who_never_ends_the_last_line_is_not_held(project):
    path = project.root / "data/prices.csv"
    path.write_bytes(path.read_bytes().rstrip())
    project.compute()
    cut_short(project, 4)
    assert project.compute()["prices"] == 2


@pytest.mark.slow
def test_dropping_the_only_period_that_gave_estimates_is_held(tmp_path):
    folder = Folder(tmp_path, PRICES[:25], checks=HOLD, grid={"periods": [20, 500]})
    folder.compute()
    folder.configure(grid={"periods": [500]})
    with pytest.raises(HeldError, match="500 is too long for the 25"):
        folder.compute()


@pytest.mark.slow
def test_an_accept_is_recorded_although_there_is_nothing_to_compute(project):
    project.write("prices", PRICES)
    with open_session(lambda: load_project(project.root), lambda *_: None, print) as session:
        session.begin("stopped", Span())  # Taken in, and never computed.
    project.write("prices", PRICES[:60])
    assert "Accepted: data/prices.csv: it ends on" in project.run("--accept").err
    assert project.srm("status", "--check").status == 0


def test_a_row_in_the_future_stays_a_fault_while_the_others_are_recent(tmp_path):
    Folder(tmp_path, dated(date(2099, 1, 5)), checks=HOLD)
    assert staleness(load_project(tmp_path)) == (
        "A price is dated 2099-01-05, which is in the future."
    )


@pytest.mark.slow
def test_a_crash_takes_one_accept_which_the_audit_trail_records(project):
    crashed = scaled(ROW >= 60, 0.05)
    project.configure(checks={"max_jump": 1.9})  # Stated, it holds one bank's move too.
    project.write("prices", crashed[:61])
    held = project.srm("run")
    assert (held.status, held.out) == (2, "")
    assert all(part in held.err for part in ("B on 2020-03", str(DAYS[60]), "srm run --accept"))
    assert "Last run: held" in project.srm("status").out
    assert project.srm("status", "--check").status == 1
    assert "Accepted: data/prices.csv: B" in project.run("--accept").err
    assert project.srm("status", "--check").status == 0
    project.write("prices", scaled(ROW == 61, 0, prices=crashed))  # It leaves the next day.
    project.compute()
    runs = project.query("FROM runs ORDER BY run_id")
    assert runs["status"].to_list() == ["succeeded", "held", "succeeded", "succeeded"]
    assert "B on 2020-03" in runs["message"][1]
    assert ["B on 2020-03" in (text or "") for text in runs["accepted"]] == [0, 0, 1, 0]


@pytest.mark.slow
def test_without_the_key_a_suspect_delivery_is_published_with_a_warning(project):
    project.settings.pop("checks")
    project.configure()
    project.write("prices", dated(date(2099, 1, 5)))
    err = project.run().err
    assert "published all the same" in err and "2099-01-05" in err
    assert f"The last price is of {DAYS[60]}" in err  # The future does not hide a dead feed.
    assert not project.query(
        "SELECT passed FROM checks WHERE name = 'delivery' AND run_id = 2"
    ).item()


def frames(prices, shares=1e6):
    long = prices.unpivot(index="date", variable_name="institution", value_name="price")
    counts = pl.DataFrame({"date": DAYS[0], "institution": [*"ABCD"], "shares": shares})
    return {name: empty_frame(name) for name in INPUT_NAMES} | {
        "prices": long.drop_nulls().with_columns(close="price").sort("date", "institution"),
        "shares": counts,
    }


def doubts(old, new):
    return " ".join(
        found.text for found in doubts_about(project_of(new), project_of(old).inputs.frames)
    )


@pytest.mark.parametrize(
    "delivered",
    [
        PRICES,
        scaled(ROW == 30, 1.03),
        scaled(ROW < 60, 0.96),  # After a dividend.
        scaled(ROW >= 60, 0.6),
        scaled(ROW >= 60, None),  # One bank has no new rows.
        PRICES.with_columns(E=pl.col("A") * 2),
        PRICES.filter(ROW != 30),
        PRICES[2:],
    ],
)
def test_ordinary_deliveries_raise_no_doubt(delivered):
    assert doubts(frames(PRICES[:60]), frames(delivered)) == ""


@pytest.mark.parametrize(
    ("delivered", "expected"),
    [
        (frames(PRICES[:59]), "it ends on 2020-03-23"),
        (frames(dated(date(2020, 12, 1))), "no day lies between 2020-03-25 and 2020-12-01"),
        (frames(scaled(ROW == 61, 0)), "marks an exit"),
        (frames(scaled(ROW == 30, 1.5)), "is restated from"),
        (frames(scaled(ROW >= 0, 100)), "the price is 100 times what it was"),
        (frames(PRICES.rename({"A": "B", "B": "A"})), "of its returns are different"),
        (frames(PRICES, shares=1e3), "market cap changes by a factor of 0.001"),
    ],
)
def test_other_faults_of_these_kinds_are_found(delivered, expected):
    assert expected in doubts(frames(PRICES[:60]), delivered)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (scaled(ROW == 61, 100), PRICES),
        (dated(date(2099, 1, 5)), PRICES),
        (scaled(ROW >= 58, 0)[:61], scaled(ROW >= 58, 0)),
        (scaled(ROW >= 50, 0.1), scaled(ROW < 61, 0.97, prices=scaled(ROW >= 50, 0.1))),
    ],
)
def test_what_was_accepted_is_not_raised_again_nor_is_its_correction(old, new):
    assert doubts(frames(old), frames(new)) == ""


def series(name, values, institution="A"):
    rows = {"date": DAYS[: len(values)], "institution": institution, name: values}
    return frames(PRICES) | {name: pl.DataFrame(rows).drop_nulls()}


@pytest.mark.parametrize(
    ("name", "old", "new", "passes"),
    [
        ("shares", [1e6, 1e8, 1e6], [1e6], True),  # A count on the wrong side of a split is healed.
        ("shares", [1e8, 1e6, 1.1e6], [1e6, 1e6, 1.1e6], True),
        ("shares", [1e6, 2e6, 3e6], [1e6], False),
        ("shares", [1e6, 1e6, 1e6], [None, None, 1e6], False),
        ("liabilities", [1e9, 1.1e9], [1e9, 1.1e9, 1.6e9], True),
        ("liabilities", [1e9, 1.1e9], [1e9, 1.1e9, 1.2e6], False),
    ],
)
def test_counts_and_amounts_may_be_healed_and_extended(name, old, new, passes):
    assert (doubts(series(name, old), series(name, new)) == "") == passes


@pytest.mark.slow
def test_a_rollback_stays_although_inputs_and_settings_never_changed(project):
    project.write("prices", PRICES)
    project.compute(last=DAYS[60])
    project.compute()
    assert "run 2 again" in project.srm("rollback").out
    with pytest.raises(HeldError, match="would undo the rollback to run 2"):
        project.compute()
    project.run("--accept", "--from", DAYS[61])
    assert project.query("SELECT max(date) FROM estimates").item() == DAYS[61]
    assert project.compute() == {}


@pytest.mark.slow
def test_a_rollback_stays_until_the_inputs_change(project, accepted):
    project.configure(checks={"deliveries": "warn"})
    project.write("prices", scaled(ROW == 61, 100))
    project.compute()
    assert project.srm("rollback").status == 0
    assert_identical(project.results(), accepted.published)
    for change in ({}, {"simulation": {"seed": 1}}):  # No setting makes bad prices right.
        project.configure(**change)
        with pytest.raises(HeldError, match="would undo the rollback to run 1"):
            project.compute()
    state = json.loads(project.srm("status", "--format", "json").out)
    assert (state["published_run"], state["rolled_back"], state["ok"]) == (1, True, False)
    project.configure(checks=HOLD, simulation={"seed": 0})
    project.write("prices", scaled(ROW == 61, 100)[1:])  # Other inputs, with the same fault.
    with pytest.raises(HeldError, match="B on 2020-03"):
        project.compute()
    project.write("prices", PRICES)
    project.compute()
    assert project.query("SELECT max(date) FROM estimates").item() == DAYS[61]
    assert "rolled_back" in project.query("FROM runs")["status"]
    assert "run 1 again" in project.srm("rollback").out  # Not to the one that was withdrawn.
    assert "no earlier snapshot" in project.srm("rollback").err
    assert "Runs with a snapshot" in project.srm("rollback", 99).err


def restated(prices):
    return scaled(ROW.is_in([30, 40]), 1.1, prices=prices)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("withdrawn", "uncorrected", "named"),
    [
        (scaled(ROW == 60, 1.2)[:61], scaled(ROW == 60, 1.2), f"price of A on {DAYS[60]}"),
        (restated(PRICES[:61]), restated(PRICES), f"price of B on {DAYS[30]}"),
        (restated(PRICES[:60]), scaled(ROW == 40, 1.1), f"price of B on {DAYS[40]}"),
        (scaled(ROW == 30, None)[:60], scaled(ROW == 30, None), f"B on {DAYS[30]} is missing"),
    ],
    ids=["added", "changed", "half corrected", "removed"],
)
def test_withdrawn_values_hold_the_next_days_file(project, withdrawn, uncorrected, named):
    project.configure(checks={"deliveries": "warn"})
    project.write("prices", withdrawn)
    project.compute()
    assert project.srm("rollback").status == 0
    project.write("prices", uncorrected)
    with pytest.raises(HeldError, match=f"{named}.*would undo the rollback to run 1"):
        project.compute()
    project.write("prices", PRICES)
    project.compute()
    assert project.query("SELECT max(date) FROM estimates").item() == DAYS[61]


@pytest.mark.slow
def test_withdrawn_settings_hold_the_next_days_file(project):
    project.configure(simulation={"seed": 1})
    project.compute()
    project.srm("rollback")
    project.write("prices", PRICES)
    with pytest.raises(HeldError, match="these settings would undo the rollback"):
        project.compute()
    project.configure(simulation={"seed": 0})
    assert project.compute()["estimates"] == 62


@pytest.mark.slow
def test_a_rollback_of_settings_can_be_overruled(project, accepted):
    project.configure(simulation={"seed": 1})
    project.compute()
    reseeded = project.results()
    project.srm("rollback", 1)
    project.configure(compute={"threads": 1})
    assert project.srm("run").status == 2
    assert_identical(project.results(), accepted.published)
    project.run("--accept")
    assert_identical(project.results(), reseeded)
