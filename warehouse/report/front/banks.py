"""All banks, with the one ranking for each measure."""

import polars as pl

from warehouse.report.blocks import CASE, Between, Block, Columns, Lead, Section, Span, Table, Text
from warehouse.report.formats import CHANCE, COUNT, PERCENT, SHARE, bucket, counted, label
from warehouse.report.front.standing import bad_day, crash_figures, one_day_figures
from warehouse.report.subject import Subject

CAVEAT = "* There is a doubt about this bank's data: its page says which."
_POSSIBLE_RANKS = ("Could rank", Between("worst_rank", COUNT))


def section(subject: Subject) -> Section | None:
    if not subject.names:
        return None
    listed = subject.db.value("SELECT count(*) FROM constituents WHERE date = ?", [subject.day])
    lead = f"The recommended figures of {counted(listed, 'listed bank')}, with one ranking for "
    lead += "each measure. A name leads to that bank's page."
    if (gone := len(subject.names) - listed) > 0:
        lead += f" The last table has {gone} more, no longer listed."
    blocks: list[Block] = [Lead(lead)]
    if subject.crash:
        blocks += [crash_table(subject), *map(Text, filter(None, [subject.crash.coverage()]))]
    one_day = one_day_figures(subject).filter(pl.col("measure") != "var")
    if one_day["value"].count():
        blocks += [Text(bad_day(subject)), _one_day_table(subject, one_day)]
    banks = subject.db.query("FROM coverage ORDER BY lower(coalesce(name, institution))")
    columns: Columns = {"institution": "Bank", "code": "Code", **country(banks)}
    days = {"quotes": "Days with a price", "days_measured": "Days with all variants"}
    dates = {"first_quote": "First price", "last_quote": "Last price"}
    title = "Every bank in the data, with those that have left the market"
    listing = Table(title, banks.with_columns(code="institution"), {**columns, **dates, **days})
    return Section("Banks", [*blocks, listing])


def country(banks: pl.DataFrame) -> dict[str, str]:
    """The column for a bank's country, where the inputs give any."""
    return {"country": "Country"} if banks["country"].count() else {}


def crash_table(subject: Subject, most: int | None = None) -> Table:
    """All banks in full, or the first few in brief."""
    assert subject.crash
    banks, money = crash_figures(subject), subject.crash.money
    columns: Columns = {"rank": ("Rank", COUNT), "institution": "Bank"}
    loss: Columns = {"lrmes": ("Loss of value (LRMES)", SHARE)}
    if banks["srisk"].count():
        title = "The largest shortfalls" if most else "Shortfalls"
        note = (
            "SRISK is what to expect on average. A real crash would end within its range four "
            "times in five, and below 0 is a surplus. "
        )
        columns = {
            **columns,
            "srisk": ("SRISK", money),
            "lower": ("Range of the estimate", Between("upper", money)),
            "outcome_lower": ("Range in a real crash", Between("outcome_upper", money)),
            "chance_of_shortfall": ("Chance of a shortfall", CHANCE),
            **loss,
        }
    else:
        title, note = "The largest losses" if most else "Losses", ""
        estimate = ("Range of the estimate", Between("lrmes_upper", SHARE))
        columns = {**columns, **loss, "lrmes_lower": estimate}
    if most:
        banks = banks.drop_nulls("rank").head(most)
    else:
        columns = {**columns, "best_rank": _POSSIBLE_RANKS}
    note += CAVEAT if banks["caveat"].count() else ""
    title += f" if {subject.crash.crash()}"
    return Table(title, banks, {**columns, **country(banks)}, searchable=not most, note=note)


def one_day_columns(subject: Subject) -> Columns:
    return {
        "value": ("Loss", PERCENT),
        "lower": (
            f"{label(subject.settings['validation']['interval'])} range of the estimate",
            Between("upper", PERCENT),
        ),
        "best_rank": _POSSIBLE_RANKS,
        "surviving_minimum": ("Models not ruled out", Between("surviving_maximum", PERCENT)),
        "minimum": ("All models", Between("maximum", PERCENT)),
    }


ONE_DAY_NOTE = (
    "The range of the estimate allows for limited data, and not for the model being the wrong one. "
    "The other ranges are over other models: those that past outcomes have not ruled out, and all. "
    "A loss below 0 is a gain."
)


def _one_day_table(subject: Subject, banks: pl.DataFrame) -> Table:
    buckets = [None if number is None else bucket(number) for number in banks["bucket"]]
    banks = banks.with_columns(
        band="value",
        bucket=pl.Series(buckets, dtype=pl.String),
        reason=pl.when(pl.col("status") != "ok").then("status"),
    )
    columns: Columns = {
        "rank": ("Rank", COUNT),
        "institution": "Bank",
        **one_day_columns(subject),
        "band": ("Within all models", Span("minimum", "maximum")),
        "bucket": "Bucket",
        **({"reason": "Why there is no estimate"} if banks["reason"].count() else {}),
    }
    note = f"{ONE_DAY_NOTE} {CAVEAT}" if banks["caveat"].count() else ONE_DAY_NOTE
    return Table("One-day losses", banks, columns, by=CASE, searchable=True, note=note)
