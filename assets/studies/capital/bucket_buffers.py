"""The capital buffer that follows from each model's bucket."""

import numpy as np
import polars as pl

from assets import axes
from assets.engine.days import Days
from assets.engine.step import Rows, daily_asset
from assets.engine.work import Work
from assets.model_risk import buckets
from assets.project import Project
from assets.settings import Settings
from assets.studies.capital.settings import CapitalSettings
from assets.studies.capital.shared import (
    MONEY_INPUTS,
    MONEY_SETTINGS,
    currency,
    keys,
    model_names,
    study_days,
    unfit,
)
from assets.studies.dynamic.liabilities import published_liabilities
from assets.studies.validation.reactive import reactive_forecasts
from srm_core.comparison.buckets import meaningful_buckets
from srm_core.numerics.totals import total
from warehouse.frames import to_arrays, to_frame
from warehouse.studies.capital import tables as tables
from warehouse.tables.market import CONSTITUENTS


def _level(settings: Settings) -> float:
    asked, levels = settings.of(CapitalSettings).confidence, settings.simulation.confidences
    return asked if asked in levels else min(levels)


def _lacks_rates(project: Project) -> str | None:
    settings, own = project.settings, project.settings.of(CapitalSettings)
    if own.confidence != _level(settings) and "confidence" in own.model_fields_set:
        levels = ", ".join(map(str, settings.simulation.confidences))
        advice = "Choose one, or add it under [simulation] confidences."
        return unfit(project, "confidence", f"the project has only {levels}. {advice}")
    if (given := len(own.rates)) != (count := settings.buckets.count):
        return unfit(project, "rates", f"there are {given} for {count} buckets. Give one for each.")
    return None


def _lacks_rwa(project: Project) -> str | None:
    if project.inputs.frames["rwa"]["institution"].is_in(project.institutions.implode()).any():
        return None
    return (
        f"{project.inputs.source('rwa')}: there are no risk-weighted assets for these "
        "institutions, so buffers have rates but no amounts. Put a file there with the columns "
        "date, institution, rwa."
    )


@daily_asset(
    tables.BUFFERS,
    also=[tables.BUFFER_VARIANTS],
    deps=[buckets],
    history=[reactive_forecasts],  # Without `validation`, nothing else would fill its other days.
    inputs=["rwa", *MONEY_INPUTS],
    settings=[*keys("rates", "measure", "confidence", "review_month"), *MONEY_SETTINGS],
    skip_reason=_lacks_rates,
    days=study_days,
    chunk=24,
)
def buffers(days: Days, work: Work) -> Rows:
    """Arrays are (days, institutions, models), with the recommended model last."""
    settings, own = work.settings, work.settings.of(CapitalSettings)
    variants, cells = axes.variants(settings.grid.build()), [days.dates, work.institutions]
    case = pl.DataFrame({"measure": own.measure, "confidence": _level(settings)})
    [[chosen]] = work.arrays(buckets.table, days, [case, *cells, variants], ["bucket"])
    [figure] = work.arrays(
        reactive_forecasts.table, days, [case["confidence"], *cells], [own.measure]
    )
    [advised], _ = meaningful_buckets(figure, settings.buckets.count, settings.buckets.rank)
    ranked = ~np.isnan(chosen[..., 0])
    chosen = np.dstack([chosen, advised])
    bucket = np.nan_to_num(chosen, nan=-1).astype(np.int32)
    rate = np.append(own.rates, np.nan)[bucket]
    rwa, reported = published_liabilities(days, work, "rwa")

    ends = {
        "lowest": rate[..., :-1].min(axis=-1),
        "highest": rate[..., :-1].max(axis=-1),
        tables.RECOMMENDED: rate[..., -1],
    }
    columns = {f"{end}_rate": value for end, value in ends.items()}
    columns |= {f"{end}_amount": value * rwa for end, value in ends.items()}
    banks = to_frame(cells, columns | {"rwa": rwa, "rwa_date": reported}, ranked)
    models = pl.Series("model", [*model_names(variants), tables.RECOMMENDED])
    by_model = {"bucket": bucket, "rate": rate, "amount": rate * rwa[..., None]}
    return {
        tables.BUFFERS: banks.join(case, how="cross", maintain_order="left").with_columns(
            pl.col("rwa_date").fill_nan(None).cast(pl.Int32).cast(pl.Date),
            currency(work),
            reason=pl.when(pl.col("rwa").is_nan()).then(pl.lit("no_rwa")),
        ),
        tables.BUFFER_VARIANTS: to_frame(
            [*cells, models], by_model, ranked[..., None] & (bucket >= 0)
        ).with_columns(
            currency(work), in_review_month=pl.col("date").dt.month() == own.review_month
        ),
    }


@daily_asset(
    tables.SYSTEM_BUFFERS, deps=[buffers], skip_reason=_lacks_rwa, days=study_days, chunk=256
)
def system_buffers(days: Days, work: Work) -> Rows:
    cells, models = [days.dates, work.institutions], axes.variants(work.settings.grid.build())
    names = ["rwa", "lowest_amount", "highest_amount", "recommended_amount"]
    banks = to_arrays(work.read(tables.BUFFERS, days), cells, names)
    [amounts] = work.arrays(tables.BUFFER_VARIANTS, days, [model_names(models), *cells], ["amount"])
    [weight] = work.arrays(CONSTITUENTS, days, cells, ["weight"])
    counted = ~np.isnan(banks[0])
    sums, by_model = dict(zip(names, total(banks), strict=True)), total(amounts)
    advised = (~np.isnan(banks[-1])).sum(axis=-1)
    sums["recommended_amount"][advised == 0] = np.nan
    columns = {
        "at_stake": sums["highest_amount"] - sums["lowest_amount"],
        "lowest_total": by_model.min(axis=0),
        "highest_total": by_model.max(axis=0),
        "without_recommended": counted.sum(axis=-1) - advised,
        "institutions": counted.sum(axis=-1),
        "missing": (~np.isnan(weight) & ~counted).sum(axis=-1),
    }
    return to_frame([days.dates], sums | columns, counted.any(axis=-1)).with_columns(currency(work))
