"""How far the estimates and their ranks would move on another sample."""

from datetime import date
from typing import Any

import polars as pl

from warehouse.database import Database
from warehouse.records.audit import last_settings
from warehouse.report.blocks import CASE, Axis, Intervals, Section, Sentences, Table
from warehouse.report.formats import COUNT, PERCENT, RETURN, SHARE, counted, in_words, label
from warehouse.report.returns import from_modelled

_MODEL = ("distribution", "dependence", "period")


def section(db: Database, day: date) -> Section | None:
    latest = db.value("SELECT max(date) FROM intervals WHERE date <= ?", [day])
    if latest is None:
        return None
    order = "distribution, dependence, period, measure, confidence, rank"
    banks = _named(db.query(f"FROM intervals WHERE date = ? ORDER BY {order}", [latest]))
    banks = from_modelled(db, banks, "estimate", "lower", "upper")
    summary = _named(db.query("FROM interval_summary"))
    level, when = label(banks["level"][0]), in_words(latest)
    by = (*CASE, "model") if banks["model"].n_unique() > 1 else CASE
    clustered = last_settings(db)["intervals"]["block"] != 1
    counts = (
        banks.filter(model=banks["model"][0])
        .group_by(*CASE, "model", maintain_order=True)
        .agg(pairs=pl.col("separated").count(), apart=pl.col("separated").sum())
        .join(summary, [*CASE, "model"])
    )

    def finding(row: dict[str, Any]) -> str:
        versus = ""
        if row["median_spread"] is not None:
            versus = f", against a spread between models of {SHARE(row['median_spread'])}"
        return (
            f"On {when}, the data separate {row['apart']} of {counted(row['pairs'], 'pair')} of "
            f"neighbouring banks in the ranking by {label(row['measure'])} at "
            f"{label(row['confidence'])} ({row['model']}). Over the whole history, a {level} "
            f"interval typically spans {SHARE(row['median_width'])} of the estimate{versus}."
        )

    return Section(
        "Estimation risk",
        [
            Sentences(counts, finding),
            Intervals(
                f"Estimates and their {level} intervals on {when}",
                banks,
                category="institution",
                value="estimate",
                low="lower",
                high="upper",
                axis=Axis("One-day return, % (losses negative)", PERCENT, reference=0),
                by=by,
                note="Each is meant to hold what the model would give on a very long sample. One "
                "window says little of the market's long-run volatility, so all the intervals "
                "can reach far towards larger losses together, which does not blur the ranks."
                if clustered
                else "Each is meant to hold the model's true figure at the window's own level of "
                "volatility.",
            ),
            Table(
                f"Which ranks the data can tell apart on {when}",
                banks,
                {
                    "rank": ("Rank", COUNT),
                    "institution": "Bank",
                    "estimate": ("Estimate", RETURN),
                    "highest_rank": ("Could rank as high as", COUNT),
                    "lowest_rank": ("Or as low as", COUNT),
                    "next_below": "Next bank",
                    "separated": "Separated from it",
                },
                by=by,
                note="This is the ranking of one variant, and so not the recommended one. "
                "Two banks are separated if the interval for the gap between them lies above "
                "0. Their own intervals may still overlap, since both move with the market. "
                "Separation speaks of this window: a spell of one bank's own volatility can "
                "separate two that are alike in the long run.",
            ),
        ],
    )


def _named(rows: pl.DataFrame) -> pl.DataFrame:
    names = [
        f"{label(distribution)}, {dependence}, {period} days"
        for distribution, dependence, period in rows.select(_MODEL).iter_rows()
    ]
    return rows.with_columns(model=pl.Series(names, dtype=pl.String))
