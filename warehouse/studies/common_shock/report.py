"""Credit losses under a common shock, and whether the normal approximation holds enough capital."""

from datetime import date

import polars as pl

from warehouse.database import Database
from warehouse.report.blocks import Axis, Lines, Section, Table, Text
from warehouse.report.formats import COUNT, NUMBER, RETURN, Format, label

_PROBABILITY = Format(".3%")
_STEPS = 200


def section(db: Database, day: date) -> Section | None:
    """The portfolio has no date, so `day` plays no part."""
    portfolio = db.query("FROM common_shock_portfolio ORDER BY confidence")
    if portfolio.is_empty():
        return None
    top = portfolio.row(-1, named=True)
    money = COUNT if top["exact_es"] >= 10_000 else NUMBER
    verdict = "too little" if top["normal_var"] < top["exact_var"] else "enough"
    # The page's confidence control offers the main job's levels, so these have their own column.
    level = pl.col("confidence").map_elements(label, pl.String).alias("Confidence")
    counterparties = db.query(
        """SELECT name, confidence, pd, base_pd, lgd, mes,
            mes / nullif(sum(mes) OVER (PARTITION BY confidence), 0) AS share
        FROM common_shock_counterparties JOIN input_counterparties USING (name)
        ORDER BY confidence DESC, mes DESC, name"""
    )
    return Section(
        "Common shock",
        [
            Text(
                f"Covering losses from counterparty defaults with {label(top['confidence'])} "
                f"confidence takes capital of {money(top['exact_var'])}. The normal approximation "
                f"asks for {money(top['normal_var'])}, which is {verdict}: it covers "
                f"{RETURN(top['normal_coverage'])} of outcomes. The expected loss is "
                f"{money(top['expected_loss'])}. Amounts are in the unit of the input."
            ),
            Table(
                "Capital by the normal approximation, and exactly",
                portfolio.with_columns(level),
                {
                    "Confidence": "Confidence",
                    "normal_var": ("Normal VaR", money),
                    "normal_coverage": ("Outcomes it covers", RETURN),
                    "exact_var": ("Exact VaR", money),
                    "exact_es": ("Exact ES", money),
                },
            ),
            Lines(
                "The chance of losing more than an amount",
                _exceedance(db, 1.5 * top["exact_es"]),
                x="loss",
                y="chance",
                x_axis=Axis("Loss, in the input's unit", money),
                axis=Axis(
                    "Probability, % (log scale)", RETURN, log=True, reference=1 - top["confidence"]
                ),
                note=f"The curve crosses the dotted line at the {label(top['confidence'])} VaR.",
            ),
            Table(
                "Expected loss on each counterparty under a severe shock",
                counterparties.with_columns(level),
                {
                    "name": "Counterparty",
                    "pd": ("PD", _PROBABILITY),
                    "base_pd": ("PD without a shock", _PROBABILITY),
                    "lgd": ("Loss given default", money),
                    "mes": ("MES", money),
                    "share": ("Share of MES", Format(".1%")),
                },
                by=("Confidence",),
                note="A severe shock is one above its quantile at this confidence.",
            ),
        ],
    )


def _exceedance(db: Database, reach: float) -> pl.DataFrame:
    return db.query(
        """SELECT grid.loss, 1 - cumulative AS chance
        FROM (SELECT $1::DOUBLE * range / $2 AS loss FROM range($2 + 1)) grid
        ASOF JOIN common_shock_losses l ON grid.loss >= l.loss
        WHERE 1 - cumulative > 1e-9 ORDER BY 1""",
        [reach, _STEPS],
    )
