"""Which modelling choices cause the spread."""

from typing import Any

import polars as pl

from warehouse.report.blocks import CASE, Axis, Bars, Block, Columns, Section, Sentences, Table
from warehouse.report.formats import COUNT, PERCENT, SHARE, Format, held_at, in_words, label
from warehouse.report.main.scale import scale_in_distribution, with_scale
from warehouse.report.subject import Subject

_DROP = Format(PERCENT.spec, missing="")
_FIXED: Columns = {
    "parameter": "Choice",
    "value": "Held at",
    "median_spread": ("Median spread", PERCENT),
    "mean_spread": ("Mean spread", PERCENT),
    "mean_drop": ("Drop in the mean", _DROP),
    "parameter_drop": ("Average drop", _DROP),
}


def section(subject: Subject) -> Section | None:
    if subject.cases.is_empty():
        return None
    db = subject.db
    # `parameter_ranking` reads this slow view too. A temporary copy serves both.
    db.connection.execute(
        "CREATE OR REPLACE TEMP TABLE fixed_copy AS FROM spread_by_parameter;"
        "CREATE OR REPLACE TEMP VIEW spread_by_parameter AS FROM fixed_copy"
    )
    fixed = db.query("FROM spread_by_parameter")
    ranking = db.query("FROM parameter_ranking").drop_nulls("parameter_drop")
    processes = db.query("FROM spread_by_process")
    names = [f"{label(a)}, {label(b)}" for a, b in processes["dependence", "distribution"].rows()]
    leaders = with_scale(subject, ranking.group_by(CASE, maintain_order=True).first())
    return Section(
        "What drives model risk",
        [
            Sentences(leaders, _finding),
            _shares("Over all days", db.query("FROM attribution_summary")),
            _shares(
                f"On {in_words(subject.day)}", subject.on_day("daily_attribution", "share DESC")
            ),
            _ranks(ranking),
            Table(
                "The spread with one choice held fixed",
                _in_words(fixed),
                _FIXED,
                groups=["parameter"],
                by=CASE,
                note="Over all banks and days. Drops are in percentage points, against the mean "
                "spread of all variants. They overlap, so they do not add up to it.",
            ),
            Table(
                "The spread within each process",
                _in_words(processes).with_columns(process=pl.Series(names)),
                {"process": "Process", **_FIXED},
                groups=["process", "parameter"],
                by=CASE,
                note="Here the process for returns is taken as given, and only the window varies. "
                "Each spread is relative to the mean of that process's variants.",
            ),
        ],
    )


def _finding(row: dict[str, Any]) -> str:
    return (
        f"Over all days, the choice that matters most for {label(row['measure'])} at "
        f"{label(row['confidence'])} is the {label(row['parameter']).lower()}: agreeing on it "
        f"would lower the mean spread by {COUNT(100 * row['parameter_drop'])} percentage points. "
        "The bars divide the spread among the choices by Shapley values, which add up to all of it."
        f"{scale_in_distribution(row)}"
    )


def _shares(title: str, frame: pl.DataFrame) -> Block:
    return Bars(
        title,
        frame,
        category="parameter",
        value="share",
        series="parameter",
        axis=Axis("Share of the mean spread, %", SHARE),
        by=CASE,
        half=True,
    )


def _ranks(ranking: pl.DataFrame) -> Table:
    columns = {
        f"{label(measure)} {label(confidence)}": [label(code) for code in part["parameter"]]
        for (measure, confidence), part in ranking.partition_by(CASE, as_dict=True).items()
    }
    return Table(
        "The choices in order of importance",
        pl.DataFrame(columns).with_row_index("rank", 1).cast({"rank": pl.String}),
        {"rank": "Rank"} | {name: name for name in columns},
        note="By the average drop in the mean spread when the choice is held fixed.",
    )


def _in_words(frame: pl.DataFrame) -> pl.DataFrame:
    """Values in words, no drop where nothing is fixed, and each average drop once."""
    is_fixed = pl.col("parameter") != "all"
    is_first = pl.col("parameter") != pl.col("parameter").shift()
    return frame.with_columns(
        value=pl.Series([held_at(*pair) for pair in frame["parameter", "value"].rows()]),
        parameter=pl.when(is_fixed).then("parameter").otherwise(pl.lit("none")),
        mean_drop=pl.when(is_fixed).then("mean_drop"),
        parameter_drop=pl.when(is_fixed & is_first).then("parameter_drop"),
    )
