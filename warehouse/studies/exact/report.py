"""How much of the measured model risk is simulation noise, and how much is scale."""

from datetime import date
from typing import Any

import polars as pl

from srm_core.charts import colours
from warehouse.database import Database
from warehouse.report.blocks import CASE, Axis, Bars, Lines, Section, Sentences, Table
from warehouse.report.formats import NUMBER, SHARE, label

_COLOURS = {"Simulated": colours.NOISE, "Exact": colours.MEASURE}


def section(db: Database, day: date) -> Section | None:
    noise = db.query("FROM noise")
    if noise.is_empty():
        return None
    monthly = db.query(
        """SELECT date_trunc('month', date)::DATE AS date, measure, confidence,
            avg(simulated_spread) AS "Simulated", avg(exact_spread) AS "Exact"
        FROM daily_noise WHERE date <= ? GROUP BY ALL ORDER BY ALL""",
        [day],
    ).unpivot(list(_COLOURS), index=["date", *CASE], variable_name="method", value_name="spread")
    drivers = pl.concat(
        db.query(f"FROM {prefix}attribution_summary").with_columns(method=pl.lit(method))
        for prefix, method in (("", "Simulated"), ("exact_", "Exact"))
    )
    return Section(
        "Simulation noise",
        [
            Sentences(noise, _finding),
            Table(
                "Model risk with and without simulation noise",
                noise,
                {
                    "measure": "Measure",
                    "confidence": "Confidence",
                    "simulated_spread": ("Spread, simulated", SHARE),
                    "exact_spread": ("Spread, exact", SHARE),
                    "noise_share": ("Noise share", SHARE),
                    "simulated_alpha": ("Alpha, simulated", NUMBER),
                    "exact_alpha": ("Alpha, exact", NUMBER),
                },
                groups=("measure",),
                note="Over the whole history: the median spread, and the mean of Krippendorff's "
                "alpha, which is 1 when all variants agree on every bank's bucket.",
            ),
            Lines(
                "The median bank's spread, by month",
                monthly,
                y="spread",
                axis=Axis("Spread, % of the mean estimate", SHARE, zero=True),
                series="method",
                colours=_COLOURS,
                by=CASE,
                note="The distance between the lines is noise. More draws would close it.",
            ),
            Bars(
                "Each choice's part in the spread",
                drivers,
                category="parameter",
                value="mean_contribution",
                axis=Axis("Mean Shapley value, % of the mean estimate", SHARE, zero=True),
                series="method",
                colours=_COLOURS,
                by=CASE,
                note="Over the whole history, without the days on which a bank's estimates differ "
                "in sign. Noise can make a choice seem to matter.",
            ),
            Table(
                "The distribution's part: scale and shape",
                db.query("FROM scale_shape_summary WHERE mean_scale <> 0"),
                {
                    "measure": "Measure",
                    "confidence": "Confidence",
                    "median_spread": ("Spread, exact", SHARE),
                    "unit_variance_spread": ("At equal variance", SHARE),
                    "scale_share": ("Share of scale", SHARE),
                    "shape_share": ("Share of shape", SHARE),
                },
                groups=("measure",),
                note="On month ends. The t variants have a larger variance than the normal ones "
                "(scale), as well as fatter tails (shape). Spreads are medians. The shares are of "
                "the mean spread, and add up to the distribution's. Equal variance can take away "
                "more than the share of scale, as the t variants also differ in variance among "
                "themselves.",
            ),
        ],
    )


def _finding(row: dict[str, Any]) -> str:
    share = row["noise_share"]
    verdict = "none" if share is None or share < 0.005 else SHARE(share)
    return (
        f"Over the whole history, {verdict} of the spread of {label(row['measure'])} at "
        f"{label(row['confidence'])} is simulation noise. The simulated variants typically span "
        f"{SHARE(row['simulated_spread'])} of their mean. Computed exactly, the same variants span "
        f"{SHARE(row['exact_spread'])}: that much is disagreement between the models."
    )
