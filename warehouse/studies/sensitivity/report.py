"""How far data, processing, construction, implementation and interpretation move the results."""

from datetime import date
from typing import Any

import polars as pl

from warehouse.database import Database
from warehouse.report.blocks import (
    CASE,
    Axis,
    Block,
    Heading,
    Intervals,
    Section,
    Sentences,
    Table,
    Text,
)
from warehouse.report.formats import COUNT, NUMBER, PERCENT, RETURN, in_words, label, unranked

_TITLE = """coalesce(nullif(description, ''), scenario)
    || if(scenarios.looks_ahead, ' (looks ahead)', '') AS title"""
_BUCKETS = ("model_bucket", "override_bucket")
_SOURCES = "['dataset', 'processing', 'construction', 'implementation', 'interpretation']"


def section(db: Database, day: date) -> Section | None:
    blocks = [*_scenarios(db), *_episodes(db), *_interpretation(db, day)]
    return Section("Sources of model risk", blocks) if blocks else None


def _scenarios(db: Database) -> list[Block]:
    summary = db.query(
        f"""SELECT s.* REPLACE (upper(s.source[1]) || s.source[2:] AS source), {_TITLE},
            1000 * cpu_seconds AS milliseconds
        FROM sensitivity_summary s JOIN scenarios USING (scenario)
        ORDER BY measure, confidence, list_position({_SOURCES}, s.source), s.position"""
    )
    if summary.is_empty():
        return []
    largest = summary.drop_nulls("fluctuation").sort("fluctuation").unique(CASE, keep="last")
    skipped = db.query("SELECT scenario, skipped FROM scenarios WHERE skipped IS NOT NULL")
    return [
        Sentences(largest.sort(CASE), _finding),
        Intervals(
            "How far each scenario moves an estimate",
            summary,
            category="title",
            value="median_deviation",
            low="lower_deviation",
            high="upper_deviation",
            axis=Axis("Change in the estimate, % of the baseline", PERCENT, reference=0),
            series="source",
            by=CASE,
            note="The median, and the middle 90% of all banks and sampled days in the whole "
            "history. A scenario that looks ahead uses data that was not known on the day. "
            "MES does not use ε, so for MES those scenarios show simulation noise alone.",
        ),
        Table(
            "The scenarios in figures",
            summary,
            {
                "source": "Source",
                "title": "Scenario",
                "fluctuation": ("Typical change", PERCENT),
                "compared": ("Estimates compared", COUNT),
                "lost": ("Lost", COUNT),
                "gained": ("Gained", COUNT),
                "milliseconds": ("CPU ms a day", NUMBER),
            },
            groups=("source",),
            by=CASE,
            note="The typical change is the median magnitude. An estimate is lost or gained if "
            "only the baseline, or only the scenario, has one.",
        ),
        *(Text(f"Not run: {name}, because {why}.") for name, why in skipped.iter_rows()),
    ]


def _finding(row: dict[str, Any]) -> str:
    return (
        f"Of the scenarios tested, {label(row['measure'])} at {label(row['confidence'])} is most "
        f"sensitive to “{row['title']}”, a matter of {row['source'].lower()}. Over the whole "
        f"history it typically moves a bank's estimate by {PERCENT(row['fluctuation'])}."
    )


def _episodes(db: Database) -> list[Block]:
    episodes = db.query('FROM episode_returns ORDER BY "end", start DESC, episode')
    if episodes.is_empty():
        return []
    external = {"external_return": ("External index", PERCENT)}
    return [
        Table(
            "The index's return, against other choices of index",
            episodes,
            {
                "episode": "Episode",
                "start": "From",
                "end": "To",
                "own_return": ("Self-built", PERCENT),
                "survivors_return": ("Survivors only (looks ahead)", PERCENT),
                **(external if episodes["external_return"].count() else {}),
            },
        )
    ]


def _interpretation(db: Database, day: date) -> list[Block]:
    latest = db.value("SELECT max(date) FROM rankings WHERE date <= ?", [day])
    ranks = db.query(
        """SELECT * EXCLUDE (reason), reason AS decision FROM supervisory_buckets
        WHERE date = ? AND coalesce(mes_rank, bucket) IS NOT NULL
        ORDER BY confidence, override_bucket IS NULL, score_rank, institution""",
        [latest or day],
    )
    if ranks.is_empty():
        return []
    ranks = ranks.with_columns(pl.format("B{}", pl.col(name)).alias(name) for name in _BUCKETS)
    overrides = {"override_bucket": "Supervisor's bucket", "decision": "Reason"}
    return [
        Heading("Interpretation"),
        Table(
            f"Three rankings and their combination on {in_words(latest)}",
            ranks,
            {
                "institution": "Bank",
                "size_rank": ("Rank by size", COUNT),
                "mes_rank": ("By MES", COUNT),
                "delta_covar_rank": ("By ΔCoVaR", COUNT),
                "score": ("Combined score", RETURN),
                "model_bucket": "Model's bucket",
                **(overrides if ranks["decision"].count() else {}),
            },
            by=("confidence",),
            note="Rank 1 is the riskiest. The score is a weighted mean of a bank's shares of total "
            "market cap, MES and ΔCoVaR. It decides the model's bucket. Overrides come first.",
        ),
        Sentences(
            ranks.select("confidence", "unranked").drop_nulls().unique(maintain_order=True),
            lambda row: unranked(row["unranked"]),
            by=("confidence",),
        ),
    ]
