"""The watch list on simulated events, calm markets and a large panel. Then its record on real
data, and what it and `srm changes` cost."""

import gc
import os
import shutil
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from assets.engine.plan import Span
from assets.judging import findings_of
from benchmarks.runs import Folder, middle
from orchestration.projects import chosen_steps, load_project, open_session
from srm_core.market.index import build_index
from srm_core.market.universe import Universe
from srm_core.rows import to_rows
from srm_core.watch.options import WatchOptions
from srm_core.watch.results import Watch
from warehouse.database import open_read_only
from warehouse.studies.watch.news import tell_news
from warehouse.studies.watch.words import WatchAnswer

EVENT, HISTORIES = 500, 200


def simulated_returns(seed, days=600, banks=12, own_volatility=0.012):
    """The banks' and the market's: betas of 1, t(5) shocks, and a market volatility of 1%."""
    shocks = np.random.default_rng(seed).standard_t(5, (days, banks + 1)) * np.sqrt(3 / 5)
    market = 0.01 * shocks[:, 0]
    return market[:, None] + own_volatility * shocks[:, 1:], market


def doubled_beta(returns, market):
    returns[EVENT:, 0] += market[EVENT:]
    return returns


def lone_fall(returns, _):
    """40% over 30 days."""
    returns[EVENT : EVENT + 30, 0] += np.log(0.6) / 30
    return returns


def universe_of(returns):
    prices, names = np.exp(returns.cumsum(axis=0)), [f"B{i:03}" for i in range(returns.shape[1])]
    calendar = np.datetime64("2000-01-01") + np.arange(len(returns))
    return Universe.of(calendar, names, prices, build_index(prices, None), None)


def alerts_of(returns):
    universe, unknown = universe_of(returns), np.full(returns.shape, np.nan)
    found = Watch(universe, unknown, unknown, [], WatchOptions()).results(np.arange(len(returns)))
    return to_rows(found["alerts"]).with_columns(
        row=(pl.col("date") - pl.date(2000, 1, 1)).dt.total_days()
    )


def simulated():
    for own in (0.012, 0.02):
        print(f"Simulated, with an own volatility of {own:.1%} a day")
        for event, kind in ((doubled_beta, "rising_beta"), (lone_fall, "lone_fall")):
            delays, wrong = [], 0
            for seed in range(HISTORIES):
                alerts = alerts_of(event(*simulated_returns(seed, own_volatility=own)))
                found = alerts.filter(
                    pl.col("row").is_between(EVENT, EVENT + 60), institution="B000"
                )
                delays += (found.filter(kind=kind)["row"] - EVENT).head(1).to_list()
                wrong += (found["kind"] != kind).any()
            print(
                f"  {event.__name__}: found in {len(delays)} of {HISTORIES}, after a median of "
                f"{np.median(delays):.0f} days; another kind in {wrong}"
            )
        calm, _ = simulated_returns(0, 5000, 50, own)
        print(f"  Calm: {len(alerts_of(calm)) / (calm.size / 250):.2f} alerts per bank and year")
    large, started = simulated_returns(0, 5000, 1000, 0.035)[0], time.process_time()
    alerts_of(large)
    print(
        f"1,000 volatile banks × 5,000 days, in memory: {time.process_time() - started:.1f} CPU s"
    )


def watch_seconds(root, last=None):
    """Publish crash and watch up to a day. Gives the CPU time of watch and its news."""
    span, seconds = Span(None, last), 0.0
    with open_session(lambda: load_project(root), lambda *_: None, lambda _: None) as session:
        session.begin("benchmark", span, accept=True)
        session.project.once(findings_of)  # Every night with a delivery has judged it by now.
        for step in chosen_steps(session.project, ["watch"]):
            started = time.process_time()
            session.materialize(step, span)
            seconds += (time.process_time() - started) * (step.name == "alerts")
        session.publish()
    started = time.process_time()
    tell_news(session.project.layout, lambda _: None, lambda _: True)
    return seconds + time.process_time() - started


def real(data, root):
    shutil.copytree(data, root / "data", copy_function=shutil.copyfile)
    (root / "data").chmod(0o755)
    Folder(root).configure(["watch"], '[index]\nshare_changes = "neutral"\n')
    whole, *nights = (watch_seconds(root, day) for day in load_project(root).calendar[-6:])
    print(f"{data.name}: all days {whole:.2f} CPU s, a night {np.median(nights):.2f} CPU s")
    print(f"  srm changes: {middle([Folder(root).run(verb='changes') for _ in range(3)])}")
    with open_read_only(root / "warehouse.duckdb") as db:
        print(f"  {WatchAnswer.up_to(db).record()}")
        rates = db.query(
            """SELECT year, count(*) / any_value(banks) FROM (SELECT year(date) AS year FROM alerts)
            JOIN (SELECT year(date) AS year, count(*) / count(DISTINCT date) AS banks
                FROM recommended_srisk GROUP BY ALL) USING (year) GROUP BY year ORDER BY year"""
        )
    print("  Alerts per bank:", ", ".join(f"{year} {rate:.2f}" for year, rate in rates.rows()))


def main() -> None:
    gc.set_threshold(100_000)  # As the command does.
    simulated()
    for name in ("europe", "us") if "SRM_TEST_DATA" in os.environ else ():
        with TemporaryDirectory() as scratch:
            real(Path(os.environ["SRM_TEST_DATA"], name), Path(scratch))
