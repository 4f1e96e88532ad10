"""What the choice of model means in money."""

from datetime import date

from warehouse.database import Database
from warehouse.report.blocks import Alert, Block, Finding, Section, Text
from warehouse.report.formats import in_words, listed
from warehouse.report.names import BankNames
from warehouse.studies.capital.report import buffers, srisk, system


def section(db: Database, day: date) -> Section | None:
    shown = db.value(
        """SELECT max(date) FROM (
            SELECT date FROM system_stress UNION ALL SELECT date FROM lrmes_variant_model_risk
        ) WHERE date <= ?""",
        [day],
    )
    if shown is None:
        return None
    parts = (buffers.rates, buffers.reviews, srisk.across_models, system.stress, system.score)
    blocks = [block for part in parts for block in part(db, shown)]
    opening = (
        f"How much capital hangs on the choice of model, on {in_words(shown)}. The buckets are a "
        "proxy: equal groups by the rank of one market measure. They are not the official G-SIB "
        "score, and no figure here is a bank's actual requirement."
    )
    cards = [block for block in blocks if isinstance(block, Finding) and len(block.frame)]
    findings = [Text(" ".join(card.write(card.frame.row(0, named=True)))) for card in cards[:1]]
    blocks.sort(key=lambda block: not isinstance(block, Finding))
    return Section("Capital at stake", [*findings, Text(opening), *_doubts(db), *blocks])


def _doubts(db: Database) -> list[Block]:
    amounts = {"implausible_rwa": "risk-weighted assets", "implausible_leverage": "liabilities"}
    flagged = db.query("FROM data_quality WHERE starts_with(flag, 'implausible') ORDER BY 2")
    return [
        Alert(
            f"The {what} of {listed(BankNames.of(db).each(names))} seem to be in the wrong unit. "
            "Check them before using any amount or total below."
        )
        for flag, what in amounts.items()
        if (names := flagged.filter(flag=flag)["institution"].to_list())
    ]
