"""SRISK across the grid of models, and under other policies."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from warehouse.database import Database
from warehouse.report.blocks import (
    Axis,
    Bars,
    Block,
    Finding,
    Heading,
    Lines,
    Span,
    Table,
    Text,
)
from warehouse.report.formats import SHARE, counted, label, listed
from warehouse.report.names import BankNames
from warehouse.report.scaled_money import ScaledMoney
from warehouse.studies.capital.tables import SYSTEM
from warehouse.studies.crash.words import why_totals_differ

_RANGE = {"minimum": "Lowest", "average": "Mean", "maximum": "Highest"}
_CHOICES = {
    "volatility": "Volatility model",
    "correlation": "Correlation model",
    "sample_days": "Estimation window",
    "method": "LRMES method",
}
_FIGURES = {"srisk_total": "The system's SRISK", "lrmes_variant": "A bank's loss of equity"}


def across_models(db: Database, day: date) -> Iterator[Block]:
    yield Heading("SRISK across models")
    areas = db.query(
        """FROM srisk_total_model_risk JOIN (
            SELECT date, area, institutions, missing, currency, count(*) AS models
            FROM srisk_totals WHERE date = ? GROUP BY ALL
        ) USING (date, area) ORDER BY area <> ?, average DESC, area""",
        [day, SYSTEM],
    )
    if areas.is_empty():
        yield Text(_why_none(db, day))
        yield _attribution(db)
        return
    whole = areas.row(0, named=True)
    history = db.query(
        """SELECT date, minimum, average, maximum FROM (SELECT DISTINCT date FROM srisk_variants)
        LEFT JOIN (FROM srisk_total_model_risk WHERE area = ?) USING (date)
        WHERE date <= ? ORDER BY date""",
        [SYSTEM, day],
    )
    money = ScaledMoney.up_to(max(history["maximum"].drop_nulls()), db)
    amount, models = money(whole["minimum"], whole["maximum"]), counted(whole["models"], "model")
    summed, listed_banks = whole["institutions"], whole["institutions"] + whole["missing"]
    who = f"{summed} of {listed_banks} banks" if whole["missing"] else "the banks"
    sentence = f"is what {who} would lack in a crash, over {models}."
    yield Finding("SRISK", areas.head(1), lambda _: (amount, sentence), by=())
    yield Text(
        "SRISK is the capital that a bank would lack after a market crash. Models differ in "
        "volatility, correlation, estimation window and the way to the loss of equity (LRMES). "
        f"Over {models}, the system's is {amount}.{_gaps(db, day)} {why_totals_differ(db, day)}"
    )
    yield Lines(
        "The system's SRISK",
        money.scaled(history, *_RANGE),
        y="average",
        low="minimum",
        high="maximum",
        axis=Axis(f"SRISK, {money.unit}", money.format, zero=True),
        note="The models' mean, and their range.",
    )
    yield _attribution(db)
    amounts = {name: (heading, money.format) for name, heading in _RANGE.items()}
    span, spread = {"mark": ("Range", Span("minimum", "maximum"))}, {"spread": ("Spread", SHARE)}
    banks = db.query(
        """SELECT s.*, l.minimum AS least_loss, l.maximum AS most_loss
        FROM srisk_variant_model_risk s
        LEFT JOIN lrmes_variant_model_risk l USING (date, institution)
        WHERE date = ? ORDER BY s.average DESC, institution""",
        [day],
    )
    banks, areas = (money.scaled(f, *_RANGE).with_columns(mark="average") for f in (banks, areas))
    losses = {"least_loss": ("Lowest LRMES", SHARE), "most_loss": ("Highest LRMES", SHARE)}
    yield Table(
        f"SRISK by bank, in {money.unit}",
        banks,
        {"institution": "Bank", **amounts, **span, **spread, **losses},
        note="Spread: the range over the mean.",
    )
    if len(areas) > 1:
        yield Table(
            f"SRISK by country, in {money.unit}",
            areas.with_columns(pl.col("area").replace(SYSTEM, "All")),
            {"area": "Country", "institutions": "Banks", **amounts, **spread},
            note="Each sum is under one model for all of its banks.",
        )
    policies = db.query(
        "FROM srisk_policy_totals WHERE date = ? ORDER BY capital_ratio, crash_threshold DESC",
        [day],
    )
    yield Table(
        f"SRISK by policy, in {money.unit}",
        money.scaled(policies, *_RANGE).with_columns(
            mark="average",
            ratio=pl.Series([label(ratio) for ratio in policies["capital_ratio"]], dtype=pl.String),
            fall=pl.Series([label(-fall) for fall in policies["crash_threshold"]], dtype=pl.String),
        ),
        {"ratio": "Capital ratio", "fall": "Market's fall", **amounts, **span},
        groups=("ratio",),
        note="These two are decisions, not model risk, and no spread above includes them. A row's "
        "range is over the fitted models, with LRMES from beta, which takes a crash of any size.",
    )


def _why_none(db: Database, day: date) -> str:
    reason = db.value(
        """SELECT status FROM srisk_variants WHERE date = ? AND status <> 'ok'
        GROUP BY ALL ORDER BY count(*) DESC, status LIMIT 1""",
        [day],
    )
    if reason is None:
        return "There is no SRISK, which needs market caps and published liabilities."
    return (
        "There is no SRISK, since no bank has a figure under every model. The commonest reason in "
        f"the table srisk_variants is {reason}."
    )


def _gaps(db: Database, day: date) -> str:
    text = ""
    for column, sentence in (
        ("method", " The LRMES method {} is left out, with too little to rest on."),
        ("institution", " The sums leave out {}, for want of liabilities or of a model's figure."),
    ):
        names = db.query(
            f"""SELECT {column} FROM srisk_variants WHERE date = ?
            GROUP BY ALL HAVING NOT bool_or(compared) ORDER BY ALL""",
            [day],
        )
        text += sentence.format(listed(BankNames.of(db).each(names[column]))) if len(names) else ""
    return text


def _attribution(db: Database) -> Bars:
    shares = db.query(
        """SELECT 'srisk_total' AS figure, parameter, share FROM srisk_total_attribution_summary
        WHERE area = ?
        UNION ALL SELECT 'lrmes_variant', parameter, share FROM lrmes_variant_attribution_summary
        ORDER BY figure DESC, share DESC, parameter""",
        [SYSTEM],
    )
    return Bars(
        "What the spread is due to",
        shares.select(
            pl.col("figure").replace(_FIGURES),
            "share",
            choice=pl.col("parameter").replace(_CHOICES),
        ),
        category="choice",
        value="share",
        series="figure",
        axis=Axis("Share of the mean spread", SHARE),
        note="Shapley values, over all dates.",
    )
