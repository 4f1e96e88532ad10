"""Episodes, and whether the rankings on their eves foresaw the losses."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from assets.engine.days import Days
from assets.engine.step import Rows, Step, whole_asset
from assets.engine.work import Work
from assets.market import universe
from assets.project import Project
from assets.registry import all_steps, steps_of
from assets.studies.dynamic.liabilities import (
    LIABILITY_INPUTS,
    LIABILITY_SETTINGS,
    published_liabilities,
)
from assets.studies.validation.models import read_models
from assets.studies.validation.reactive import keys
from assets.studies.validation.scores import daily_scores
from assets.studies.validation.settings import ValidationSettings
from srm_core.estimation.windows import rolling_moments
from srm_core.models.built_in import FHS, RECOMMENDED
from srm_core.numerics.arrays import Floats
from srm_core.status import Status
from srm_core.validation.foresight import FEWEST_INSTITUTIONS, deepest_drawdowns, rank_correlation
from warehouse.frames import table_rows, to_arrays
from warehouse.studies.validation import tables
from warehouse.tables.market import CONSTITUENTS

_MEASURES = ("mes", "covar", "delta_covar")
_NAIVE, _MONTH, _YEAR = "naive", 32, 250
Rankings = dict[tuple[str, str], Floats]
"""By measure and model, (eves, institutions) of a value that is larger for the riskier."""


def _ranking_assets(project: Project) -> Iterator[Step]:
    """Those that declare `ranks`, in the project's studies, unless they know what followed."""
    for step in steps_of(project.settings.studies):
        if step.ranks and not any(s.looks_ahead(project) for s in step.lineage):
            yield step


@whole_asset(
    tables.FORESIGHT,
    also=[tables.VALIDATION_EPISODES],
    deps=[daily_scores],
    find_optional=_ranking_assets,
    inputs=["episodes", *LIABILITY_INPUTS],
    settings=[*keys("drawdowns", "drawdown_days", "min_drawdown", "interval"), *LIABILITY_SETTINGS],
)
def foresight(work: Work) -> Rows:
    level = np.nancumsum(universe(work).market_returns)
    episodes = _named_episodes(work) or _drawdowns(work, level)
    spans = [
        (name, work.calendar[eve], work.calendar[last], float(np.expm1(level[last] - level[eve])))
        for name, (eve, last) in episodes.items()
    ]
    return {
        tables.VALIDATION_EPISODES: table_rows(tables.VALIDATION_EPISODES, spans),
        tables.FORESIGHT: table_rows(tables.FORESIGHT, _correlations(work, episodes)),
    }


def _named_episodes(work: Work) -> dict[str, tuple[int, int]]:
    """The rows of each one's eve and last day."""
    days = work.calendar
    spans = {
        name: (max(days.search_sorted(start) - 1, 0), days.search_sorted(end, "right") - 1)
        for name, start, end in work.inputs.frames["episodes"].select("name", "start", "end").rows()
    }
    return {name: (eve, last) for name, (eve, last) in spans.items() if last > eve}


def _drawdowns(work: Work, level: Floats) -> dict[str, tuple[int, int]]:
    own, days = work.settings.of(ValidationSettings), work.calendar
    judged = days.is_in(work.read(tables.REFEREE, columns=["date"])["date"].implode()).to_numpy()
    falls = deepest_drawdowns(level, judged, own.drawdowns, own.drawdown_days, own.min_drawdown)
    return {f"Fall of {days[peak]} to {days[low]}": (peak, low) for peak, low in falls}


def _correlations(work: Work, episodes: dict[str, tuple[int, int]]) -> Iterator[tuple[Any, ...]]:
    if not episodes:
        return
    rows = np.unique([eve for eve, _ in episodes.values()])
    eves = Days(work.calendar[rows], rows)
    rankings = _forecasts(eves, work) | _declared(eves, work) | _naive(eves, work)
    returns = universe(work).log_returns
    for name, (eve, last) in episodes.items():
        d, after = np.searchsorted(rows, eve), returns[eve + 1 : last + 1]
        ranked = ~np.isnan(rankings["mes", RECOMMENDED][d]) & ~np.isnan(after).all(axis=0)
        loss = np.where(ranked, -np.nansum(after, axis=0), np.nan)
        for (measure, model), risk in rankings.items():
            found = rank_correlation(risk[d], loss, work.settings.of(ValidationSettings).interval)
            if found.institutions or (measure, model) == ("mes", RECOMMENDED):
                status = Status.TIED if np.isnan(found.correlation) else Status.OK
                if found.institutions < FEWEST_INSTITUTIONS:
                    status = Status.FEW_INSTITUTIONS
                is_naive = model == _NAIVE and measure not in _MEASURES
                yield name, measure, model, is_naive, *found, status.name.lower()


def _forecasts(eves: Days, work: Work) -> Rankings:
    models = read_models(eves, work, _MEASURES, variants=False)()
    lowest = np.argmin(work.settings.simulation.confidences)
    return {
        (measure, model.name): -values[lowest]
        for model in models.all
        for measure, values in model.values.items()
        # The other figures of `fhs` are the recommended ones.
        if measure in _MEASURES and (model.name != FHS or measure == "mes")
    }


def _declared(eves: Days, work: Work) -> Rankings:
    """Each ranking's last figures up to the eve, since some have month ends alone."""
    rows = np.unique(np.maximum(eves.rows[:, None] - np.arange(_MONTH), 0))
    recent, found = Days(work.calendar[rows], rows), Rankings()
    for ranked in (r for step in all_steps() if step in work.upstream for r in step.ranks):
        figures = work.read(ranked.table, recent).select(
            "institution", latest="date", risk=ranked.column, of=ranked.measure, by=ranked.model
        )
        parts = figures.drop_nulls(["of", "by"]).partition_by("of", "by", as_dict=True)
        for (measure, model), part in parts.items():
            dates = part.select("latest").unique().sort("latest")
            served = eves.dates.to_frame().join_asof(
                dates, left_on="date", right_on="latest", tolerance="35d"
            )
            known, cells = served.join(part, on="latest"), [eves.dates, work.institutions]
            found[str(measure), str(model)] = to_arrays(known, cells, ["risk"])[0]
    return found


def _naive(eves: Days, work: Work) -> Rankings:
    returns, cells = universe(work).log_returns, [eves.dates, work.institutions]
    years = (returns[max(eve + 1 - _YEAR, 0) : eve + 1] for eve in eves.rows)
    [size] = work.arrays(CONSTITUENTS, eves, cells, ["market_cap"])
    return {
        ("volatility", _NAIVE): np.array([rolling_moments(year).volatility for year in years]),
        ("beta", _NAIVE): work.arrays(tables.REACTIVE_FORECASTS, eves, cells, ["beta"])[0],
        ("size", _NAIVE): size,
        ("leverage", _NAIVE): 1 + published_liabilities(eves, work)[0] / size,
    }
