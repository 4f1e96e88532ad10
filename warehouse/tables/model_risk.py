"""Model risk."""

from dataclasses import replace
from typing import NamedTuple

from warehouse.schema import Table
from warehouse.tables.columns import (
    CONFIDENCE,
    DATE,
    INSTITUTION,
    MEASURE,
    RETURN,
    VARIANT,
    optional,
)
from warehouse.tables.grids import bucket_tables, spread_tables

CASE = (DATE, INSTITUTION, MEASURE, CONFIDENCE)
_RANKED_BY = optional(
    "ranked_by",
    "`loss` or `magnitude`, from `[buckets] rank`. NULL in rows of version 1, which ranked "
    "magnitudes.",
    type="VARCHAR",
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
    model_risk, attribution = spread_tables(prefix, source, CASE[1:], RETURN)
    buckets, shares, agreement = bucket_tables(prefix, source, CASE[2:], VARIANT)
    return RiskTables(
        model_risk,
        replace(attribution, packed=True),
        replace(buckets, packed=True),
        replace(shares, packed=True),
        replace(agreement, values=(*agreement.values, _RANKED_BY)),
    )


RISK = risk_tables("")
