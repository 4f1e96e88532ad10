"""The index, its weights and the banks' correlations."""

import polars as pl

from srm_core.charts.colours import INK, NOISE
from warehouse.report.blocks import Axis, Histogram, Lines, Section, Text
from warehouse.report.formats import PERCENT, PRECISE, Format, counted, in_words, listed
from warehouse.report.subject import Subject
from warehouse.views.report import CORRELATION_DAYS

_POINTS = Format(",.1f")
_OWN, _EXTERNAL, _NEUTRAL = "Built from the banks", "External index", "Without share changes"


def section(subject: Subject) -> Section | None:
    db = subject.db
    index = db.query("FROM index_comparison ORDER BY date")
    if index.is_empty():
        return None
    weights = db.query(
        """SELECT institution, weight FROM constituents WHERE date = ? AND weight > 0
        ORDER BY weight DESC, institution""",
        [subject.day],
    )
    largest = [f"{name} ({PERCENT(weight)})" for name, weight in weights.head(3).rows()]
    is_equal = subject.settings["index"]["weights"] == "equal"
    weighting = "equally" if is_equal else "by market capitalisation"
    has_external = index["external_level"].count() > 0
    is_moved = (index["level"] != index["neutral_level"]).any()
    series = {"level": _OWN, "external_level": _EXTERNAL}
    if is_moved:
        series["neutral_level"] = _NEUTRAL
    scaling = "The external index is scaled to the same level on its first day."
    levels = index.rename(series).unpivot(list(series.values()), index="date")
    return Section(
        "The market",
        [
            Text(
                f"On {in_words(subject.day)} the index holds {counted(len(weights), 'bank')}, "
                f"weighted {weighting}."
                + (f" The largest: {listed(largest)}." if largest and not is_equal else "")
                + _share_changes(subject, index, is_moved)
                + _correlation(subject)
            ),
            Lines(
                "The index",
                levels.filter(pl.col("value").is_not_null()),
                y="value",
                series="variable",
                colours={_OWN: INK, _EXTERNAL: NOISE, _NEUTRAL: INK},
                dotted=[_NEUTRAL],
                legend=has_external or is_moved,
                axis=Axis("Index points (first day = 100)", zero=True),
                note=scaling if has_external else "",
            ),
            Histogram(
                "Index weights",
                weights,
                value="weight",
                axis=Axis("Weight in the index, %", PERCENT, zero=True),
                counts="Number of banks",
                half=True,
                note=f"On {in_words(subject.day)}.",
            ),
            Histogram(
                "Correlations between banks",
                db.query(
                    "SELECT round(correlation, 4) AS value FROM recent_correlations ORDER BY 1"
                ),
                value="value",
                axis=Axis("Correlation of daily returns"),
                counts="Number of pairs",
                half=True,
                note=f"Over the last {CORRELATION_DAYS} trading days.",
            ),
        ],
    )


def _correlation(subject: Subject) -> str:
    return "".join(
        f" Its returns have a correlation of {PRECISE(row['correlation'])} with those of the "
        f"external index, over {counted(row['returns'], 'day')}."
        for row in subject.db.query(
            "FROM index_correlation WHERE correlation IS NOT NULL"
        ).to_dicts()
    )


def _share_changes(subject: Subject, index: pl.DataFrame, is_moved: bool) -> str:
    options = subject.settings["index"]
    if options["weights"] == "equal":
        return ""
    if options["share_changes"] == "neutral":
        return " A change in a share count alters the weights, but does not move the index."
    rule = " A change in a share count moves the index like a return, although no holder earned it."
    if not is_moved:
        return f"{rule} None has done so yet."
    level, neutral = index.select("level", "neutral_level").row(-1)
    return (
        f"{rule} The index stands at {_POINTS(level)}, against {_POINTS(neutral)} without such "
        'changes. To leave them out, set share_changes = "neutral" under [index] in srm.toml.'
    )
