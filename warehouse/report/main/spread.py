"""The spread through time."""

from typing import Any

import polars as pl

from srm_core.charts.colours import INK, MEASURE
from warehouse.report.blocks import CASE, Axis, Lines, Section, Sentences, Table
from warehouse.report.formats import COUNT, PERCENT, RETURN, SHARE, label
from warehouse.report.main.scale import scale_in_headline, with_scale
from warehouse.report.returns import from_modelled
from warehouse.report.subject import Subject

RETURN_AXIS = Axis("One-day return, % (losses negative)", RETURN)
SPREAD_AXIS = Axis("Spread, % of the mean estimate", SHARE, zero=True)
_BAND = ("average", "pessimistic", "optimistic")


def section(subject: Subject) -> Section | None:
    if subject.cases.is_empty():
        return None
    summary, history = subject.db.query("FROM spread_summary"), subject.history("spread")
    steps = "Monthly means. " if subject.is_long else ""
    both = pl.concat(
        [
            history.with_columns(line=pl.lit("Median"), spread="median_spread"),
            history.with_columns(
                line=pl.lit("Mean"), spread="mean_spread", lower_spread=None, upper_spread=None
            ),
        ],
        how="vertical_relaxed",
    )
    return Section(
        "Model risk through time",
        [
            Sentences(with_scale(subject, summary), _finding),
            Table(
                "The spread over all banks and days",
                summary,
                {
                    "measure": "Measure",
                    "confidence": "Confidence",
                    "median_spread": ("Median spread", PERCENT),
                    "mean_spread": ("Mean spread", PERCENT),
                    "observations": ("Bank-days", COUNT),
                    "sign_conflicts": ("With differing signs", COUNT),
                },
                groups=["measure"],
                note="Where a bank's estimates differ in sign, their mean is near zero and the "
                "spread explodes. Means leave those days out; medians keep them.",
            ),
            Lines(
                "The spread across banks",
                both,
                y="spread",
                low="lower_spread",
                high="upper_spread",
                series="line",
                colours={"Median": MEASURE, "Mean": INK},
                dotted=["Mean"],
                axis=SPREAD_AXIS,
                by=CASE,
                note=f"{steps}The band holds the middle 80% of banks. Zero would be no model risk.",
            ),
            Lines(
                "The system as a whole",
                from_modelled(subject.db, subject.sampled("system_bands"), *_BAND),
                y="average",
                low="pessimistic",
                high="optimistic",
                axis=RETURN_AXIS,
                by=CASE,
                note="The banks' estimates averaged with their index weights"
                f"{subject.when_sampled}. The band runs from every bank's largest loss to every "
                "bank's smallest.",
            ),
        ],
    )


def _finding(row: dict[str, Any]) -> str:
    return (
        f"For a typical bank and day, the highest and lowest estimates of {label(row['measure'])} "
        f"at {label(row['confidence'])} differ by {SHARE(row['median_spread'])} of their mean. "
        f"That is the median spread.{scale_in_headline(row)}"
    )
