"""The banks in the order of the variants' mean."""

from functools import partial
from typing import Any

import polars as pl

from warehouse.report.blocks import CASE, Columns, Section, Sentences, Shaded, Span, Table
from warehouse.report.formats import COUNT, PERCENT, RETURN, SHARE, bucket, label, unranked
from warehouse.report.returns import from_modelled
from warehouse.report.subject import Subject

LEAST_CERTAIN_FIRST = "bucket_distance DESC, modal_share, institution"
_KEY = ["institution", *CASE]


def section(subject: Subject) -> Section | None:
    if subject.cases.is_empty():
        return None
    shares = subject.on_day("bucket_shares")
    show_all = subject.buckets <= 10 and len(shares)
    used = range(subject.buckets) if show_all else sorted(shares["bucket"].unique())
    wide = shares.group_by(_KEY).agg(
        pl.col("share").filter(pl.col("bucket") == b).first().alias(bucket(b)) for b in used
    )
    details = subject.db.query(
        "SELECT institution, weight FROM constituents WHERE date = ?", [subject.day]
    )
    recommended = subject.on_day("recommended_ranges").select(*_KEY, recommended_rank="rank")
    ranking = subject.on_day("ranking", "rank, institution")
    frame = (
        from_modelled(subject.db, ranking, "average", "pessimistic", "optimistic")
        .join(wide, _KEY, how="left", maintain_order="left")
        .join(details, "institution", how="left", maintain_order="left")
        .join(recommended, _KEY, how="left", maintain_order="left")
        .with_columns(band="average")
    )
    leaders = frame.group_by(CASE, maintain_order=True).first()
    columns: Columns = {
        "rank": ("The variants' rank", COUNT),
        "institution": "Bank",
        **({"recommended_rank": "Recommended rank"} if frame["recommended_rank"].count() else {}),
        "weight": ("Index weight", PERCENT),
        "average": ("Mean", RETURN),
        "pessimistic": ("Largest loss", RETURN),
        "band": ("Range", Span("pessimistic", "optimistic")),
        "optimistic": ("Smallest loss", RETURN),
        "spread": ("Spread", SHARE),
        **{bucket(b): (bucket(b), Shaded(SHARE)) for b in used},
    }
    return Section(
        "How the variants rank the banks",
        [
            Sentences(leaders, partial(_finding, subject)),
            Sentences(subject.on_day("agreement"), partial(_introduction, subject.buckets)),
            Table(
                "Banks by the mean of the variants",
                frame,
                columns,
                by=CASE,
                searchable=True,
                note="Estimates are one-day returns, so losses are negative. The spread is their "
                "range as a share of their mean. It means little where the range crosses zero.",
            ),
        ],
    )


def _finding(subject: Subject, row: dict[str, Any]) -> str:
    text = (
        f"By the mean of the variants, {subject.names[row['institution']]} has the largest "
        f"{label(row['measure'])} at {label(row['confidence'])}."
    )
    if row["recommended_rank"] is None:
        return text
    return (
        "The variants look back over months or years, so their order can differ from the "
        f"recommended one, which follows current volatility. {text} The ranking to use is under "
        "“Banks”."
    )


def _introduction(count: int, row: dict[str, Any]) -> str:
    rule = (
        "a gain counting as safest" if row["ranked_by"] == "loss" else "a gain counting as a loss"
    )
    ranks = f"Banks are ranked by their mean estimate, {rule}."
    if row["reason"]:
        return f"{ranks} {unranked(row['reason'])}"
    return (
        f"{ranks} Each variant also sorts them into {count} capital buckets of equal size, from "
        f"B0, the safest, to {bucket(count - 1)}. The shaded columns show the share of variants "
        "that choose each bucket."
    )
