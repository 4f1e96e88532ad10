"""Every model's forecasts against the next days' returns, a caller's own among them."""

import copy
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, get_type_hints

import narwhals.stable.v2 as nw
import numpy as np

from srm_core.arguments import number
from srm_core.market.dated import Dated
from srm_core.models.protocol import Forecasts, Model
from srm_core.notebook.frames import Frame
from srm_core.notebook.given_frame import GivenFrame, some
from srm_core.notebook.job import Job, Recommendation
from srm_core.notebook.reading import NamedSeries, dates_of, distinct, read, warn
from srm_core.numerics.arrays import Floats, Ints
from srm_core.validation.backtest import Backtest, verdicts
from srm_core.validation.compared import SCORED
from srm_core.validation.dating import dating
from srm_core.validation.evidence import Evidence, EvidenceOptions
from srm_core.validation.faults import DOUBTS, FAULTS, NAME_IS_TAKEN, faults
from srm_core.validation.referee import FIT, Referee
from srm_core.validation.samples import is_built_in

_GIVEN = (*SCORED, "market_var")
_TYPES = {"status": nw.String, "violations": nw.Int32, "lexicographic": nw.String}
_DECISIONS = {"p_value": "calibrated", "confidence_set_p": "in_confidence_set"}

SuppliedModel = dict[tuple[str, float], NamedSeries]
"""A model's forecasts by measure and confidence."""


def score(
    job: Job, rows: Ints, own: object, name: str, confidence: float | None, options: EvidenceOptions
) -> Frame:
    """The table `model_scores`, from the forecasts that are dated on `rows`.

    `own` is the caller's model, or a frame of forecasts, or None.
    """
    is_model = hasattr(type(own), "forecast") or isinstance(own, type)
    models = {} if own is None or is_model else read_models(job, own, name, confidence)
    for taken in filter(is_built_in, [name] if is_model else models):
        raise ValueError(f"forecasts, model {taken!r}: {NAME_IS_TAKEN}.")
    supplied = [_entry(job, name, model) for name, model in models.items()]
    rows = rows[rows < len(job.universe.calendar) - 1]
    found = job.recommendation(rows) if len(rows) else None
    # Without a referee nothing is scored, so the variants need not be simulated.
    if found is None or not (judged := ~np.isnan(found.referee.var).all(axis=0)).any():
        raise ValueError(
            f"No forecast can be scored: a day needs {FIT.min_observations} returns before it, "
            "and one after it. Pass longer prices, or later dates."
        )
    rows, referee = rows[judged], Referee(*(values[:, judged] for values in found.referee))
    found = Recommendation({name: v[:, judged] for name, v in found.figures.items()}, referee)
    added = [model.select(days=rows) for model in supplied]
    if is_model:
        added.append(job.run_class(name, _maker(own), rows, str(job.library.backend)))
    compared = job.compared_models(rows, job.variants(rows), found, *added)
    returns, market = job.universe.returns(job.simulation.returns)
    outcomes = returns[rows + 1], market[rows + 1], referee, found.figures["volatility"]
    scores = list(
        verdicts(Backtest(compared, *outcomes, job.simulation.confidences).scores(), options)
    )
    scored = {(row["model"], row["measure"], row["confidence"]) for row in scores}
    for name, model in models.items():
        for measure, level in model:
            if measure in SCORED and (name, measure, level) not in scored:
                warn(
                    f"forecasts, model {name!r}: its {measure} at {level:g} is not scored. On none "
                    "of its bank-days is there both an outcome and a built-in figure."
                )
    return job.library.records(scores, dict(_schema()))


def _maker(model: Any) -> Callable[[], Model]:
    """Each call gets a new instance of a class, or a copy of an instance, as in a project."""
    return model if isinstance(model, type) else partial(copy.deepcopy, model)


def read_models(
    job: Job, forecasts: object, name: str, confidence: float | None
) -> dict[str, SuppliedModel]:
    """`name` and `confidence` stand in for the columns that the frame lacks."""
    sheet = GivenFrame(forecasts, "forecasts")
    named, levelled = sheet.find("model"), sheet.find("confidence")
    if (levelled is None) == (confidence is None):
        raise sheet.error("give either a column 'confidence', or the argument, such as 0.95")
    dates = dates_of(sheet)
    levels = np.full(len(dates), np.nan if confidence is None else _level(confidence))
    names, owners = sheet.codes(named) if named else ([name], np.zeros(len(dates), np.int64))
    if levelled:
        levels = sheet.numbers(levelled)
    for heading in filter(None, (named, levelled)):
        del sheet.columns[heading]
    asked = [_level(level) for level in np.unique(levels)]
    if unknown := [level for level in asked if level not in job.simulation.confidences]:
        cause = (
            f"forecasts: the confidence {some(unknown)} is not among those of the analysis, "
            f"{some(job.simulation.confidences)}. Add it to SimulationOptions(confidences=...)."
        )
        if unknown == asked:
            raise ValueError(cause)
        warn(cause)
    key, headings = sheet.key(), {measure: sheet.find(measure) for measure in _GIVEN}
    if key is None and not named and not levelled and not any(headings.values()):
        return {name: {("mes", asked[0]): read(sheet, "mes")}}
    if key is None or not any(headings[measure] for measure in SCORED):
        raise sheet.error(f"it needs the column 'institution', and one or more of {some(SCORED)}")
    labels, columns = sheet.codes(key)
    values = {measure: sheet.numbers(heading) for measure, heading in headings.items() if heading}
    models: dict[str, SuppliedModel] = {}
    for owner, model in enumerate(names):
        for level in sorted({*asked} - {*unknown}):
            for measure, column in values.items():
                own = Dated(dates, columns, column).where((owners == owner) & (levels == level))
                found = distinct(NamedSeries(f"forecasts, {measure} of {model!r}", labels, own))
                if len(found.values.value):
                    models.setdefault(model, {})[measure, level] = found
    return models


def _level(value: object) -> float:
    return number(value, "forecasts: confidence", lambda x: 0.5 < x < 1, "a level such as 0.95")


def _entry(job: Job, name: str, model: SuppliedModel) -> Forecasts:
    """A guest on every trading day. Mistakes that would void its verdict are refused."""
    universe, levels, place = job.universe, job.simulation.confidences, f"forecasts, model {name!r}"
    calendar, names, first = universe.calendar, universe.names, next(iter(model.values()))
    if not first.labels.keys() & {*names}:
        raise ValueError(first._replace(argument=place).mismatch(names))
    if strangers := sorted(first.labels.keys() - {*names}):
        warn(f"{place}: prices has no {some(strangers)}, whose forecasts are not scored.")
    shape = (len(levels), len(calendar), len(names))
    values: dict[str, Floats] = {measure: np.full(shape, np.nan) for measure, _ in model}
    for (measure, level), given in model.items():
        own = given.among(names)
        own = own.where(np.isin(own.date, calendar))
        values[measure][levels.index(level)] = own.panel(calendar, len(names))
    dates = np.concatenate([given.values.date for given in model.values()])
    if len(closed := np.setdiff1d(dates, calendar)):
        warn(f"{place}: {some(closed)} is no trading day, so its forecasts are not scored.")

    owners = np.broadcast_to(np.arange(len(names)), shape).ravel()
    fault = "; and ".join(faults({m: v.ravel() for m, v in values.items()}, owners, names))
    market_var = values.pop("market_var", None)
    panels = (panel for measure in values.values() for panel in measure)
    fullest = max(panels, key=lambda panel: np.count_nonzero(~np.isnan(panel)), default=None)
    if fullest is None:
        raise ValueError(f"{place}: it has none of {some(SCORED)}.")
    timing = dating(fullest, universe.returns()[0])
    if fault or timing in FAULTS:
        raise ValueError(f"{place}: {fault or FAULTS[timing]}.")
    if timing in DOUBTS:
        warn(f"{place}: {DOUBTS[timing]}")
    return Forecasts(
        name, values, None if market_var is None else np.fmin.reduce(market_var, axis=-1)
    )


def _schema() -> Iterator[tuple[str, object]]:
    yield from {"model": nw.String, "measure": nw.String, "confidence": nw.Float64}.items()
    yield "sample", nw.String
    for name, kind in get_type_hints(Evidence).items():
        yield name, _TYPES.get(name, nw.Int32 if kind is int else nw.Float64)
        if name in _DECISIONS:
            yield _DECISIONS[name], nw.Boolean
