"""The bubble case: each asset of `data/prices` with `data/index`."""

from dataclasses import replace
from datetime import timedelta
from functools import partial
from itertools import product
from math import isnan

import polars as pl

from assets.engine.step import Rows, whole_asset
from assets.engine.work import Work
from assets.project import Project
from assets.studies.challengers.rows import (
    SETTINGS,
    Row,
    bootstrap_plan,
    deviation_frames,
    frame,
    outcome,
)
from assets.studies.challengers.settings import BubbleSettings, ChallengersSettings
from srm_core.challengers.bootstrap import FitError, Plan
from srm_core.challengers.bubbles import ALONE, ASSET, INDEX, JOINT, Bubbles, bubbles
from srm_core.challengers.calendars import Aligned, align
from warehouse.errors import UserError
from warehouse.intake.inputs import name_some
from warehouse.studies.challengers.tables import BUBBLE_DEVIATIONS, BUBBLE_FITS

_SECTION = "challengers.bubbles"
_SERIES = {"asset": ASSET, "index": INDEX}
# With more assets than this, the workers share out the assets rather than each one's resamples.
_FEW_ASSETS = 4


def _skip_without_bubbles(project: Project) -> str | None:
    settings, inputs = project.settings.of(ChallengersSettings).bubbles, project.inputs
    if not settings.enabled:
        return f"[{_SECTION}] is not enabled."
    if inputs.frames["index"].is_empty() or not len(project.calendar):
        return "Bubble tests need data/prices and data/index."
    known = project.institutions.to_list()
    if unknown := [name for name in settings.assets if name not in known]:
        raise UserError(
            f"{inputs.source('prices')} has no prices for {unknown[0]!r}, which {_SECTION}.assets "
            f"names. It has {name_some([repr(name) for name in known], most=20)}."
        )
    return None


@whole_asset(
    BUBBLE_FITS,
    also=BUBBLE_DEVIATIONS,
    inputs=["prices", "index"],
    settings=[*SETTINGS, _SECTION],
    skip_reason=_skip_without_bubbles,
    version=2,
)
def bubble_fits(work: Work) -> Rows:
    settings = work.settings.of(ChallengersSettings).bubbles
    pairs = [(name, _pair(work, name)) for name in sorted({*settings.assets} or work.institutions)]
    if len(pairs) > _FEW_ASSETS:
        serial = replace(bootstrap_plan(work, ""), mapper=map)
        results = list(work.map(partial(_fit, settings, serial), pairs, BUBBLE_FITS.name))
    else:
        plans = [bootstrap_plan(work, f"{BUBBLE_FITS.name}: {name}") for name, _ in pairs]
        results = list(map(partial(_fit, settings), plans, pairs))

    fits, comparisons = [], []
    for (name, pair), result in zip(pairs, results, strict=True):
        dates = pair.dates.tolist()
        sample = {"observations": pair.elapsed.shape[1], "confidence": settings.confidence}
        sample |= {"first_date": dates[0], "last_date": dates[-1]} if dates else {}
        for model, (label, series) in product((ALONE, JOINT), _SERIES.items()):
            key = {"institution": name, "model": model, "series": label}
            fits.append(key | sample | _figures(result, model, series, settings))
        if isinstance(result, Bubbles):
            comparisons += [
                ({"institution": name, "series": label}, result.value_at_risk(series))
                for label, series in _SERIES.items()
            ]
    deviations = deviation_frames(BUBBLE_DEVIATIONS, comparisons)
    return {BUBBLE_FITS: frame(BUBBLE_FITS, fits)} | deviations


def _pair(work: Work, name: str) -> Aligned:
    settings, frames = work.settings.of(ChallengersSettings).bubbles, work.inputs.frames
    within = pl.col("date").is_between(settings.start, settings.end)
    own = frames["prices"].filter(institution=name)
    own = own.with_columns(pl.col("date") + timedelta(settings.shift_days)).filter(within)
    index = frames["index"].filter(within)
    return align(
        *(s.to_numpy() for s in (own["date"], own["price"], index["date"], index["level"]))
    )


def _fit(settings: BubbleSettings, plan: Plan, named: tuple[str, Aligned]) -> Bubbles | FitError:
    name, pair = named
    try:
        return bubbles(pair, plan, name, settings.confidence, settings.block_days)
    except FitError as failure:
        return failure


def _figures(result: Bubbles | FitError, model: str, series: int, settings: BubbleSettings) -> Row:
    if isinstance(result, FitError):
        return outcome(result)
    process, test = result.estimates[model].processes[series], result.test(model, series)
    return outcome(result.refits[model]) | {
        "mu": process.mu,
        "sigma": process.sigma,
        "gamma": process.gamma,
        "gamma_standard_error": test.standard_error,
        "rho": result.estimates[model].rho,
        "p_value": test.p_value,
        "bubble": None if isnan(test.p_value) else test.p_value <= settings.significance,
        "volatility": process.volatility,
        "var": process.value_at_risk(settings.confidence),
    }
