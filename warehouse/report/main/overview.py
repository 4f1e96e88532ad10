"""How far the variants disagree on the day: four findings and one chart."""

from functools import partial
from typing import Any

import polars as pl

from warehouse.report.blocks import CASE, Finding, Lines, Section, Sentences
from warehouse.report.formats import SHARE, bucket, counted, in_words, label, listed, unranked
from warehouse.report.main.ranking import LEAST_CERTAIN_FIRST
from warehouse.report.main.scale import scale_in_headline, with_scale
from warehouse.report.main.spread import SPREAD_AXIS
from warehouse.report.subject import Subject

Row = dict[str, Any]

_ENOUGH_HISTORY = 20
_CHOICES = {
    "dependence": "Whether banks are tied to each other or only to the market",
    "distribution": "Whether returns are taken to be normal or Student's t",
    "window_type": "Whether recent days weigh more than older ones",
    "period": "How much history a model looks at",
}


def section(subject: Subject) -> Section | None:
    if subject.cases.is_empty():
        return None
    today = subject.on_day("spread_in_history")
    ranking = subject.on_day("ranking", LEAST_CERTAIN_FIRST)
    drivers = subject.on_day("daily_attribution", "share DESC, parameter")
    drivers = drivers.drop_nulls("share").group_by(CASE).agg("parameter", "share")
    ranking = ranking.with_columns(pl.col("institution").replace(subject.names))
    movers = ranking.group_by(CASE, maintain_order=True).agg(
        "institution", "lowest_bucket", "highest_bucket", "bucket_distance", pl.first("reason")
    )
    steps = "Monthly means" if subject.is_long else "Daily figures"
    return Section(
        "Model risk today",
        [
            Sentences(today, partial(_introduction, subject)),
            Finding("How large is model risk?", today, _size),
            Finding("How much of it is noise?", _noise_rows(subject), partial(_noise, subject)),
            Finding(
                "What drives it?",
                subject.cases.join(drivers, CASE, how="left"),
                _driver,
            ),
            Finding("Who could change bucket?", movers, _movers),
            Lines(
                "Model risk against its history",
                subject.history("spread"),
                y="median_spread",
                low="lower_spread",
                high="upper_spread",
                axis=SPREAD_AXIS,
                marks=today.with_columns(label=pl.Series(map(SHARE, today["median_spread"]))),
                by=CASE,
                note=f"{steps}. The line is the median bank, and the band holds the middle 80% of "
                f"banks. The dot is {in_words(subject.day)}.",
            ),
            Sentences(with_scale(subject, subject.cases), scale_in_headline),
        ],
    )


def _introduction(subject: Subject, row: Row) -> str:
    return (
        f"The highest and lowest of {counted(subject.variants, 'variant')} of a typical bank's "
        f"{label(row['measure'])} at {label(row['confidence'])} differ by "
        f"{SHARE(row['median_spread'])} of their mean. That disagreement is model risk."
    )


def _size(row: Row) -> tuple[str, str]:
    if row["median_spread"] is None:
        return "Unknown", "Every bank's mean estimate is zero, so there is no spread."
    spread = SHARE(row["median_spread"])
    text = f"The median bank's estimates span {spread} of their mean."
    if row["earlier_days"] < _ENOUGH_HISTORY:
        return (
            f"{spread} spread",
            f"{text} The history is too short for a comparison.",
        )
    lower = row["share_lower"]
    standing = (
        f"higher than on {SHARE(lower)}" if lower >= 0.5 else f"lower than on {SHARE(1 - lower)}"
    )
    usual = SHARE(row["usual_spread"])
    return (
        f"{spread} spread",
        f"{text} That is {standing} of earlier days. The norm is {usual}.",
    )


def _noise_rows(subject: Subject) -> pl.DataFrame:
    latest = subject.db.value("SELECT max(date) FROM exact_model_risk")
    noise = subject.db.query("FROM daily_noise WHERE date = ?", [latest or subject.day])
    return subject.cases.join(noise, CASE, how="left")


def _noise(subject: Subject, row: Row) -> tuple[str, str]:
    if row["noise_share"] is None:
        return "Not measured", (
            "Part of the spread is chance in the simulation. The study “exact” measures how much, "
            "and has no result for this day."
        )
    when = "" if row["date"] == subject.day else f" on {in_words(row['date'])}"
    text = (
        f"Computed exactly instead of by simulation, the median spread{when} is "
        f"{SHARE(row['exact_spread'])} against {SHARE(row['simulated_spread'])}."
    )
    if row["noise_share"] < 0.005:
        return "Next to none", f"{text} The disagreement comes from the models themselves."
    return (
        f"{SHARE(row['noise_share'])} noise",
        f"{text} The rest comes from the models themselves.",
    )


def _driver(row: Row) -> tuple[str, str]:
    if not row["parameter"]:
        return "Unknown", "No bank has a spread that can be divided among the choices."
    (first, share), *others = zip(row["parameter"], row["share"], strict=True)
    text = f"{_CHOICES[first]} accounts for {SHARE(share)} of the day's spread."
    if others and others[0][1] > 0:
        text += f" {label(others[0][0])} comes next, with {SHARE(others[0][1])}."
    return label(first), text


def _movers(row: Row) -> tuple[str, str]:
    if row["reason"]:
        return "No buckets", unranked(row["reason"])
    names, distances = row["institution"], row["bucket_distance"]
    movers = sum(distance > 0 for distance in distances)
    headline = f"{movers} of {counted(len(names), 'bank')}"
    if not movers:
        return headline, "Every variant puts every bank in the same capital bucket."
    ranges = [
        f"{name} ({bucket(low)}\N{NBSP}to\N{NBSP}{bucket(high)})"
        for name, low, high in zip(names, row["lowest_bucket"], row["highest_bucket"], strict=True)
    ]
    whose = "Its capital bucket depends" if movers == 1 else "Their capital buckets depend"
    which = "Least certain: " if movers > 3 else ""
    text = f"{whose} on the variant. {which}{listed(ranges[: min(movers, 3)])}."
    return headline, f"{text} Only banks with an estimate by every variant count."


def why_no_results(subject: Subject) -> str:
    """For a day on which the main job has none."""
    days = subject.db.value("SELECT count(DISTINCT date) FROM input_prices")
    if not days:
        return "This warehouse holds no share prices, so only its studies are reported."
    computed = "SELECT count(DISTINCT table_name) = 2 FROM lineage WHERE table_name IN ?"
    if not subject.db.value(computed, [["model_risk", "agreement"]]):
        return "The main job has not been run in full, so only the studies are reported."
    period = max(subject.settings["grid"]["periods"])
    coverage = SHARE(subject.settings["estimation"]["min_coverage"])
    return (
        "Model risk cannot be measured: no bank has an estimate under every variant. The longest "
        f"window needs returns on {coverage} of the last {period:,} trading days, and the data has "
        f"{counted(days, 'trading day')}. Supply a longer history, or set shorter periods under "
        "[grid] in srm.toml. The table “exclusions” gives each bank's reason."
    )
