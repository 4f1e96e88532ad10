"""The page of one bank. Each block holds all banks, and the page's script shows one."""

from functools import partial
from typing import Any

import polars as pl

from srm_core.charts import colours
from warehouse.report.blocks import (
    CASE,
    Alert,
    Axis,
    Block,
    Columns,
    Finding,
    Heading,
    Lead,
    Lines,
    Note,
    Section,
    Sentences,
    Table,
)
from warehouse.report.formats import CHANCE, COUNT, NUMBER, PERCENT, PRECISE, SHARE, in_words, label
from warehouse.report.front import variants
from warehouse.report.front.banks import ONE_DAY_NOTE, one_day_columns
from warehouse.report.front.standing import caveats, crash_figures, one_day_figures, settled
from warehouse.report.subject import Subject
from warehouse.report.verdict import ORDER
from warehouse.studies.crash.report import srisk_axis
from warehouse.studies.crash.words import CAUSES, CrashAnswer, ratio_in_words

Row = dict[str, Any]

BANK = ("institution",)
_RECOMMENDED, _VARIANTS, _REALISED = (
    "Recommended",
    "The variants' mean and range",
    "Lost on a tail day",
)
_ONE_DAY_HISTORY = f"""
SELECT institution, measure, confidence, date, '{_VARIANTS.replace("'", "''")}' AS series,
    average AS loss, optimistic AS lowest, pessimistic AS highest
FROM bands WHERE {{days}}
UNION ALL BY NAME
SELECT institution, measure, confidence, date, '{_RECOMMENDED}' AS series, loss
FROM (SELECT institution, confidence, date, mes, delta_covar FROM reactive_forecasts WHERE {{days}})
UNPIVOT (loss FOR measure IN (mes, delta_covar))
"""
_TAIL_DAYS = """
SELECT institution, 'mes' AS measure, confidence, date, ? AS series, 1 - exp(log_return) AS loss
FROM prices JOIN (
    SELECT DISTINCT date, confidence FROM daily_scores
    WHERE measure = 'mes' AND realised IS NOT NULL
) USING (date) WHERE log_return IS NOT NULL
"""


def section(subject: Subject) -> Section | None:
    if not subject.names:
        return None
    doubts = pl.DataFrame(list(caveats(subject).items()), [*BANK, "text"], orient="row")
    one_day = one_day_figures(subject).drop_nulls("value")
    mes = one_day.filter(measure="mes").filter(pl.col("confidence") == pl.col("confidence").min())
    about = subject.db.query(
        """SELECT coverage.*, listed.date IS NOT NULL AS is_listed FROM coverage
        LEFT JOIN (FROM constituents WHERE date = ?) AS listed USING (institution)""",
        [subject.day],
    )
    blocks: list[Block] = [
        Sentences(about, _about, BANK, Note),
        Sentences(doubts, lambda row: f"* {row['text']}", BANK, Alert),
        *(_crash(subject, subject.crash) if subject.crash else []),
        Finding("On a bad day (MES)", mes, _bad_day, BANK),
        *_changes(subject),
        Heading("Its history"),
        *([_crash_history(subject, subject.crash)] if subject.crash else []),
        _one_day_history(subject),
        *_alerts(subject, about.filter("is_listed")),
        *_record(subject),
        *_one_day(subject, one_day),
        *variants.blocks(subject),
    ]
    return Section("One bank", blocks)


def _about(bank: Row) -> str:
    prices = f"Prices from {in_words(bank['first_quote'])} to {in_words(bank['last_quote'])}."
    left = "" if bank["is_listed"] else " It has left the market, and so has only a history."
    return " · ".join(filter(None, [bank["institution"], bank["country"], prices + left]))


def _crash(subject: Subject, answer: CrashAnswer) -> list[Block]:
    banks, money = crash_figures(subject), answer.money
    crash, ranked = answer.crash(), banks["rank"].count()

    def conclusion(bank: Row) -> str:
        name = subject.names[bank["institution"]]
        if bank["lrmes"] is None:
            return f"{name} has no figure for a crash, as it has {CAUSES[bank['status']]}."
        text = f"If {crash}, {name} would lose {SHARE(bank['lrmes'])} of its market value"
        rank = f"It ranks {bank['rank']} of {ranked} by {{}}{settled(bank)}."
        if bank["srisk"] is None:
            text += f". It has no SRISK, as there is {CAUSES[bank['status']]}."
            return text if bank["rank"] is None else f"{text} {rank.format('LRMES')}"
        ratio = ratio_in_words(bank["capital_ratio"])
        if not bank["srisk"]:
            return f"{text}, and still have {money(-bank['shortfall'])} more than {ratio} requires."
        return f"{text} and be {money(bank['srisk'])} short of {ratio}. {rank.format('SRISK')}"

    def shortfall(bank: Row) -> tuple[str, str]:
        return money(bank["srisk"]), (
            f"The estimate's range is {money.between(bank['lower'], bank['upper'])}. Its "
            f"liabilities were {money(bank['liabilities'])} on {in_words(bank['liabilities_date'])}"
            f", and its shares are worth {money(bank['market_cap'])}."
        )

    def outcome(bank: Row) -> tuple[str, str]:
        good, bad = bank["outcome_lower"], bank["outcome_upper"]
        if good > 0:
            end = f"{money.between(good, bad)} short"
        elif bad <= 0:
            end = f"with {money.between(-bad, -good)} to spare"
        else:
            end = f"between {money(-good)} above its ratio and {money(bad)} short"
        text = f"Four times in five, a real crash would leave it {end}."
        return CHANCE(bank["chance_of_shortfall"]), text

    def loss(bank: Row) -> tuple[str, str]:
        return SHARE(bank["lrmes"]), (
            f"The estimate's range is {SHARE(bank['lrmes_lower'])} to {SHARE(bank['lrmes_upper'])}."
            f" Its beta is {NUMBER(bank['beta'])}."
        )

    return [
        Sentences(banks, conclusion, BANK, Lead),
        Finding("Shortfall in the crash (SRISK)", banks.drop_nulls("srisk"), shortfall, BANK),
        Finding("Chance of a shortfall", banks.drop_nulls("outcome_lower"), outcome, BANK),
        Finding("Loss in the crash (LRMES)", banks.drop_nulls("lrmes"), loss, BANK),
    ]


def _bad_day(bank: Row) -> tuple[str, str]:
    return PERCENT(bank["value"]), (
        f"Its loss on one of the market's worst {label(round(1 - bank['confidence'], 10))} of days "
        f"could be {PERCENT(bank['lower'])} to {PERCENT(bank['upper'])}. It ranks {bank['rank']} "
        f"of {bank['ranked']}{settled(bank)}."
    )


def _changes(subject: Subject) -> list[Block]:
    if not (change := subject.change):
        return []
    return [
        Heading(f"What has changed since {in_words(change.before.day)}"),
        Sentences(change.banks.drop_nulls(["lrmes", "lrmes_before"]), change.mover, BANK),
        Sentences(change.mes_moves.drop_nulls("mes_from_market"), _mes_change, BANK),
    ]


def _mes_change(bank: Row) -> str:
    change, market, own = (
        -100 * bank[column] for column in ("mes_change", "mes_from_market", "mes_from_sensitivity")
    )
    text = (
        f"Its loss on a bad day (MES) {'rose' if change > 0 else 'fell'} by {abs(change):.1f} "
        f"percentage points: {market:+.1f} from the market's risk, and {own:+.1f} from its "
        "sensitivity to the market."
    ).replace("-", "−")
    if bank["mes_rank"] != bank["mes_rank_before"]:
        text += f" Its rank by MES went from {bank['mes_rank_before']} to {bank['mes_rank']}."
    return text + " The move is within the figure's own doubt." * bool(bank["mes_within_doubt"])


def _alerts(subject: Subject, listed: pl.DataFrame) -> list[Block]:
    if not subject.watch:
        return []
    conditions = listed.select(BANK).join(subject.watch.listed, BANK, how="left")
    past = subject.db.query(
        """SELECT institution, date, reason AS why FROM alerts WHERE institution IS NOT NULL
        ORDER BY institution, date DESC, kind"""
    )

    def state(row: Row) -> str:
        if row["since"] is None:
            return "It is not on the watch list."
        return f"On the watch list since {in_words(row['since'])}. Today: {row['reason']}"

    return [
        Heading("Its alerts"),
        Sentences(conditions, state, BANK),
        Table("Every alert so far", past, {"date": "Raised on", "why": "Reason"}, by=BANK),
    ]


def _crash_history(subject: Subject, answer: CrashAnswer) -> Lines:
    rows = subject.db.query(
        f"""SELECT institution, date, lrmes, shortfall, outcome_lower, outcome_upper
        FROM recommended_srisk WHERE lrmes IS NOT NULL AND {subject.history_days} ORDER BY ALL"""
    )
    drawn = partial(Lines, by=BANK, height=260)
    note = f"If {answer.crash()}. {_steps(subject)}"
    if not rows["shortfall"].count():
        axis = Axis("LRMES, % of its value", SHARE, zero=True)
        return drawn("Loss in a crash", rows, y="lrmes", axis=axis, note=note)
    amounts = ["shortfall", "outcome_lower", "outcome_upper"]
    rows, axis = srisk_axis(answer, rows.drop_nulls("shortfall"), amounts, "Shortfall")
    note += " Below 0 is a surplus. The band holds four outcomes in five."
    low, high = amounts[1:]
    return drawn(
        "Shortfall in a crash", rows, y="shortfall", low=low, high=high, axis=axis, note=note
    )


def _one_day_history(subject: Subject) -> Lines:
    forecasts = subject.db.query(_ONE_DAY_HISTORY.format(days=subject.history_days))
    forecasts = forecasts.with_columns(map(subject.loss, ("loss", "lowest", "highest")))
    rows = pl.concat([forecasts, subject.db.query(_TAIL_DAYS, [_REALISED])], how="diagonal")
    order = pl.col("series").replace_strict({_VARIANTS: 0, _REALISED: 1, _RECOMMENDED: 2})
    return Lines(
        "One-day loss",
        rows.sort(pl.col("measure") != "mes", "confidence", "institution", order, "date"),
        y="loss",
        low="lowest",
        high="highest",
        axis=Axis("Loss, % of value", PERCENT, zero=True),
        series="series",
        colours={_VARIANTS: colours.NOISE, _RECOMMENDED: colours.MEASURE, _REALISED: colours.LOSS},
        points=[_REALISED],
        by=(*BANK, *CASE),
        note=f"{_steps(subject)} A right MES runs through the middle of the dots.",
    )


def _steps(subject: Subject) -> str:
    step = subject.history_step
    sampled = "" if step == "day" else f"The last day of each {step}. "
    return f"{sampled}Crises are shaded. Drag across the chart to zoom."


def _record(subject: Subject) -> list[Block]:
    scores = subject.db.query(f"FROM bank_scores WHERE model = 'recommended' {ORDER}")
    heading = Heading("Its record against outcomes")
    if scores.is_empty():
        absent = "The tests of single banks are kept for the last day only, and so are left out."
        return (
            [Note(absent)] if subject.is_past and subject.db.value("FROM referee LIMIT 1") else []
        )
    scores = scores.with_columns(ratio=pl.coalesce("realised_ratio", "violation_ratio"))
    mes = scores.filter(measure="mes", confidence=scores["confidence"].min())
    losses = mes.with_columns(subject.loss("realised"), subject.loss("forecast"))
    columns: Columns = {
        "measure": "Measure",
        "confidence": "Confidence",
        "event_days": ("Days tested", COUNT),
        "ratio": ("Realised over forecast", NUMBER),
        "p_value": ("p-value: right on average", PRECISE),
        "independence_p": ("p-value: no runs of violations", PRECISE),
    }
    note = (
        "For VaR and CoVaR, “realised over forecast” counts violations. A dash means too few days "
        "for a test. Among many banks, one in 20 fails each test by chance."
    )
    return [
        heading,
        Sentences(losses, _held_up, BANK),
        Table("Tests of the recommended model", scores, columns, by=BANK, note=note),
    ]


def _held_up(bank: Row) -> str:
    if bank["status"] != "ok" or bank["p_value"] is None:
        return f"It has met too few tail days for a test of its MES: {bank['event_days']}."
    text = (
        f"On {bank['event_days']} tail days it lost {PERCENT(bank['realised'])} on average, "
        f"against a forecast of {PERCENT(bank['forecast'])}"
    )
    if bank["calibrated"]:
        return f"{text}. Chance could explain a gap of that size."
    return f"{text}. The forecast fails its test, as about one bank's in 20 would by chance."


def _one_day(subject: Subject, figures: pl.DataFrame) -> list[Block]:
    if figures.is_empty():
        return []
    columns: Columns = {"measure": "Measure", "confidence": "Confidence", "rank": ("Rank", COUNT)}
    columns = {**columns, **one_day_columns(subject)}
    return [
        Heading("Its one-day figures, and what other models say"),
        Table("The recommended figures", figures, columns, by=BANK, note=ONE_DAY_NOTE),
    ]
