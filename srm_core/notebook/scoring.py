"""Every model's forecasts against the next days' returns, a caller's own among them."""

import copy
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, get_type_hints

import narwhals.stable.v2 as nw
import numpy as np

from srm_core.arguments import number
from srm_core.market.dated import Dated
from srm_core.models.protocol import Model
from srm_core.notebook.frames import Frame
from srm_core.notebook.given_frame import GivenFrame, some
from srm_core.notebook.job import Job, Recommendation
from srm_core.notebook.reading import NamedSeries, dates_of, distinct, read, warn
from srm_core.numerics.arrays import Ints
from srm_core.validation.backtest import Backtest, verdicts
from srm_core.validation.compared import SCORED
from srm_core.validation.evidence import Evidence, EvidenceOptions
from srm_core.validation.referee import FIT, Referee
from srm_core.validation.samples import is_built_in
from srm_core.validation.supplied import COLUMNS, NAME_IS_TAKEN, RefusedForecasts, SuppliedModel

_TYPES = {"status": nw.String, "violations": nw.Int32, "lexicographic": nw.String}
_DECISIONS = {"p_value": "calibrated", "confidence_set_p": "in_confidence_set"}


class OwnModel(NamedTuple):
    """What the caller passes to `score`."""

    given: Any
    """A model's class or instance, a frame of forecasts, or None."""
    name: str
    confidence: float | None
    frames: str


def score(job: Job, rows: Ints, own: OwnModel, options: EvidenceOptions) -> Frame:
    """The table `model_scores`, from the forecasts that are dated on `rows`."""
    given, name, confidence, frames = own
    is_class = is_model(given)
    supplied = [] if given is None or is_class else _read_models(job, given, name, confidence)
    for own_name in [name] if is_class else [model.name for model in supplied]:
        if is_built_in(own_name):
            raise ValueError(f"forecasts, model {own_name!r}: {NAME_IS_TAKEN}.")
    for model in supplied:
        _examine(model, job)
    universe, levels = job.universe, job.simulation.confidences
    rows = rows[rows < len(universe.calendar) - 1]
    found = job.recommendation(rows) if len(rows) else None
    # Without a referee nothing is scored, so the variants need not be simulated.
    if found is None or not (judged := ~np.isnan(found.referee.var).all(axis=0)).any():
        raise ValueError(
            f"No forecast can be scored: a day needs {FIT.min_observations} returns before it, "
            "and one after it. Pass longer prices, or later dates."
        )
    rows, referee = rows[judged], Referee(*(values[:, judged] for values in found.referee))
    found = Recommendation({name: v[:, judged] for name, v in found.figures.items()}, referee)
    added = [model.forecasts(universe, levels).select(days=rows) for model in supplied]
    if is_class:
        added.append(job.run_class(name, maker(given), rows, frames))
        if added[-1].lrmes is not None and not added[-1].values:
            warn(f"The model {name!r} gives only lrmes, which `crash_scores` tests.")
    compared = job.compared_models(rows, job.variants(rows), found, *added)
    returns, market = universe.returns(job.simulation.returns)
    outcomes = returns[rows + 1], market[rows + 1], referee, found.figures["volatility"]
    scores = list(verdicts(Backtest(compared, *outcomes, levels).scores(), options))
    scored = {(row["model"], row["measure"], row["confidence"]) for row in scores}
    for model in supplied:
        for note in model.unscored(universe, levels, scored):
            warn(f"forecasts, model {model.name!r}: {note}")
    return job.library.records(scores, dict(_schema()))


def is_model(given: object) -> bool:
    """Whether it is a model's class or instance, and not a frame of forecasts."""
    return isinstance(given, type) or hasattr(type(given), "forecast")


def maker(model: Any) -> Callable[[], Model]:
    """Each call gets a new instance of a class, or a copy of an instance, as in a project."""
    return model if isinstance(model, type) else partial(copy.deepcopy, model)


def _read_models(
    job: Job, forecasts: object, name: str, confidence: float | None
) -> list[SuppliedModel]:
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
    key, headings = sheet.key(), {measure: sheet.find(measure) for measure in COLUMNS}
    if key is None and not named and not levelled and not any(headings.values()):
        return [_supplied(job, name, {("mes", asked[0]): read(sheet, "mes")})]
    if key is None or not any(headings[measure] for measure in SCORED):
        raise sheet.error(f"it needs the column 'institution', and one or more of {some(SCORED)}")
    labels, columns = sheet.codes(key)
    values = {measure: sheet.numbers(heading) for measure, heading in headings.items() if heading}
    models: dict[str, dict[tuple[str, float], NamedSeries]] = {}
    for owner, model in enumerate(names):
        for level in sorted({*asked} - {*unknown}):
            for measure, column in values.items():
                own = Dated(dates, columns, column).where((owners == owner) & (levels == level))
                found = distinct(NamedSeries(f"forecasts, {measure} of {model!r}", labels, own))
                if len(found.values.value):
                    models.setdefault(model, {})[measure, level] = found
    return [_supplied(job, model, series) for model, series in models.items()]


def _level(value: object) -> float:
    return number(value, "forecasts: confidence", lambda x: 0.5 < x < 1, "a level such as 0.95")


def _supplied(job: Job, name: str, series: dict[tuple[str, float], NamedSeries]) -> SuppliedModel:
    """From a model's series by measure and confidence, with a row for each figure."""
    place, first = f"forecasts, model {name!r}", next(iter(series.values()))
    if not first.labels.keys() & {*job.universe.names}:
        raise ValueError(first._replace(argument=place).mismatch(job.universe.names))
    if not any(measure in SCORED for measure, _ in series):
        raise ValueError(f"{place}: it has none of {some(SCORED)}.")
    dates, institutions, values = map(
        np.concatenate, zip(*(s.values for s in series.values()), strict=True)
    )
    sizes = [len(own.values.value) for own in series.values()]
    measures, levels = (np.repeat(labels, sizes) for labels in zip(*series, strict=True))
    columns = {column: np.where(measures == column, values, np.nan) for column in COLUMNS}
    return SuppliedModel(name, dates, institutions, list(first.labels), levels, columns)


def _examine(model: SuppliedModel, job: Job) -> None:
    try:
        doubt = model.examine(job.universe)
    except RefusedForecasts as fault:
        raise ValueError(f"forecasts, model {model.name!r}: {fault}.") from None
    if doubt:
        warn(f"forecasts, model {model.name!r}: {doubt}")


def _schema() -> Iterator[tuple[str, object]]:
    yield from {"model": nw.String, "measure": nw.String, "confidence": nw.Float64}.items()
    yield "sample", nw.String
    for name, kind in get_type_hints(Evidence).items():
        yield name, _TYPES.get(name, nw.Int32 if kind is int else nw.Float64)
        if name in _DECISIONS:
            yield _DECISIONS[name], nw.Boolean
