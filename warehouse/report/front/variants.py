"""One bank under every variant."""

from functools import partial
from typing import Any

import polars as pl

from warehouse.report.blocks import CASE, Axis, Block, Heading, Intervals, Sentences, Shaded, Table
from warehouse.report.formats import PERCENT, SHARE, bucket, held_at, label, unranked
from warehouse.report.subject import Subject

_BY = ("institution", *CASE)

# Each estimate once for all variants, and once under its value of each choice.
_ESTIMATES = """
SELECT institution, measure, confidence, parameter, value, estimate, variant
FROM (
    SELECT institution, confidence, mes, delta_covar,
        [dependence, distribution, window_type, period::VARCHAR] AS choices,
        concat_ws('/', dependence, distribution, window_type, period) AS variant,
        unnest(['all', 'dependence', 'distribution', 'window_type', 'period']) AS parameter,
        unnest([NULL] || choices) AS value, unnest(range(5)) AS place
    FROM estimates SEMI JOIN model_risk USING (date, institution, confidence) WHERE date = ?
) UNPIVOT (estimate FOR measure IN (mes, delta_covar))
ORDER BY measure DESC, confidence, institution, place, try_cast(value AS INTEGER), value, variant
"""


def blocks(subject: Subject) -> list[Block]:
    if subject.cases.is_empty():
        return []
    ranking = subject.on_day("ranking").with_columns(
        map(subject.loss, ("pessimistic", "average", "optimistic"))
    )
    return [
        Heading(f"Under the {subject.variants} variants"),
        Sentences(ranking, partial(_finding, subject), by=_BY),
        _estimates(subject),
        _buckets(subject),
    ]


def _finding(subject: Subject, row: dict[str, Any]) -> str:
    return (
        f"The {subject.variants} variants put its {label(row['measure'])} at "
        f"{label(row['confidence'])} between {PERCENT(row['optimistic'])} and "
        f"{PERCENT(row['pessimistic'])}, around a mean of {PERCENT(row['average'])}. They look "
        f"back over months or years, and so react slowly. {_standing(row)}"
    )


def _standing(row: dict[str, Any]) -> str:
    if row["reason"]:
        return unranked(row["reason"])
    low, high = bucket(row["lowest_bucket"]), bucket(row["highest_bucket"])
    if low == high:
        return f"Every variant puts it in bucket {low}."
    return (
        f"They put it in buckets {low} to {high}; {SHARE(row['modal_share'])} of them "
        f"choose {bucket(row['modal_bucket'])}."
    )


def _estimates(subject: Subject) -> Intervals:
    frame = subject.db.query(_ESTIMATES, [subject.day])
    groups = frame.select("parameter", "value").unique()
    names = [
        f"{label(parameter)}: {held_at(parameter, value)}" if value else held_at(parameter, value)
        for parameter, value in groups.rows()
    ]
    groups = groups.with_columns(group=pl.Series(names, dtype=pl.String))
    frame = frame.join(groups, ["parameter", "value"], nulls_equal=True, maintain_order="left")
    return Intervals(
        f"The {subject.variants} estimates, grouped by each choice",
        frame.with_columns(loss=subject.loss("estimate")),
        category="group",
        value="loss",
        name="variant",
        series="parameter",
        legend=False,
        axis=Axis("Loss, % of value", PERCENT),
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
