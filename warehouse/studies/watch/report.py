"""The section on the watch list's record."""

from datetime import date

import polars as pl

from warehouse.database import Database
from warehouse.report.blocks import Section, Table, Text
from warehouse.report.formats import COUNT, SHARE
from warehouse.studies.watch.words import WatchAnswer

_LISTS = {"watch": "The watch list", "volatility": "Volatility alone", "everyone": "Everyone"}


def section(db: Database, day: date) -> Section | None:
    if not (answer := WatchAnswer.up_to(db, day)):
        return None
    listed = Table(
        "Who needs a look",
        answer.listed.with_columns(pl.col("institution").fill_null(pl.col("name"))),
        {"institution": "Bank", "since": "Since", "reason": "Why"},
        searchable=True,
    )
    records = Table(
        "The list against two rivals",
        answer.records.with_columns(pl.col("list").replace(_LISTS)),
        {
            "list": "List",
            "halvings": ("Prices that halved", COUNT),
            "named": ("Named before", COUNT),
            "named_a_month_ahead": ("Named a month before", COUNT),
            "harmless": ("Named, and did not halve", SHARE),
        },
        note="Banks fall together, so these counts rest on few separate crises.",
    )
    halvings = Table(
        "Each price that halved within six months",
        answer.halvings,
        {
            "institution": "Bank",
            "date": "Halved on",
            "days_on_watch": ("Trading days on the list", COUNT),
            "days_on_volatility": ("By volatility alone", COUNT),
        },
        searchable=True,
        note="0 is a miss.",
    )
    tables = [table for table in (listed, records, halvings) if len(table.frame)]
    return Section("The watch list", [*map(Text, answer.sentences()), *tables])
