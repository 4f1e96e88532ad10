"""Buffers under each model, and how often they would change."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from warehouse.database import Database
from warehouse.report.blocks import Axis, Block, Finding, Heading, Lines, Span, Table, Text
from warehouse.report.formats import PERCENT, RETURN, SHARE, counted, label, unranked
from warehouse.report.names import BankNames
from warehouse.report.scaled_money import ScaledMoney
from warehouse.studies.capital.tables import RECOMMENDED

_NOT_COMPUTED = (
    "There are no buffers for this day. The command srm run --study capital computes them, or "
    "names the setting that prevents it."
)
_AMOUNTS = {
    "lowest_amount": "Lowest amount",
    "recommended_amount": "Recommended amount",
    "highest_amount": "Highest amount",
    "at_stake": "At stake",
    "rwa": "Risk-weighted assets",
}


def rates(db: Database, day: date) -> Iterator[Block]:
    banks = db.query(
        """SELECT *, highest_amount - lowest_amount AS at_stake, recommended_rate AS mark
        FROM buffers WHERE date = ?
        ORDER BY at_stake DESC NULLS LAST, round(highest_rate - lowest_rate, 9) DESC,
            highest_rate DESC, institution""",
        [day],
    )
    yield Heading("Buffers")
    if banks.is_empty():
        reason = db.value("SELECT min(reason) FROM agreement WHERE date = ?", [day])
        yield Text(unranked(reason) if reason else _NOT_COMPUTED)
        return
    top, moved = banks.row(0, named=True), (banks["lowest_rate"] < banks["highest_rate"]).sum()
    headline = f"{moved} of {counted(len(banks), 'bank')}"
    sentence = "have a buffer that depends on the model."
    history = db.query("FROM system_buffers WHERE date <= ? ORDER BY date", [day])
    text = "There are no amounts, which need published risk-weighted assets (the input rwa)."
    columns, unit, money = {}, "", None
    if len(today := history.filter(date=day)):
        sums = today.row(0, named=True)
        money = ScaledMoney.up_to(sums["highest_amount"], db)
        whose = f"the {counted(sums['institutions'], 'bank')} with amounts"
        headline, sentence = (
            money(sums["at_stake"]),
            f"lies between the lowest and highest buffers of {whose}. {headline} {sentence}",
        )
        text = (
            f"With each bank at its lowest or its highest rate, the buffers add up to "
            f"{money(sums['lowest_amount'], sums['highest_amount'])}. With one model for all they "
            f"add up to {money(sums['lowest_total'], sums['highest_total'])}, since a bank moves "
            "up only as another moves down."
        )
        if sums["recommended_amount"] is not None:
            lacking = sums["without_recommended"]
            but = f", without {counted(lacking, 'bank')} that it lacks" if lacking else ""
            text += f" The recommended figure gives {money(sums['recommended_amount'])}{but}."
        if sums["missing"]:
            text += (
                f" The sums leave out {counted(sums['missing'], 'listed bank')} without a bucket "
                "or risk-weighted assets."
            )
        columns = {name: (heading, money.format) for name, heading in _AMOUNTS.items()}
        banks, unit = money.scaled(banks, *_AMOUNTS), f", with amounts in {money.unit}"
    if top["lowest_rate"] < top["highest_rate"]:
        gap = f", a difference of {money(top['at_stake'])}" if money and top["at_stake"] else ""
        text = (
            f"The buffer of {BankNames.of(db)[top['institution']]} is "
            f"{PERCENT(top['lowest_rate'])} or "
            f"{PERCENT(top['highest_rate'])} of its risk-weighted assets, depending on the "
            f"model{gap}. {text}"
        )
    yield Finding("Buffers", banks.head(1), lambda _: (headline, sentence), by=())
    yield Text(text)
    yield Table(
        f"Buffers by bank{unit}",
        banks,
        {
            "institution": "Bank",
            "lowest_rate": ("Lowest", PERCENT),
            "recommended_rate": ("Recommended", PERCENT),
            "highest_rate": ("Highest", PERCENT),
            "mark": ("Range", Span("lowest_rate", "highest_rate")),
            **columns,
        },
        note=f"Rates are shares of risk-weighted assets, by the buckets of {label(top['measure'])} "
        f"at {label(top['confidence'])}. The range is over the variants. The recommended "
        "figure (the dot) is none of them, so its rate can lie outside their range.",
    )
    if money:
        yield Lines(
            "Capital at stake through time",
            money.scaled(history, "at_stake").select("date", "at_stake"),
            y="at_stake",
            axis=Axis(f"Highest less lowest buffers, {money.unit}", money.format, zero=True),
        )


def reviews(db: Database, day: date) -> Iterator[Block]:
    models = db.query(
        "FROM bucket_turnover ORDER BY model = ? DESC, share_changed, model", [RECOMMENDED]
    )
    shares = sorted(models.filter(pl.col("model") != RECOMMENDED)["share_changed"])
    if not shares:
        return
    years, last = db.query("SELECT count(DISTINCT date), max(date) FROM bucket_reviews").row(0)
    text = (
        f"Over {counted(years, 'yearly review')} to {last.year}, a bank's bucket would have "
        f"changed {SHARE(shares[0])} of the time under the steadiest variant, and "
        f"{SHARE(shares[-1])} under the least steady."
    )
    for share in models.filter(model=RECOMMENDED)["share_changed"]:
        text += f" Under the recommended figure it is {SHARE(share)}."
    yield Heading("From one yearly review to the next")
    yield Text(f"{text} A steady model is not thereby right: it may only be slow.")
    yield Table(
        "Bucket changes by model",
        models,
        {
            "model": "Model",
            "share_changed": ("Changed", SHARE),
            "share_jumped": ("By two or more", SHARE),
            "mean_rate_change": ("Mean change in rate", RETURN),
        },
        half=True,
    )
    yield Table(
        "Bucket changes by bank",
        db.query(
            """SELECT institution, max(reviews) AS reviews,
                min(changes) FILTER (model <> $1) AS fewest,
                max(changes) FILTER (model <> $1) AS most,
                max(changes) FILTER (model = $1) AS recommended
            FROM bank_bucket_turnover GROUP BY ALL ORDER BY most DESC, institution""",
            [RECOMMENDED],
        ),
        {"institution": "Bank"}
        | {name: name.capitalize() for name in ("reviews", "fewest", "most", "recommended")},
        half=True,
        note="The fewest and the most changes under any variant.",
    )
