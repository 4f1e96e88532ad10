"""Model risk."""

from typing import NamedTuple

from warehouse.columns import CONFIDENCE, DATE, INSTITUTION, MEASURE, RETURN, VARIANT
from warehouse.schema import Column, Table

CASE = (DATE, INSTITUTION, MEASURE, CONFIDENCE)
BUCKET = Column("bucket", "INTEGER", "The bucket by rank, under `[buckets] rank`; 0 is the safest.")
UNRANKED = Column(
    "reason",
    "VARCHAR",
    "Why there are no buckets, if so: `few_institutions` (fewer than buckets) or `tied` (more "
    "than half share one value).",
    nullable=True,
)


class RiskTables(NamedTuple):
    """What is derived from a table of estimates."""

    model_risk: Table
    attribution: Table
    buckets: Table
    bucket_shares: Table
    agreement: Table


def risk_tables(prefix: str) -> RiskTables:
    """The tables derived from `<prefix>estimates`, their names starting with `prefix`."""
    source = f"`{prefix}estimates`"
    model_risk = Table(
        f"{prefix}model_risk",
        f"How far the variants in {source} lie apart, where an institution has them all.",
        CASE,
        (
            Column("minimum", "DOUBLE", "The lowest estimate: the largest loss.", RETURN),
            Column("average", "DOUBLE", "The mean of the estimates.", RETURN),
            Column("maximum", "DOUBLE", "The highest estimate: the smallest loss.", RETURN),
            Column(
                "spread",
                "DOUBLE",
                "(maximum - minimum) / abs(average). NULL if the average is 0.",
                nullable=True,
            ),
            Column(
                "ratio",
                "DOUBLE",
                "Largest over smallest magnitude. NULL if the smallest is 0.",
                nullable=True,
            ),
            Column(
                "sign_conflict",
                "BOOLEAN",
                "The estimates differ in sign, so spread and ratio mean little.",
            ),
        ),
    )
    attribution = Table(
        f"{prefix}attribution",
        f"Shapley values of the modelling choices, which sum to the spread of {source}.",
        (
            *CASE,
            Column(
                "parameter", "VARCHAR", "`dependence`, `distribution`, `window_type` or `period`."
            ),
        ),
        (Column("contribution", "DOUBLE", "The part of the spread due to this choice."),),
        packed=True,
    )
    buckets = Table(
        f"{prefix}buckets",
        f"The capital bucket under each variant in {source}, among those that have them all. "
        f"Where a ranking means nothing there are no rows, and `{prefix}agreement` says why.",
        (DATE, INSTITUTION, *VARIANT, MEASURE, CONFIDENCE),
        (BUCKET,),
        packed=True,
    )
    bucket_shares = Table(
        f"{prefix}bucket_shares",
        f"How the variants in {source} divide over the buckets. Unchosen buckets have no row.",
        (*CASE, BUCKET),
        (
            Column("variants", "INTEGER", "Variants that put the institution in this bucket."),
            Column("share", "DOUBLE", "Their share of all variants.", "fraction"),
        ),
    )
    agreement = Table(
        f"{prefix}agreement",
        f"How well the variants in {source} agree on the buckets.",
        (DATE, MEASURE, CONFIDENCE),
        (
            Column(
                "krippendorff_alpha",
                "DOUBLE",
                "Ordinal alpha: 1 is full agreement, 0 is chance. NULL without buckets.",
                nullable=True,
            ),
            Column(
                "percent_agreement",
                "DOUBLE",
                "The share of pairs of variants that give an institution the same bucket.",
                "fraction",
                nullable=True,
            ),
            Column("institutions", "INTEGER", "Institutions with every estimate."),
            UNRANKED,
            Column(
                "ranked_by",
                "VARCHAR",
                "`loss` or `magnitude`. NULL in rows of version 1, which ranked magnitudes.",
                nullable=True,
            ),
        ),
    )
    return RiskTables(model_risk, attribution, buckets, bucket_shares, agreement)


RISK = risk_tables("")
