"""The systemic stress distribution, and the range of the supervisory score."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from srm_core.charts.colours import MEASURE, NOISE
from warehouse.database import Database
from warehouse.report.blocks import (
    CASE,
    Axis,
    Block,
    Finding,
    Heading,
    Lines,
    Points,
    Sentences,
    Span,
    Table,
    Text,
)
from warehouse.report.formats import NUMBER, PERCENT, SHARE, bucket, label
from warehouse.report.returns import from_modelled

_ERRORS = {"by_model": "One model for all banks", "independent": "Independent errors"}
_NEARLY_ALL = 0.995


def stress(db: Database, day: date) -> Iterator[Block]:
    quantiles = db.query(
        """SELECT * EXCLUDE (date) FROM stress_distribution WHERE date = ?
        ORDER BY measure DESC, confidence, errors, probability""",
        [day],
    )
    if quantiles.is_empty():
        return
    summary = db.query(
        """SELECT s.*, min(value) FILTER (errors = 'by_model') AS worst,
            max(value) FILTER (errors = 'by_model') AS best,
            min(value) AS pessimistic, max(value) AS optimistic,
            min(value) FILTER (errors = 'independent' AND probability = 0.05) AS lower,
            min(value) FILTER (errors = 'independent' AND probability = 0.95) AS upper
        FROM system_stress s JOIN stress_distribution USING (date, measure, confidence)
        WHERE date = ? GROUP BY ALL ORDER BY measure DESC, confidence""",
        [day],
    )
    ends = "worst", "best", "pessimistic", "average", "optimistic", "lower", "upper"
    summary, quantiles = from_modelled(db, summary, *ends), from_modelled(db, quantiles, "value")
    yield Finding("Systemic stress", summary, _headline)
    yield Heading("The systemic stress distribution")
    yield Sentences(summary, _sentences)
    yield Lines(
        "The system's stress",
        quantiles.with_columns(pl.col("errors").replace(_ERRORS)),
        x="value",
        y="probability",
        x_axis=Axis("The system's figure, one-day return, %", PERCENT),
        axis=Axis("Share of outcomes as bad or worse", SHARE, zero=True),
        series="errors",
        colours=dict(zip(_ERRORS.values(), (MEASURE, NOISE), strict=True)),
        by=CASE,
        half=True,
        note="Independent errors: each bank takes its optimistic, average or pessimistic estimate "
        "by a draw of its own. These are shares of models, not chances of a crisis.",
    )
    yield Points(
        "Both measures by model",
        from_modelled(
            db,
            db.query(
                """SELECT confidence, model, min(value) FILTER (measure = 'mes') AS mes,
                min(value) FILTER (measure = 'delta_covar') AS delta_covar
            FROM stress_variants WHERE date = ? GROUP BY ALL ORDER BY ALL""",
                [day],
            ),
            "mes",
            "delta_covar",
        ),
        x="mes",
        y="delta_covar",
        x_axis=Axis("The system's MES, %", PERCENT),
        axis=Axis("The system's ΔCoVaR, %", PERCENT),
        name="model",
        by=("confidence",),
        half=True,
        note="A dot is a variant. The system's figure is the banks' mean, by index weight.",
    )


def _case(row: dict[str, Any]) -> str:
    return f"{label(row['measure'])} at {label(row['confidence'])}"


def _headline(row: dict[str, Any]) -> tuple[str, str]:
    extent = f"{PERCENT(row['best'])} to {PERCENT(row['worst'])}"
    return extent, f"is the system's {_case(row)}, depending on the model."


def _sentences(row: dict[str, Any]) -> str:
    text = (
        f"The system's {_case(row)} is {PERCENT(row['optimistic'])} with every bank at its "
        f"optimistic estimate, {PERCENT(row['average'])} at the average, and "
        f"{PERCENT(row['pessimistic'])} at the pessimistic. If the banks' errors were independent, "
        f"nine outcomes in ten would lie between {PERCENT(row['upper'])} and "
        f"{PERCENT(row['lower'])}. Model by model it runs from {_headline(row)[0]}."
    )
    if row["weight_covered"] < _NEARLY_ALL:
        text += (
            f" It rests on the banks that have every variant, with {SHARE(row['weight_covered'])} "
            "of the index's weight."
        )
    if row["independent_deviation"] > 0:
        factor = NUMBER(row["deviation"] / row["independent_deviation"])
        text += (
            f" With one model for all, its standard deviation is {factor} times what it would be "
            "if each bank drew its own. Above 1, a model's errors move together."
        )
    return text


def score(db: Database, day: date) -> Iterator[Block]:
    banks = db.query(
        """SELECT *, score AS mark FROM score_ranges WHERE date = ?
        ORDER BY confidence, size DESC, score DESC, institution""",
        [day],
    )
    if banks.is_empty():
        return
    yield Heading("The supervisory score")
    text = (
        "The score is a weighted mean of a bank's shares of size, MES and ΔCoVaR. A market cap "
        "shrinks just as a bank fails, so size can also be liabilities, or assets (both together)."
    )
    if banks["size"].n_unique() == 1:
        text += " Those two need published liabilities."
    scored = dict(banks.group_by("size").agg(pl.col("institution").n_unique()).rows())
    if (indebted := scored.get("liabilities", 0)) and indebted < scored.get("market_cap", 0):
        text += (
            f" Those two are known for {indebted} of {scored['market_cap']} banks, and their "
            "scores and ranks are among these alone."
        )
    yield Text(text)

    def extent(low: str, high: str, write: Any) -> pl.Series:
        pairs = banks.select(low, high).rows()
        return pl.Series(
            [
                None if None in pair else " to ".join(dict.fromkeys(map(write, pair)))
                for pair in pairs
            ]
        )

    yield Table(
        "Score by bank",
        banks.with_columns(
            size=pl.Series([label(size) for size in banks["size"]]),
            ranks=extent("highest_rank", "lowest_rank", str),
            buckets=extent("lowest_bucket", "highest_bucket", bucket),
        ),
        {
            "institution": "Bank",
            "lowest_score": ("Lowest", PERCENT),
            "score": ("Score", PERCENT),
            "highest_score": ("Highest", PERCENT),
            "mark": ("Range", Span("lowest_score", "highest_score")),
            "ranks": "Rank",
            "buckets": "Bucket",
        },
        by=("confidence", "size"),
        note="The score is that of the variants' mean estimates. The ranges are over the variants. "
        "The score includes size, so its ranks are not those of any one measure.",
    )
