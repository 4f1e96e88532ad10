"""Each bank's recommended figures on the day, and how settled its ranks are."""

from typing import Any

import polars as pl

from warehouse.report.formats import PERCENT, counted, in_words, label, listed
from warehouse.report.subject import Subject

Row = dict[str, Any]

_MOST_MARKS = 3
_ONE_DAY = """
FROM recommended_ranges LEFT JOIN input_institutions USING (institution)
WHERE date = ? AND measure IN ('mes', 'delta_covar', 'var')
    AND (value IS NOT NULL OR measure = 'mes')
ORDER BY list_position(['mes', 'delta_covar', 'var'], measure), confidence, rank, institution
"""
_LAST_PRICES = """
SELECT institution, max(date) AS last_price
FROM prices SEMI JOIN (FROM constituents WHERE date = $1) USING (institution) GROUP BY ALL
HAVING last_price < (SELECT max(date) FROM market_index WHERE date < $1) ORDER BY institution
"""
_CAUSES = {
    None: "The study “validation”, which gives one, has no result for this day",
    "short_history": "It needs {:,} days of returns by the start of the month",
    "no_market": "The market index has too few returns, or no recent one",
    "no_convergence": "Its model could not be fitted, as when the index is one bank's own",
}


def possible_ranks(low: str, high: str) -> dict[str, pl.Expr]:
    """The ranks that a bank could have if each figure lay anywhere in its range. Largest is 1."""
    lows, highs = pl.col(low), pl.col(high)
    surely_above = lows.count() - lows.drop_nulls().sort().search_sorted(highs, "right")
    perhaps_above = highs.count() - highs.drop_nulls().sort().search_sorted(lows, "left")
    known = pl.when(lows.is_not_null())
    return {"best_rank": known.then(surely_above + 1), "worst_rank": known.then(perhaps_above)}


def settled(row: Row) -> str:
    """How settled a rank is, to follow it in a sentence."""
    if row["best_rank"] is None:
        return ""
    if row["best_rank"] == row["worst_rank"]:
        return ", and that rank is settled"
    return f", but could be anywhere from {row['best_rank']} to {row['worst_rank']}"


def crash_figures(subject: Subject) -> pl.DataFrame:
    """`recommended_srisk` by its one ranking: by shortfall, or without any by LRMES."""
    assert subject.crash
    loss = {f"lrmes_{end}": f"beta_{end}" for end in ("lower", "upper")}
    banks = subject.crash.banks.with_columns(
        **{name: 1 - (1 - pl.col("fall")) ** pl.col(beta) for name, beta in loss.items()},
        caveat=pl.col("institution").replace_strict(caveats(subject), default=None),
    )
    figure, low, high = ("shortfall", "lower", "upper")
    if not banks["srisk"].count():
        figure, low, high = ("lrmes", *loss)
    return banks.with_columns(
        rank=pl.col(figure).rank("min", descending=True), **possible_ranks(low, high)
    ).sort("rank", "institution", nulls_last=True)


def one_day_figures(subject: Subject) -> pl.DataFrame:
    """`recommended_ranges` as losses, so that each `lower` is the smaller loss."""
    ends = [("lower", "upper"), ("minimum", "maximum"), ("surviving_minimum", "surviving_maximum")]
    swapped = {a: subject.loss(b) for pair in ends for a, b in (pair, pair[::-1])}
    rows = subject.db.query(_ONE_DAY, [subject.day]).with_columns(
        value=subject.loss("value"),
        **swapped,
        caveat=pl.col("institution").replace_strict(caveats(subject), default=None),
    )
    cases = rows.partition_by("measure", "confidence") or [rows]
    ranked = (
        case.with_columns(**possible_ranks("lower", "upper"), ranked=pl.col("rank").count())
        for case in cases
    )
    return pl.concat(ranked)


def caveats(subject: Subject) -> dict[str, str]:
    return {code: " ".join(sentences) for code, sentences in doubts_by_bank(subject).items()}


def doubts_by_bank(subject: Subject) -> dict[str, list[str]]:
    """What a reader should know about the data behind a listed bank's figures."""
    found = {code: marks[:_MOST_MARKS] for code, marks in subject.doubts.marks.items()}
    for code, last_price in subject.db.query(_LAST_PRICES, [subject.day]).rows():
        found.setdefault(code, []).append(f"It has had no price since {in_words(last_price)}.")
    if subject.crash:
        old = subject.crash.banks.drop_nulls("srisk").filter("old_balance_sheet")
        for code, day in old["institution", "liabilities_date"].rows():
            found.setdefault(code, []).append(f"Its balance sheet is that of {in_words(day)}.")
    return found


def bad_day(subject: Subject) -> str:
    """Who would lose most on a bad day, by the best figure that there is."""
    banks = one_day_figures(subject).filter(measure="mes").drop_nulls("value")
    if banks.is_empty():
        return _without_recommended(subject)
    banks = banks.filter(confidence=banks["confidence"][0])
    top, *others = banks.head(3).to_dicts()
    names = {
        b["institution"]: subject.names[b["institution"]] + " *" * bool(b["caveat"])
        for b in (top, *others)
    }
    tail = label(round(1 - top["confidence"], 10))
    text = (
        f"On one of the market's worst {tail} of days, {names[top['institution']]} would lose "
        f"most: {PERCENT(top['value'])} of its value (its marginal expected shortfall, MES)"
    )
    if top["lower"] is not None:
        text += f", which could be {PERCENT(top['lower'])} to {PERCENT(top['upper'])}"
    following = [f"{names[row['institution']]} ({PERCENT(row['value'])})" for row in others]
    if not following:
        return f"{text}."
    close = len(banks.slice(1).filter(best_rank=1))
    order = f" The order is not settled: {counted(close, 'other bank')} could be first." * (
        close > 0
    )
    return f"{text}. Next: {listed(following)}.{order}"


def _without_recommended(subject: Subject) -> str:
    reason = subject.db.value("SELECT min(status) FROM recommended WHERE date = ?", [subject.day])
    cause = _CAUSES.get(reason, "The table “recommended” gives each bank's reason")
    fewest = subject.settings.get("validation", {}).get("min_observations", 0)
    text = f"There is no recommended one-day figure. {cause.format(fewest)}."
    if subject.cases.is_empty():
        return text
    ranking = subject.on_day("ranking", "rank, institution").filter(
        **subject.cases.row(0, named=True)
    )
    top = ranking.head(3).select("institution", subject.loss("average")).rows()
    return (
        f"By the mean of {counted(subject.variants, 'standard model')}, the largest losses on one "
        "of the market's worst days (marginal expected shortfall, MES) are those of "
        f"{listed([f'{subject.names[code]} ({PERCENT(loss)})' for code, loss in top])}. {text}"
    )
