"""Tables and views of model risk for any grid of named choices.

`srm_core.comparison.results` fills them.
"""

from collections.abc import Sequence
from typing import NamedTuple

from warehouse.schema import Column, Table, View
from warehouse.tables.columns import DATE, INSTITUTION, UNRANKED, meanings, optional

LABEL = Column("variant", "VARCHAR", "The variant's choices, such as `window=250, lags=1`.")
PARAMETER = Column("parameter", "VARCHAR", "The modelling choice, named like its column.")
_BUCKET = Column("bucket", "INTEGER", "The bucket by rank; 0 is the safest.")


class SpreadTables(NamedTuple):
    model_risk: Table
    attribution: Table


class BucketTables(NamedTuple):
    buckets: Table
    bucket_shares: Table
    agreement: Table


def spread_tables(prefix: str, of: str, case: tuple[Column, ...], unit: str = "") -> SpreadTables:
    """`<prefix>model_risk` and `<prefix>attribution`, with a row per date and `case`.

    `of` names the figures in the descriptions.
    """
    spread = "(maximum - minimum) / abs(average). NULL if the average is 0."
    ratio = "Largest over smallest magnitude. NULL if the smallest is 0."
    return SpreadTables(
        Table(
            f"{prefix}model_risk",
            f"How far the variants of {of} lie apart, where every variant has a figure.",
            (DATE, *case),
            (
                Column("minimum", "DOUBLE", "The lowest figure of any variant.", unit),
                Column("average", "DOUBLE", "The mean of the variants' figures.", unit),
                Column("maximum", "DOUBLE", "The highest figure of any variant.", unit),
                optional("spread", spread),
                optional("ratio", ratio),
                Column(
                    "sign_conflict",
                    "BOOLEAN",
                    "Whether the variants differ in sign, so that the spread means little.",
                ),
            ),
        ),
        Table(
            f"{prefix}attribution",
            f"Shapley values of the modelling choices, which sum to the spread of {of}.",
            (DATE, *case, PARAMETER),
            (Column("contribution", "DOUBLE", "The part of the spread due to this choice."),),
        ),
    )


def bucket_tables(
    prefix: str, of: str, case: tuple[Column, ...] = (), variant: tuple[Column, ...] = (LABEL,)
) -> BucketTables:
    """`<prefix>buckets`, `<prefix>bucket_shares` and `<prefix>agreement`.

    Institutions are ranked within each date and `case`. `variant` is a column for each choice, or
    one label where several grids share the tables.
    """
    alpha = "Ordinal alpha: 1 is full agreement, 0 is chance. NULL without buckets."
    percent = "The share of pairs of variants that give an institution the same bucket."
    ranked = ", ".join(column.name for column in (DATE, INSTITUTION, *case))
    share = f"variants / sum(variants) OVER (PARTITION BY {ranked})"
    return BucketTables(
        Table(
            f"{prefix}buckets",
            f"The bucket under each variant of {of}, among those that have them all. "
            f"Where a ranking means nothing there are no rows, and `{prefix}agreement` says why.",
            (DATE, INSTITUTION, *variant, *case),
            (_BUCKET,),
        ),
        Table(
            f"{prefix}bucket_shares",
            f"How the variants of {of} divide over the buckets. Unchosen buckets have no row.",
            (DATE, INSTITUTION, *case, _BUCKET),
            (
                Column("variants", "INTEGER", "Variants that put the institution in this bucket."),
                Column(
                    "share",
                    "DOUBLE",
                    "The share of all variants that choose this bucket.",
                    "fraction",
                    implied=share,
                ),
            ),
        ),
        Table(
            f"{prefix}agreement",
            f"How well the variants of {of} agree on the buckets.",
            (DATE, *case),
            (
                optional("krippendorff_alpha", alpha),
                optional("percent_agreement", percent, "fraction"),
                Column("institutions", "INTEGER", "Institutions with a figure in every variant."),
                UNRANKED,
            ),
        ),
    )


def attribution_sql(risk: Table, parts: Table, by: Sequence[str]) -> str:
    """Each choice's mean part and share within the columns `by`, over rows without a conflict."""
    within = f"PARTITION BY {', '.join(by)}" if by else ""
    group = ", ".join([*by, "parameter"])
    return f"""SELECT {group}, avg(contribution) AS mean_contribution,
        mean_contribution / nullif(sum(avg(contribution)) OVER ({within}), 0) AS share
    FROM {parts.name} SEMI JOIN (FROM {risk.name} WHERE NOT sign_conflict)
        USING ({", ".join(column.name for column in risk.key)})
    GROUP BY {group}"""


def attribution_view(tables: SpreadTables) -> View:
    """`<prefix>attribution_summary`: each choice's part over all dates and institutions."""
    risk, parts = tables
    case = [column for column in risk.key if column not in (DATE, INSTITUTION)]
    names = [column.name for column in case]
    order = ["measure DESC" if name == "measure" else name for name in names]  # MES comes first.
    return View(
        f"{parts.name}_summary",
        f"Each choice's mean part in `{parts.name}`, over rows without a sign conflict.",
        meanings(*case, PARAMETER)
        | {
            "mean_contribution": "The choice's mean Shapley value. These sum to the mean spread.",
            "share": "The choice's share of the mean spread.",
        },
        f"""{attribution_sql(risk, parts, names)}
        ORDER BY {", ".join([*order, "mean_contribution DESC"])}""",
    )
