"""The study `intervals`: estimation risk."""

from warehouse.schema import Column, Table
from warehouse.tables.columns import (
    CONFIDENCE,
    DATE,
    INSTITUTION,
    MEASURE,
    RETURN,
    VARIANT,
    optional,
)

INTERVALS = Table(
    "intervals",
    "Bootstrap intervals on month ends, for what the variant would give on a very long sample. An "
    "interval is NULL if under 90% of the resamples give an estimate, as when a price is mostly "
    "frozen.",
    (DATE, INSTITUTION, *VARIANT, MEASURE, CONFIDENCE),
    (
        Column("estimate", "DOUBLE", "The exact estimate on the actual window.", RETURN),
        optional("lower", "The interval's lower end: the larger loss.", RETURN),
        optional("upper", "The interval's upper end: the smaller loss.", RETURN),
        optional("standard_error", "The resamples' standard deviation.", "return"),
        Column("level", "DOUBLE", "The intervals' nominal coverage.", "fraction"),
        Column("usable", "INTEGER", "Resamples that gave an estimate."),
        Column("rank", "INTEGER", "The rank under `[buckets] rank`; 1 is the riskiest."),
        Column("highest_rank", "INTEGER", "The riskier end of the rank's interval.", nullable=True),
        Column("lowest_rank", "INTEGER", "The safer end of the rank's interval.", nullable=True),
        Column("next_below", "VARCHAR", "The institution one rank down, if any.", nullable=True),
        optional(
            "gap_lower",
            "The lower end of the interval for this loss, or magnitude, minus the next one's.",
            "return",
        ),
        optional("gap_upper", "The upper end of the interval that `gap_lower` begins.", "return"),
        Column(
            "separated",
            "BOOLEAN",
            "Whether the data separate the institution from `next_below`: `gap_lower` is above 0.",
            nullable=True,
        ),
    ),
)
