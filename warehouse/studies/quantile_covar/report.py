"""ΔCoVaR by quantile regression: whether it tells banks apart, and what it adds to VaR."""

from datetime import date

from srm_core.charts import colours
from warehouse.database import Database
from warehouse.report.blocks import Axis, Block, Intervals, Lines, Points, Section, Text
from warehouse.report.formats import NUMBER, PERCENT, RETURN, counted, in_words, label
from warehouse.report.names import BankNames
from warehouse.report.returns import from_logs

_DELTA = Axis("ΔCoVaR, % return", RETURN)
_COLOUR = colours.MEANINGS["delta_covar"]
_WHY_OTHER = (
    "This order differs from the recommended one, as it comes from a regression on past returns "
    "that assumes no model of volatility."
)


def section(db: Database, day: date) -> Section | None:
    latest = db.value(
        "SELECT max(date) FROM quantile_covar WHERE status = 'ok' AND date <= ?", [day]
    )
    if latest is None:
        return None
    today = db.query(
        "FROM quantile_covar WHERE status = 'ok' AND date = ? ORDER BY delta_covar, institution",
        [latest],
    )
    months = db.query(
        """WITH days AS (
            SELECT date, median(delta_covar) AS middle, quantile_cont(delta_covar, 0.1) AS low,
                quantile_cont(delta_covar, 0.9) AS high
            FROM quantile_covar WHERE status = 'ok' AND date <= ? GROUP BY date
        )
        SELECT max(date) AS date, avg(middle) AS middle, avg(low) AS low, avg(high) AS high
        FROM days GROUP BY date_trunc('month', days.date) ORDER BY 1""",
        [day],
    )
    today, months = (
        from_logs(today, "var", "delta_covar"),
        from_logs(months, "low", "middle", "high"),
    )
    first = today.row(0, named=True)
    name = BankNames.of(db)[first["institution"]]
    finding = (
        f"On {in_words(latest)}, {name} had the most severe ΔCoVaR by quantile "
        f"regression: its distress shifts the market's {label(first['confidence'])} VaR by "
        f"{RETURN(first['delta_covar'])}."
    )
    if first["delta_covar"] >= 0:
        finding = (
            f"On {in_words(latest)}, no bank's distress worsens the market's "
            f"{label(first['confidence'])} VaR, by quantile regression."
        )
    if db.value("SELECT bool_or(fitted_on > date) FROM quantile_covar"):
        finding += (
            " These figures look ahead: the regressions were run once, on the whole sample, so "
            "they are no forecasts."
        )
    separation, intervals = _intervals(db, day)
    blocks: list[Block] = [
        Text(finding),
        Text(" ".join([_WHY_OTHER, *separation, *_likeness(db)])),
        *intervals,
        Points(
            f"ΔCoVaR against VaR on {in_words(latest)}",
            today,
            x="var",
            y="delta_covar",
            name="institution",
            x_axis=Axis("The bank's own VaR, % return", PERCENT),
            axis=_DELTA,
            colour=_COLOUR,
            half=True,
        ),
        Lines(
            "The median bank's ΔCoVaR",
            months,
            y="middle",
            low="low",
            high="high",
            axis=_DELTA,
            colour=_COLOUR,
            half=True,
            note="Monthly means. The band holds the middle 80% of banks.",
        ),
    ]
    return Section("Quantile CoVaR", blocks)


def _intervals(db: Database, day: date) -> tuple[list[str], list[Block]]:
    bounds = db.query(
        """FROM quantile_covar_intervals WHERE measure = 'delta_covar' AND date <= ?
        QUALIFY date = max(date) OVER () ORDER BY estimate, institution""",
        [day],
    )
    if bounds.is_empty():
        return [], []
    when, coverage = bounds["date"][0], label(bounds["coverage"][0])
    pairs = db.query(
        "SELECT pairs, separated FROM quantile_covar_separation WHERE date = ?", [when]
    )
    sentences = [
        f"The {coverage} intervals of {in_words(when)} tell apart {separated:,} of "
        f"{counted(total, 'pair')} of banks."
        for total, separated in pairs.rows()
    ]
    chart = Intervals(
        f"ΔCoVaR with its {coverage} bootstrap interval on {in_words(when)}",
        from_logs(bounds, "estimate", "lower", "upper"),
        category="institution",
        value="estimate",
        low="lower",
        high="upper",
        axis=Axis(_DELTA.title, RETURN, reference=0),
        colour=_COLOUR,
        note="The bootstrap takes days to be independent. In simulations, with and without spells "
        "of volatility, its 99% intervals held the true ΔCoVaR in 97% of samples or more.",
    )
    return sentences, [chart]


def _likeness(db: Database) -> list[str]:
    correlation = db.value("SELECT median(correlation) FROM quantile_covar_correlation")
    if correlation is None:
        return []
    return [
        "Over the whole history, the median bank's ΔCoVaR has a correlation of "
        f"{NUMBER(correlation)} with its own VaR."
    ]
