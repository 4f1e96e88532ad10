"""Two hundred nights of edits, bad deliveries, rollbacks, tags, damage and kills, and a reader.

Runs go without Dagster, which would be most of their cost. Expected results: a fresh project's.
"""

import random
import shutil
import subprocess
import sys
import threading
from collections import Counter
from datetime import date
from pathlib import Path

import polars as pl
import pytest

from assets.engine.plan import Span
from orchestration.projects import chosen_steps, load_project, open_session
from tests.support import Folder, assert_identical, simulated_prices
from warehouse.database import open_read_only
from warehouse.errors import HeldError
from warehouse.layout import Layout
from warehouse.publishing.soundness import damage
from warehouse.publishing.tags import tags

STEPS, SEED = 200, 16
ROW = pl.int_range(pl.len())
WEIGHTS = {
    "append": 35,
    "restate": 25,
    "rescale": 10,
    "reseed": 10,
    "deliver_badly": 35,
    "crash": 8,
    "roll_back": 12,
    "damage_working": 18,
    "damage_snapshot": 15,
    "lose_working": 6,
    "lose_everything": 4,
    "kill": 12,
    "tag": 10,
}
KILL_POINTS = [
    "warehouse.records.audit:_take_in",
    "warehouse.store:Store.delete",
    "warehouse.records.ledger:replace",
    "warehouse.publishing.publish:_finish",
    "warehouse.publishing.publish:point_to",
]
KILLED_RUN = """
import importlib, os, pathlib, sys
from tests.support import Folder
module, _, path = sys.argv[2].partition(":")
*owners, name = path.split(".")
owner = importlib.import_module(module)
for part in owners:
    owner = getattr(owner, part)
setattr(owner, name, lambda *_, **__: os.kill(os.getpid(), 9))
folder = Folder.__new__(Folder)
folder.root = pathlib.Path(sys.argv[1])
folder.compute()
"""
# Each counts the rows on which two tables disagree, or which no accepted delivery had.
MIXED = """
SELECT (SELECT count(*) FROM prices FULL JOIN input_prices i USING (date, institution)
        WHERE prices.price IS DISTINCT FROM i.price OR log_return > 1 OR date > '2030-01-01')
    + (SELECT count(*) FROM (FROM model_risk WHERE measure = 'mes') r FULL JOIN
        (SELECT date, institution, confidence, min(mes) AS lowest FROM estimates GROUP BY ALL
         HAVING count(*) = 16) USING (date, institution, confidence)
        WHERE lowest IS DISTINCT FROM minimum)
    + (SELECT max(date) <> (SELECT max(date) FROM input_prices) FROM agreement)::INTEGER
    + (SELECT count(DISTINCT institution) <> 4 FROM prices)::INTEGER
    + (SELECT arg_max(status, run_id) <> 'succeeded' FROM runs)::INTEGER
"""
FIGURES = "SELECT max(date), bit_xor(hash(date, institution, average)) FROM model_risk"


class Soak:
    def __init__(self, root):
        self.random, self.scratch = random.Random(SEED), root
        self.future, self.days = simulated_prices(25 + STEPS), 25
        self.folder = Folder(
            root / "project",
            self.prices,
            grid={"periods": [10, 20]},
            checks={"deliveries": "hold", "max_jump": 1.9, "stale_days": 100_000},
        )
        self.layout = Layout(self.folder.root)
        self.harming = threading.Lock()
        """Held while the test itself has harmed the published file, and no run has followed."""
        self.tagged = {}
        """What each tag must still say."""
        self.folder.compute()

    @property
    def prices(self):
        return self.future[: self.days]

    def run(self, accept=False):
        root = self.folder.root
        with open_session(lambda: load_project(root), lambda *_: None, print) as session:
            session.begin("soak", Span(), accept)
            for step in chosen_steps(session.project):
                session.materialize(step, Span())
            session.publish()

    def assert_held(self):
        before = self.layout.published.resolve()
        with pytest.raises(HeldError):
            self.run()
        assert self.layout.published.resolve() == before

    def scaled(self, prices, rows, factor):
        name = self.random.choice("ABCD")
        return prices.with_columns(pl.when(rows).then(pl.col(name) * factor).otherwise(name))

    def deliver(self):
        """Half of the deliveries wait for a later run."""
        self.folder.write("prices", self.prices)
        if self.random.random() < 0.5:
            self.run()

    def append(self):
        self.days += 1
        self.deliver()

    def restate(self):
        self.future = self.scaled(self.future, self.random.randrange(self.days) == ROW, 1.02)
        self.deliver()

    def rescale(self):
        self.future = self.scaled(self.future, self.days - 1 > ROW, 0.97)
        self.deliver()

    def reseed(self):
        self.folder.configure(simulation={"seed": self.random.randrange(10**6)})
        self.deliver()

    def deliver_badly(self):
        prices, last = self.prices, self.days - 1 == ROW
        future = pl.when(last).then(date(2099, 1, 1)).otherwise("date")
        faults = [
            prices[: self.days // 2],
            prices.drop("C"),
            self.scaled(prices, last, 100),
            self.scaled(prices, last, 0.1),
            prices.with_columns(date=future),
        ]
        self.folder.write("prices", self.random.choice(faults))
        self.assert_held()
        self.folder.write("prices", prices)

    def crash(self):
        self.future = self.scaled(self.future, self.days <= ROW, 0.4)
        self.days += 1
        self.folder.write("prices", self.prices)
        self.assert_held()
        self.run(accept=True)

    def roll_back(self):
        self.run()
        before = self.layout.published.resolve()
        self.days += 1
        self.folder.write("prices", self.prices)
        self.run()
        assert self.folder.srm("rollback").status == 0
        assert self.layout.published.resolve() == before
        self.assert_held()
        self.run(accept=True)

    def harm(self, path):
        path.chmod(0o644)
        with path.open("r+b") as file:
            offset = self.random.randrange(path.stat().st_size - 4096)
            if self.random.random() < 0.3:
                file.truncate(offset)
            else:
                file.seek(offset)
                file.write(self.random.randbytes(4096))

    def damage_working(self):
        self.harm(self.layout.working)
        self.run()

    def damage_snapshot(self):
        with self.harming:
            self.harm(self.layout.published.resolve())
            if self.random.random() < 0.4:
                self.harm(self.layout.working)
            self.run(accept=True)  # An earlier snapshot may not know of an accepted crash.

    def lose_working(self):
        self.layout.working.unlink()
        self.run()

    def lose_everything(self):
        backup = self.scratch / "backup.zip"
        assert self.folder.srm("backup", backup).status == 0
        with self.harming:
            shutil.rmtree(self.layout.state)
            shutil.rmtree(self.layout.tags, ignore_errors=True)
            assert self.folder.srm("restore", backup).status == 0
        self.run()

    def kill(self):
        self.folder.configure(simulation={"seed": self.random.randrange(10**6)})
        before, point = self.layout.published.resolve(), self.random.choice(KILL_POINTS)
        command = [sys.executable, "-c", KILLED_RUN, self.folder.root, point]
        assert subprocess.run(command, cwd=Path(__file__).parents[2]).returncode == -9
        assert self.layout.published.resolve() == before

    def tag(self):
        name = f"night-{self.random.randrange(10**6)}"
        assert self.folder.srm("tag", name).status == 0
        self.tagged[name] = self.folder.srm("sql", FIGURES).out
        if len(self.tagged) > 3:
            oldest = next(iter(self.tagged))
            assert self.folder.srm("tag", "--remove", oldest).status == 0
            del self.tagged[oldest]

    def assert_tags_are_unchanged(self):
        assert tags(self.layout).keys() == self.tagged.keys()
        for name, figures in self.tagged.items():
            assert self.folder.srm("sql", FIGURES, "--snapshot", name).out == figures

    def read(self):
        with self.harming, open_read_only(self.layout.published) as published:
            return published.value(MIXED)

    def assert_equals_a_fresh_run(self):
        self.run()
        fresh = Folder(self.scratch / "fresh", self.prices, **self.folder.settings)
        fresh.configure(checks={"deliveries": "warn"})  # Its history has the accepted crashes.
        fresh.compute()
        assert_identical(self.folder.results(), fresh.results())
        shutil.rmtree(fresh.root)


@pytest.mark.slow
def test_any_run_of_bad_nights_ends_equal_to_a_fresh_run(tmp_path):
    soak, seen, over = Soak(tmp_path), Counter(), threading.Event()

    def keep_reading():
        while not over.wait(1):
            try:
                seen[soak.read()] += 1
            except Exception as error:
                seen[repr(error)] += 1

    steps = [name for name, count in WEIGHTS.items() for _ in range(count)]
    assert len(steps) == STEPS
    soak.random.shuffle(steps)
    reader = threading.Thread(target=keep_reading)
    reader.start()
    try:
        for number, name in enumerate(steps, start=1):
            print(number, name)
            getattr(soak, name)()
            assert damage(soak.layout.published) is None
            assert soak.read() == 0
            if number % 10 == 0:
                soak.assert_tags_are_unchanged()
            if number % 50 == 0:
                soak.assert_equals_a_fresh_run()
    finally:
        over.set()
        reader.join()
    assert list(seen) == [0], seen
    assert soak.folder.srm("status", "--check").status == 0
