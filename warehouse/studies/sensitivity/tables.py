"""The study `sensitivity`: the five sources of model risk."""

from dataclasses import replace

from warehouse.schema import Column, Table
from warehouse.tables.columns import (
    CONFIDENCE,
    DATE,
    INSTITUTION,
    MEASURE,
    RETURN,
    UNRANKED,
    optional,
)

SCENARIO = Column("scenario", "VARCHAR", "The scenario's name.")
SOURCE = Column(
    "source",
    "VARCHAR",
    "`dataset`, `processing`, `construction`, `implementation` or `interpretation`.",
)
LOOKS_AHEAD = Column(
    "looks_ahead", "BOOLEAN", "Whether the scenario uses data from after a row's date."
)
_START = Column(
    "start", "DATE", "The first day that is covered; NULL for the data's first.", nullable=True
)
_END = Column("end", "DATE", "The last day that is covered; NULL if open.", nullable=True)
COMPARED = (
    optional("baseline", "The baseline's estimate, if it has one.", RETURN),
    optional("value", "The scenario's estimate, if it has one.", RETURN),
)

SCENARIOS = Table(
    "scenarios",
    "The scenarios, built in and the project's own.",
    (SCENARIO,),
    (
        Column("position", "INTEGER", "The scenario's place in the list."),
        SOURCE,
        Column("description", "VARCHAR", "What the scenario tests."),
        Column("settings", "VARCHAR", "What the scenario changes in its baseline, as JSON."),
        Column(
            "baseline", "VARCHAR", "What the scenario's baseline changes in the project, as JSON."
        ),
        _START,
        _END,
        LOOKS_AHEAD,
        Column(
            "skipped",
            "VARCHAR",
            "Why the scenario cannot run in this project, if so.",
            nullable=True,
        ),
    ),
)


def _comparisons(name: str, description: str) -> Table:
    return Table(
        name,
        description,
        (DATE, SCENARIO, INSTITUTION, MEASURE, CONFIDENCE),
        (
            *COMPARED,
            Column(
                "reason",
                "VARCHAR",
                "Why `baseline` or `value` is NULL, in the terms of `exclusions`.",
                nullable=True,
            ),
        ),
    )


SCENARIO_ESTIMATES = _comparisons(
    "scenario_estimates", "Each scenario beside its baseline, for those that do not look ahead."
)

HINDSIGHT_ESTIMATES = _comparisons(
    "hindsight_estimates",
    "Each scenario beside its baseline, for those that LOOK AHEAD: later data changes these rows.",
)

SCENARIO_TIMINGS = Table(
    "scenario_timings",
    "The time that `scenario_estimates` took. A measurement, which differs from run to run.",
    (DATE, SCENARIO),
    (Column("cpu_seconds", "DOUBLE", "CPU time from parameters to all estimates.", "seconds"),),
)

EPISODE_RETURNS = Table(
    "episode_returns",
    "The index's return over each episode, or each year if none is given, beside two rivals.",
    (Column("episode", "VARCHAR", "The episode's name."),),
    (
        Column("start", "DATE", "The close from which returns are measured."),
        Column("end", "DATE", "The close to which returns are measured."),
        Column("own_return", "DOUBLE", "The return of the index built here.", "fraction"),
        optional(
            "survivors_return",
            "The return of an index of the institutions listed on the last day. It looks ahead. "
            "NULL if none of them was in the index at the start.",
            "fraction",
        ),
        optional(
            "external_return",
            "The return of the external index. NULL unless it was quoted within five days of "
            "both ends.",
            "fraction",
        ),
    ),
)

RANKINGS = Table(
    "rankings",
    "Ranks by size, MES and ΔCoVaR, and by a score that combines them. Rank 1 is the riskiest. A "
    "value is NULL without a share count, or without a row in `model_risk`.",
    (DATE, INSTITUTION, CONFIDENCE),
    (
        Column("size_rank", "INTEGER", "The rank by market cap.", nullable=True),
        Column("mes_rank", "INTEGER", "The rank by the variants' mean MES.", nullable=True),
        Column(
            "delta_covar_rank", "INTEGER", "The rank by the variants' mean ΔCoVaR.", nullable=True
        ),
        optional(
            "score",
            "The weighted mean of the institution's shares of size, MES and ΔCoVaR.",
            "fraction",
        ),
        Column("score_rank", "INTEGER", "The rank by score.", nullable=True),
        Column("model_bucket", "INTEGER", "The bucket by score; 0 is the safest.", nullable=True),
        replace(UNRANKED, name="unranked"),
    ),
)

BUCKET_OVERRIDES = Table(
    "bucket_overrides",
    "Supervisory overrides of the model's bucket, from the settings.",
    (Column("override", "INTEGER", "The override's place in the settings, from 1."),),
    (
        INSTITUTION,
        _START,
        _END,
        Column("bucket", "INTEGER", "The bucket decided on."),
        Column("reason", "VARCHAR", "The recorded reason."),
    ),
)
