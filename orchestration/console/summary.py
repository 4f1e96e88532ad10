"""The short result that a run ends with."""

from collections.abc import Iterable

from orchestration.console.doubts import show_doubts, starred
from orchestration.console.terminal import say, show_table
from warehouse.database import Database
from warehouse.records.audit import last_settings
from warehouse.report import verdict
from warehouse.report.doubts import data_doubts
from warehouse.report.formats import RETURN, counted, label, unranked
from warehouse.report.verdict import between
from warehouse.studies.crash.words import UNUSED_INDEX, CrashAnswer

_NAMES = {"mes": "MES", "delta_covar": "ΔCoVaR"}

_HEADLINE = """
SELECT measure, confidence, median_spread, mean_spread, sign_conflicts / observations,
    alpha_mean, agreement_mean
FROM spread_summary JOIN agreement_summary USING (measure, confidence)
ORDER BY measure DESC, confidence
"""
_RISKIEST = """
SELECT confidence, institution, mes, lower, upper, surviving_minimum, surviving_maximum,
    minimum, maximum
FROM recommended WHERE date = ? AND mes IS NOT NULL
QUALIFY confidence = min(confidence) OVER () ORDER BY rank, institution LIMIT 5
"""
_LEAST_CERTAIN = """
SELECT institution, measure, confidence, lowest_bucket, highest_bucket, modal_bucket, modal_share
FROM bucket_ranges
WHERE date = $1 AND confidence = (SELECT min(confidence) FROM agreement WHERE date = $1)
    AND highest_bucket > lowest_bucket
QUALIFY row_number() OVER (
    PARTITION BY measure ORDER BY highest_bucket - lowest_bucket DESC, modal_share, institution
) <= 3
ORDER BY measure DESC, highest_bucket - lowest_bucket DESC, modal_share, institution
"""


def show_crash(database: Database) -> None:
    """What the last day's crash would cost, and against which market that is measured."""
    if database.meta("data") == "simulated":
        say("SIMULATED DATA: these figures describe no real institution.", "bold yellow")
    if answer := CrashAnswer.up_to(database):
        headline, *others = answer.sentences()
        say(headline, "bold")
        say("\n".join([*others, ""]))
    has_index = database.value("SELECT count(*) FROM input_index")
    if has_index and last_settings(database)["index"]["source"] != "external":
        say(f"{UNUSED_INDEX}\n", "yellow")


def show_summary(database: Database) -> None:
    show_crash(database)
    riskiest = _show_recommended(database)
    if day := database.value("SELECT max(date) FROM constituents"):
        show_doubts(data_doubts(database, day), riskiest)
    first, last, days = database.query(
        "SELECT min(date), max(date), count(DISTINCT date) FROM agreement"
    ).row(0)
    if not days:
        say("No institution has all variants on any day computed. The table `exclusions` says why.")
        return
    institutions = database.value("SELECT count(DISTINCT institution) FROM model_risk")
    extent = f"{counted(institutions, 'institution')} on {counted(days, 'day')}"
    say(f"Model risk of {extent}, {first} to {last}", "bold")
    show_table(
        ["", "Median spread", "Mean spread", "Sign conflicts", "Alpha", "Agreement"],
        (
            [_case(measure, level), *_numbers([median, mean]), f"{flagged:.1%}", *_numbers(scores)]
            for measure, level, median, mean, flagged, *scores in database.query(_HEADLINE).rows()
        ),
    )
    say(
        "Spread: the range of the variants over their mean. Alpha and agreement: on buckets.", "dim"
    )
    if reason := database.value("SELECT min(reason) FROM agreement WHERE date = ?", [last]):
        say(f"{last}: {unranked(reason)}")
    if uncertain := database.query(_LEAST_CERTAIN, [last]).rows():
        say()
        say(f"Least certain buckets on {last} (0 is the safest)", "bold")
        show_table(
            ["Institution", "Measure", "Buckets", "Most often"],
            (
                [
                    name,
                    _case(measure, level),
                    f"{low} to {high}",
                    f"{mode} ({share:.0%} of variants)",
                ]
                for name, measure, level, low, high, mode, share in uncertain
            ),
        )


def _show_recommended(database: Database) -> list[str]:
    """Gives the institutions that it shows."""
    if (day := database.value("SELECT max(date) FROM model_ranges")) is None:
        return []
    settings = last_settings(database)
    scores, own = verdict.evidence(database), settings["validation"]
    if (banks := database.query(_RISKIEST, [day])).is_empty():
        say(f"{day}: {verdict.why_none(database, day, own['min_observations'])}")
        return []
    if rejected := verdict.rejection(scores, own["significance"]):
        say(rejected, "bold yellow")
    level, doubts = banks["confidence"][0], data_doubts(database, day, "recommended")
    say(f"Recommended {_case('mes', level)} on {day}: the riskiest", "bold")
    show_table(
        ["Institution", "MES", f"{label(own['interval'])} interval", "Not ruled out", "All models"],
        (
            [starred(doubts, name), RETURN(mes), *(between(*ends[k : k + 2]) for k in (0, 2, 4))]
            for _, name, mes, *ends in banks.rows()
        ),
    )
    say(". ".join(verdict.record(scores, level, own["min_tail_days"])), "dim")
    say()
    return banks["institution"].to_list()


def _case(measure: str, confidence: float) -> str:
    return f"{_NAMES[measure]} {confidence * 100:g}%"


def _numbers(values: Iterable[float | None]) -> list[str]:
    return ["" if value is None else f"{value:.2f}" for value in values]
