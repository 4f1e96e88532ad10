"""How far MES could lie from any one model's figure."""

from datetime import date
from typing import Any

from srm_core.charts.colours import MEANINGS
from warehouse.database import Database
from warehouse.report.blocks import Axis, Intervals, Lines, Section, Sentences, Table
from warehouse.report.formats import NUMBER, PERCENT, PRECISE, RETURN, SHARE, in_words, label
from warehouse.report.returns import from_modelled

_DISTANCE = "CASE divergence WHEN 'kl' THEN 'Relative entropy' ELSE 'χ²' END AS distance"


def section(db: Database, day: date) -> Section | None:
    latest = db.value("SELECT max(date) FROM entropy_bounds WHERE date <= ?", [day])
    if latest is None:
        return None
    # The middle budget and, if it was computed, χ², which is finite for every variant.
    divergence, budget = db.query(
        """SELECT min(divergence), quantile_disc(DISTINCT budget, 0.5 + 1e-9)
        FROM entropy_bounds WHERE date = ?""",
        [latest],
    ).row(0)
    averages = """SELECT date, confidence, institution, avg(lower) AS lower,
            avg(nominal) AS nominal, avg(upper) AS upper
        FROM entropy_bounds WHERE date <= ? AND divergence = ? AND budget = ? GROUP BY ALL"""
    medians = """median(lower) AS lower, median(nominal) AS nominal, median(upper) AS upper"""
    chosen = [latest, divergence, budget]
    history = db.query(
        f"SELECT date, confidence, {medians} FROM ({averages}) GROUP BY ALL ORDER BY ALL", chosen
    )
    banks = db.query(
        f"FROM ({averages}) WHERE date = ? ORDER BY confidence, lower, institution",
        [*chosen, latest],
    )
    history, banks = (from_modelled(db, r, "lower", "nominal", "upper") for r in (history, banks))
    within = f"a {'relative entropy' if divergence == 'kl' else 'χ² divergence'} of {budget:g}"
    axis = Axis("MES, one-day return, %", PERCENT, reference=0)

    def finding(row: dict[str, Any]) -> str:
        return (
            f"On {in_words(latest)}, the median bank's MES at {label(row['confidence'])} is "
            f"{RETURN(row['nominal'])}. Among all models within {within} of the ones used, it "
            f"could be as bad as {RETURN(row['lower'])} or as mild as {RETURN(row['upper'])}. "
            "These bounds cover models that nobody has written down."
        )

    return Section(
        "Worst-case bounds",
        [
            Sentences(history.filter(date=latest), finding, by=("confidence",)),
            Intervals(
                f"MES and its bounds on {in_words(latest)}",
                banks,
                category="institution",
                value="nominal",
                low="lower",
                high="upper",
                axis=axis,
                colour=MEANINGS["mes"],
                by=("confidence",),
                note=f"Within {within}. Each figure is the average over the variants, so the "
                "order is not that of the recommended MES.",
            ),
            Lines(
                "The median bank's MES and bounds, on month ends",
                history,
                y="nominal",
                low="lower",
                high="upper",
                axis=axis,
                colour=MEANINGS["mes"],
                by=("confidence",),
            ),
            *_budget_tables(db),
        ],
    )


def _budget_tables(db: Database) -> list[Table]:
    return [
        Table(
            "What each budget does",
            db.query(f"SELECT {_DISTANCE}, * FROM entropy_summary"),
            {
                "distance": "Distance",
                "budget": ("Budget", PRECISE),
                "median_width": ("Width, % of MES", SHARE),
                "share_covering": ("Covers all variants", SHARE),
                "share_few_draws": ("Rests on few draws", SHARE),
            },
            by=("confidence",),
            note="Over the whole history: the median width, and shares of all bounds. Under "
            "Student's t, a relative-entropy bound is finite only because the draws are.",
        ),
        Table(
            "The budget needed to cover all variants",
            db.query(
                """SELECT confidence, share,
                    min(budget) FILTER (divergence = 'kl') AS kl,
                    min(budget) FILTER (divergence = 'chi_squared') AS chi_squared
                FROM entropy_budget_guide GROUP BY ALL ORDER BY ALL"""
            ),
            {
                "share": ("Share of cases", SHARE),
                "kl": ("Relative entropy", NUMBER),
                "chi_squared": ("χ²", NUMBER),
            },
            by=("confidence",),
            note="Over the whole history. A case is one bank, month end and starting variant. A "
            "dash means that no budget is enough.",
        ),
    ]
