"""The data: what it covers, what looks wrong in it, and who was left out."""

import polars as pl

from warehouse.report.blocks import Alert, Block, Section, Table, Text
from warehouse.report.doubts import HOW_TO_CLEAR
from warehouse.report.formats import counted, in_words, label
from warehouse.report.subject import Subject
from warehouse.tables.quality import FLAGS

_MOST_FINDINGS = 500
_REASONS = {
    "left_market": "It has left the market.",
    "short_history": "The window holds too few returns.",
    "frozen_price": "Its price does not move.",
    "no_convergence": "The fit of its tails did not converge.",
    "no_market": "The market has too few returns, or too few in common with it.",
    "no_overlap": "It has too few returns in common with another bank.",
}


def section(subject: Subject) -> Section | None:
    db = subject.db
    banks = db.query("FROM coverage ORDER BY lower(institution), institution")
    if banks.is_empty():
        return None
    flags = db.query(
        """SELECT flag, count(*) AS findings, count(DISTINCT institution) AS banks
        FROM data_quality GROUP BY ALL ORDER BY findings DESC, flag"""
    )
    findings = db.query("FROM data_quality ORDER BY date DESC, institution, flag")
    found = (
        f"Screening raised {counted(len(findings), 'flag')} on "
        f"{counted(findings['institution'].n_unique(), 'bank')}. A flag changes no value: the "
        f"figures in this report rest on the data as given{_folding(subject)}."
        if len(findings)
        else "Screening raised no flag."
    )
    if not db.value("SELECT count(*) FROM lineage WHERE table_name = 'data_quality'"):
        found = "The data has not been screened."
    marks = [(code, " ".join(texts)) for code, texts in subject.doubts.marks.items()]
    blocks: list[Block] = [
        Text(
            f"{found} The data holds {counted(int(banks['quotes'].sum()), 'price')} of "
            f"{counted(len(banks), 'bank')}, from {in_words(min(banks['first_quote']))} to "
            f"{in_words(max(banks['last_quote']))}."
        ),
        *map(Alert, subject.doubts.warnings()),
        Table(
            "Marked banks",
            pl.DataFrame(marks, {"institution": pl.String, "marks": pl.String}, orient="row"),
            {"institution": "Bank", "marks": "Its figures rest on"},
            note=HOW_TO_CLEAR,
        ),
        _exclusions(subject),
        Table(
            "Flags by kind",
            _named(flags).with_columns(meaning=flags["flag"].replace(FLAGS)),
            {"flag": "Flag", "meaning": "Meaning", "findings": "Flags", "banks": "Banks"},
        ),
        Table(
            "Each flag, newest first",
            _named(findings.head(_MOST_FINDINGS)),
            {"date": "Date", "institution": "Bank", "flag": "Flag", "detail": "Detail"},
            note=f"The latest {_MOST_FINDINGS}. The table data_quality has them all."
            if len(findings) > _MOST_FINDINGS
            else "",
        ),
    ]
    return Section("Data quality", blocks)


def _folding(subject: Subject) -> str:
    folds = subject.settings["input"].get("thin_days") == "fold"
    return ", except that a thin day is folded into the next" if folds else ""


def _exclusions(subject: Subject) -> Table:
    frame = subject.db.query(
        """SELECT institution, reason AS why, string_agg(period, ', ' ORDER BY period) AS periods
        FROM exclusions WHERE date = ? GROUP BY ALL ORDER BY ALL""",
        [subject.day],
    )
    return Table(
        f"Banks left out on {in_words(subject.day)}",
        frame.with_columns(pl.col("why").replace(_REASONS)),
        {"institution": "Bank", "why": "Reason", "periods": "Window lengths, days"},
    )


def _named(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(flag=pl.Series(map(label, frame["flag"]), dtype=pl.String))
