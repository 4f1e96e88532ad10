"""Flags on the input data, and marks on the figures that rest on a doubtful value."""

import polars as pl

from assets.engine.step import Rows, whole_asset
from assets.engine.work import Work
from assets.judging import REPORTS, delivery_of, findings_of, timetables_of
from assets.project import MARKET, Project
from assets.studies.dynamic.settings import DynamicSettings
from assets.studies.validation.settings import ValidationSettings
from srm_core.judging import rules
from srm_core.judging.delivery import Finding
from srm_core.volatility.schedule import Refit, sample_starts
from warehouse.judging.listings import reported_splits, unmatched
from warehouse.tables.quality import DATA_QUALITY, MARKS

_FURTHER_INPUTS = ("prices", "shares", "market_caps", "institutions", "index", "reported_splits")


def _lacks_prices(project: Project) -> str | None:
    return None if len(project.calendar) else "There are no prices to check."


@whole_asset(
    DATA_QUALITY,
    also=[MARKS],
    inputs=[MARKET, *_FURTHER_INPUTS, *REPORTS, "fx"],
    settings=[
        "input.thin_days",
        "index.source",
        "index.max_gap",
        "checks.confirmed",
        "validation.window",
        "validation.refit",
        "dynamic.publication_lag",
    ],
    version=5,
    skip_reason=_lacks_prices,
)
def data_quality(work: Work) -> Rows:
    settings, frames = work.settings, work.inputs.frames
    read = ["input.base_currency", "input.thin_days", "index.max_gap"]
    given, found = work.per_run(delivery_of, read), work.per_run(findings_of, read)
    external = settings.index.source == "external"
    real = {(value.institution, value.date) for value in settings.checks.confirmed}
    found = [
        finding
        for finding in [
            *(Finding(*row) for row in reported_splits(frames)),
            *found,
            *work.per_run(timetables_of, [*read, "index.source"]),
            *(Finding(*row) for row in unmatched(frames)),
        ]
        if (finding.name, finding.first) not in real
    ]
    flags = [(f.first, f.name, f.kind, f.detail) for f in rules.flags(found)]

    calendar, fits = work.calendar.to_numpy(), settings.of(ValidationSettings)
    marks = rules.marks(
        [finding for finding in found if external or finding.input != "index"],
        calendar,
        given.names,
        sample_starts(calendar, Refit(fits.refit.value), fits.window),
        settings.of(DynamicSettings).publication_lag,
    )
    return {
        table: pl.DataFrame(rows, table.names, orient="row", infer_schema_length=None).sort(
            table.names
        )
        for table, rows in ((DATA_QUALITY, flags), (MARKS, [*map(tuple, marks)]))
        if rows
    }
