"""One model's forecasts beside their outcomes: the Basel traffic light, and naive forecasts."""

from collections.abc import Iterator
from statistics import NormalDist

import polars as pl

from warehouse.report.blocks import Block, Table, Text
from warehouse.report.formats import NUMBER, Format, counted, label, listed
from warehouse.report.subject import Subject
from warehouse.report.verdict import figure_of, more_or_less

_YEAR, _FEWEST = 250, 60
# A forecast of one day is for the next trading day. The naive figures use returns up to the eve.
_OUTCOMES = f"""
WITH market AS (
    SELECT date, lag(date) OVER (ORDER BY date) AS eve, {{market}} AS market FROM market_index
), banks AS (
    SELECT eve, date, institution, {{own}} AS outcome, market,
        CASE WHEN count(*) OVER past >= {_FEWEST} THEN stddev({{own}}) OVER past END AS volatility,
        corr({{own}}, market) OVER past AS correlation
    FROM (FROM prices WHERE log_return IS NOT NULL) JOIN market USING (date)
    WINDOW past AS (
        PARTITION BY institution ORDER BY date ROWS BETWEEN {_YEAR} PRECEDING AND 1 PRECEDING
    )
)
SELECT banks.*, measure, own.confidence, value, referee.var AS market_var, referee.es AS market_es
FROM model_forecasts AS own
JOIN banks ON banks.eve = own.date AND banks.institution = own.institution
LEFT JOIN referee ON referee.date = own.date AND referee.confidence = own.confidence
WHERE model = ? AND measure IN ('mes', 'var')
ORDER BY measure, own.confidence, banks.institution, eve
"""


def read(subject: Subject, model: str) -> pl.DataFrame:
    """A row for each of the model's MES and VaR forecasts that has an outcome."""
    is_external = subject.settings["index"].get("source") == "external"
    columns = {
        "own": "log_return",
        "market": "external_log_return" if is_external else "log_return",
    }
    if subject.settings["estimation"].get("returns", "log") != "log":
        columns = {name: f"(exp({column}) - 1)" for name, column in columns.items()}
    return subject.db.query(_OUTCOMES.format(**columns), [model])


def traffic_lights(outcomes: pl.DataFrame) -> Iterator[Block]:
    from srm_core.outcomes.backtests import BASEL_DAYS, traffic_light  # It loads SciPy.

    exceeded = pl.col("outcome") <= pl.col("value")
    banks = (
        outcomes.filter(measure="var")
        .group_by("confidence", "institution")
        .agg(
            days=pl.len().clip(upper_bound=BASEL_DAYS),
            recent=exceeded.tail(BASEL_DAYS).sum(),
            last=pl.max("date"),
            all_days=pl.len(),
            exceptions=exceeded.sum(),
        )
        .with_columns(expected=pl.col("all_days") * (1 - pl.col("confidence")))
        .sort("confidence", "recent", "institution", descending=[True, True, False])
    )
    zones = [
        traffic_light(hits, days, 1 - confidence).capitalize()
        if days == BASEL_DAYS
        else "Too few days"
        for confidence, days, hits in banks["confidence", "days", "recent"].rows()
    ]
    banks = banks.with_columns(zone=pl.Series(zones, dtype=pl.String))
    for (confidence,), own in banks.partition_by("confidence", as_dict=True).items():
        counts = own["zone"].value_counts().sort("zone").rows()
        parts = [f"{zone.lower()} for {counted(count, 'bank')}" for zone, count in counts]
        yield Text(f"The Basel traffic light of its VaR at {label(confidence)}: {listed(parts)}.")
    yield Table(
        "Exceptions and the Basel traffic light",
        banks,
        {
            "institution": "Bank",
            "zone": "Zone",
            "recent": f"Exceptions in its last {BASEL_DAYS} days",
            "last": "Up to",
            "all_days": "All days",
            "exceptions": "All exceptions",
            "expected": ("Expected", Format(",.1f")),
        },
        by=("confidence",),
        note="At 99% a bank is green with up to 4 exceptions, yellow with 5 to 9 and red from 10. "
        "Other levels have zones of the same probabilities. A right VaR is yellow about one time "
        "in ten at 99%, and banks tend to turn yellow together.",
    )


def naive(outcomes: pl.DataFrame) -> Iterator[Block]:
    """Its score over those of two forecasts that need no model, on the same bank-days."""
    rows = []
    for (measure, confidence), own in outcomes.partition_by(
        "measure", "confidence", as_dict=True
    ).items():
        tail, normal = 1 - confidence, NormalDist()
        quantile, volatility = normal.inv_cdf(tail), pl.col("volatility")
        if measure == "mes":
            own = own.filter(pl.col("market") <= pl.col("market_var"))
            plain = -volatility * pl.col("correlation") * normal.pdf(quantile) / tail
        else:
            plain = volatility * quantile
        rivals = {
            "Every bank is like the market": pl.col(
                "market_es" if measure == "mes" else "market_var"
            ),
            "Normal returns, as over the past year": plain.fill_nan(None),
        }
        for name, forecast in rivals.items():
            both = own.filter(forecast.is_not_null())
            mine, theirs = (
                both.select(_score(measure, tail, one).sum()).item()
                for one in (pl.col("value"), forecast)
            )
            if theirs:
                figure = figure_of({"measure": measure, "confidence": confidence})
                rows.append(
                    {"figure": figure, "name": name, "days": len(both), "ratio": mine / theirs}
                )
    if not rows:
        return
    worst = max(rows, key=lambda row: row["ratio"])
    yield Text(
        f"It beats the naive forecasts in {sum(row['ratio'] < 1 for row in rows)} of {len(rows)} "
        f"comparisons. At worst, its {worst['figure']} has "
        f"{more_or_less(worst['ratio'], 'error')} a naive one."
    )
    yield Table(
        "Beside naive forecasts",
        pl.DataFrame(rows),
        {
            "figure": "Figure",
            "name": "Naive forecast",
            "days": "Bank-days",
            "ratio": ("Its error, over the naive one's", NUMBER),
        },
        groups=["figure"],
        note="Below 1, the model is better. These ratios have no test.",
    )


def _score(measure: str, tail: float, forecast: pl.Expr) -> pl.Expr:
    """The squared error of an MES, or the quantile score of a VaR."""
    error = forecast - pl.col("outcome")
    return error**2 if measure == "mes" else ((error >= 0).cast(pl.Float64) - tail) * error
