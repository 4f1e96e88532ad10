"""The capital buffer that follows from each model's bucket."""

import numpy as np

from srm_core.capital.options import CapitalOptions
from srm_core.comparison.buckets import meaningful_buckets
from srm_core.comparison.ranks import Ranking
from srm_core.comparison.results import model_names
from srm_core.estimation.variants import Grid
from srm_core.labelled import Axis, Coded, Labelled, Reader, Results, as_dates
from srm_core.main_job import choices, variant_axis
from srm_core.market.universe import Universe
from srm_core.models.built_in import RECOMMENDED
from srm_core.numerics.arrays import Floats, Ints
from srm_core.numerics.totals import total


def buffer_results(
    read: Reader,
    axes: list[Axis],
    known: Floats,
    currency: str | None,
    options: CapitalOptions,
    grid: Grid,
    level: float,
    rank: Ranking,
) -> Results:
    """From `buckets` and `reactive_forecasts`, on the `axes` of days and institutions.

    `known` has the risk-weighted assets and their dates, as from `Dated.known`. Arrays are (days,
    institutions, models), with the recommended model last.
    """
    (rwa, reported), measure = known, options.measure
    case: Axis = {"measure": [measure], "confidence": [level]}
    [[chosen]] = read("buckets", [case, *axes, variant_axis(grid)], ["bucket"])
    [figure] = read("reactive_forecasts", [{"confidence": [level]}, *axes], [measure])
    [advised], _ = meaningful_buckets(figure, len(options.rates), rank)
    ranked = ~np.isnan(chosen[..., 0])
    bucket = np.nan_to_num(np.dstack([chosen, advised]), nan=-1).astype(np.int32)
    rate = np.append(options.rates, np.nan)[bucket]
    ends = {
        "lowest": rate[..., :-1].min(axis=-1),
        "highest": rate[..., :-1].max(axis=-1),
        RECOMMENDED: rate[..., -1],
    }
    by_bank = {
        **{f"{end}_rate": value for end, value in ends.items()},
        **{f"{end}_amount": value * rwa for end, value in ends.items()},
        "rwa": rwa,
        "rwa_date": as_dates(reported),
        "currency": currency,
        "measure": measure,
        "confidence": level,
        "reason": Coded(np.isnan(rwa), [None, "no_rwa"]),
    }
    months = np.array([day.month for day in np.asarray(axes[0]["date"]).tolist()])
    by_model = {
        "bucket": bucket,
        "rate": rate,
        "amount": rate * rwa[..., None],
        "currency": currency,
        "in_review_month": months[:, None, None] == options.review_month,
    }
    models = {"model": [*model_names(choices(grid)), RECOMMENDED]}
    return {
        "buffers": Labelled(axes, by_bank, ranked),
        "buffer_variants": Labelled([*axes, models], by_model, ranked[..., None] & (bucket >= 0)),
    }


def system_buffer_results(
    read: Reader, universe: Universe, rows: Ints, currency: str | None, grid: Grid
) -> Results:
    axes, models = universe.axes(rows), {"model": model_names(choices(grid))}
    banks = read("buffers", axes, ["rwa", "lowest_amount", "highest_amount", "recommended_amount"])
    [amounts] = read("buffer_variants", [models, *axes], ["amount"])
    (rwa, lowest, highest, recommended), by_model = total(banks), total(amounts)
    counted, advised = ~np.isnan(banks[0]), (~np.isnan(banks[-1])).sum(axis=-1)
    values = {
        "lowest_amount": lowest,
        "highest_amount": highest,
        "at_stake": highest - lowest,
        "lowest_total": by_model.min(axis=0),
        "highest_total": by_model.max(axis=0),
        "recommended_amount": np.where(advised > 0, recommended, np.nan),
        "without_recommended": counted.sum(axis=-1) - advised,
        "rwa": rwa,
        "institutions": counted.sum(axis=-1),
        "missing": (universe.listed[rows] & ~counted).sum(axis=-1),
        "currency": currency,
    }
    return {"system_buffers": Labelled(axes[:1], values, counted.any(axis=-1))}
