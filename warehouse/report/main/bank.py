"""One bank under every variant."""

from functools import partial
from typing import Any

import polars as pl

from warehouse.report.blocks import CASE, Axis, Intervals, Lines, Section, Sentences, Shaded, Table
from warehouse.report.formats import RETURN, SHARE, bucket, label, unranked
from warehouse.report.subject import Subject

_BY = ("institution", *CASE)
RETURN_AXIS = Axis("One-day return, % (losses negative)", RETURN)

# Each estimate once for all variants, and once under its value of each choice.
_ESTIMATES = """
SELECT institution, measure, confidence, parameter, value, estimate, variant,
    min(estimate) OVER fixed AS low, max(estimate) OVER fixed AS high
FROM (
    SELECT institution, confidence, mes, delta_covar,
        [dependence, distribution, window_type, period::VARCHAR] AS variant,
        unnest(['all', 'dependence', 'distribution', 'window_type', 'period']) AS parameter,
        unnest([NULL] || variant) AS value, unnest(range(5)) AS place
    FROM estimates SEMI JOIN model_risk USING (date, institution, confidence) WHERE date = ?
) UNPIVOT (estimate FOR measure IN (mes, delta_covar))
WINDOW fixed AS (PARTITION BY institution, measure, confidence, parameter, value)
ORDER BY measure DESC, confidence, institution, place, try_cast(value AS INTEGER), value, variant
"""


def section(subject: Subject) -> Section | None:
    if subject.cases.is_empty():
        return None
    ranking = subject.on_day("ranking").with_columns(banks=pl.len().over(CASE))
    bands = subject.sampled("bands", "institution, date").join(
        ranking, "institution", how="semi", maintain_order="left"
    )
    return Section(
        "One bank",
        [
            Sentences(ranking, partial(_finding, subject), by=_BY),
            _estimates(subject),
            _buckets(subject),
            Lines(
                "The estimates through time",
                bands,
                y="average",
                low="pessimistic",
                high="optimistic",
                axis=RETURN_AXIS,
                by=_BY,
                note="The line is the mean of the variants, and the band is their range"
                f"{subject.when_sampled}.",
            ),
        ],
    )


def held_at(parameter: str, value: str | None) -> str:
    """A choice's value in words."""
    if value is None:
        return "All variants"
    return f"{value} days" if parameter == "period" else label(value)


def _finding(subject: Subject, row: dict[str, Any]) -> str:
    return (
        f"{row['institution']} ranks {row['rank']} of {row['banks']} by {label(row['measure'])} at "
        f"{label(row['confidence'])}. Its {subject.variants} estimates run from "
        f"{RETURN(row['pessimistic'])} to {RETURN(row['optimistic'])}, around a mean of "
        f"{RETURN(row['average'])}. {_standing(row)}"
    )


def _standing(row: dict[str, Any]) -> str:
    if row["reason"]:
        return unranked(row["reason"])
    low, high = bucket(row["lowest_bucket"]), bucket(row["highest_bucket"])
    if low == high:
        return f"Every variant puts it in bucket {low}."
    return (
        f"Its bucket lies between {low} and {high}; {SHARE(row['modal_share'])} of the variants "
        f"choose {bucket(row['modal_bucket'])}."
    )


def _estimates(subject: Subject) -> Intervals:
    frame = subject.db.query(_ESTIMATES, [subject.day])
    groups = [
        f"{label(parameter)}: {held_at(parameter, value)}" if value else held_at(parameter, value)
        for parameter, value in frame.select("parameter", "value").rows()
    ]
    variants = [
        ", ".join([*map(label, words), f"{days} days"])
        for *words, days in frame["variant"].to_list()
    ]
    return Intervals(
        f"The {subject.variants} estimates, grouped by each choice",
        frame.with_columns(group=pl.Series(groups), variant=pl.Series(variants)),
        category="group",
        value="estimate",
        low="low",
        high="high",
        name="variant",
        series="parameter",
        legend=False,
        axis=RETURN_AXIS,
        by=_BY,
        note="Each dot is a variant. A choice matters where its rows are short and lie apart.",
    )


def _buckets(subject: Subject) -> Table:
    process = [*_BY, "dependence", "distribution"]
    buckets = subject.on_day("buckets")
    windows = buckets.select("window_type", "period").unique().sort("window_type", "period").rows()
    headings = {(kind, days): f"{label(kind)}, {days} days" for kind, days in windows}
    wide = buckets.group_by(process).agg(
        pl.col("bucket").filter(window_type=kind, period=days).first().alias(heading)
        for (kind, days), heading in headings.items()
    )
    frame = subject.on_day("process_bucket_ranges", "institution, dependence, distribution")
    ends = frame.select("lowest_bucket", "highest_bucket").rows()
    ranges = [" to ".join(dict.fromkeys(map(bucket, pair))) for pair in ends]
    return Table(
        "The bucket under each variant",
        frame.with_columns(range=pl.Series(ranges, dtype=pl.String)).join(
            wide, process, maintain_order="left"
        ),
        {"dependence": "Dependence", "distribution": "Distribution"}
        | {name: (name, Shaded(bucket, subject.buckets - 1)) for name in headings.values()}
        | {"range": "Range"},
        by=_BY,
        note="Each row is one process for returns. Within a row, only the window differs.",
    )
