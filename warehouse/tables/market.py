"""The market."""

from warehouse.schema import Column, Table
from warehouse.tables.columns import DATE, INSTITUTION, optional

PRICES = Table(
    "prices",
    "Closing prices on the days that have a quote.",
    (DATE, INSTITUTION),
    (
        Column("price", "DOUBLE", "The closing price, adjusted if the input is.", "as quoted"),
        optional(
            "log_return", "The log change from the previous quoted price. NULL for a first quote."
        ),
    ),
)

MARKET_INDEX = Table(
    "market_index",
    "The index built from the institutions, beside the external one if given.",
    (DATE,),
    (
        Column("level", "DOUBLE", "The index level, 100 on the first day."),
        optional(
            "log_return", "The day's log change. NULL if the index had no member the day before."
        ),
        optional("share_effect", "The part of the log change that changes in share counts caused."),
        Column("members", "INTEGER", "Institutions in the index at the close."),
        optional("external_level", "The external index, if quoted."),
        optional("external_log_return", "The external index's log change on the day."),
    ),
)

CONSTITUENTS = Table(
    "constituents",
    "The institutions that are listed at the day's close.",
    (DATE, INSTITUTION),
    (
        optional(
            "market_cap",
            "Last known price times last known shares. NULL without a share count.",
            "base currency",
        ),
        Column(
            "weight",
            "DOUBLE",
            "The institution's weight in the index; 0 without a share count.",
            "fraction",
        ),
    ),
)
