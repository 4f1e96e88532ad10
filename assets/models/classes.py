"""The asset that runs the models that are classes: those of `[[models]]`, and the built-in ones."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from pathlib import Path

import numpy as np
import polars as pl

from assets.engine.days import Days
from assets.engine.fingerprints import Fingerprints
from assets.engine.step import Rows, daily_asset
from assets.engine.work import Work
from assets.market import market_index, prices, universe
from assets.models.process import ModelProcess
from assets.models.source import code_roots, source_digest
from assets.project import Project
from srm_core.labelled import Axis, Labelled
from srm_core.models.built_in import built_in_classes
from srm_core.models.calling import CodeLine, DayResult, MarketHistory, Question, ask, gather
from srm_core.models.protocol import MEASURES, Forecasts
from srm_core.numerics.arrays import Bools
from srm_core.rows import to_rows
from srm_core.validation.samples import SHARED
from warehouse.errors import UserError
from warehouse.models import registry
from warehouse.tables.models import CLASS_CALLS, CLASS_FORECASTS


@dataclass(frozen=True, kw_only=True)
class _ModelClass:
    name: str
    ask: Callable[[Question], DayResult]
    stamps: pl.DataFrame
    """Each day's fingerprint, as the asset would have it with this model alone."""
    built_in: bool
    frames: str = "pandas"
    code_roots: Sequence[Path] = ()


def model_versions(project: Project) -> dict[str, str]:
    """For each class, a hash of all that defines it. No user's code is run to find it."""
    return project.once(_versions)


def is_reserved(name: str) -> bool:
    """Whether a built-in model has this name, or it is that of the sample that they share."""
    return name in (*built_in_classes(), SHARED) or any(m.reserves(name) for m in registry())


def _versions(project: Project) -> dict[str, str]:
    texts = {name: repr(model.version) for name, model in built_in_classes().items()}
    for model in project.settings.models:
        options = sorted(model.options.items())
        declared = [model.object, model.frames, model.time_limit, options]
        texts[model.name] = repr([*declared, source_digest(model, project.layout.models)])
    return {name: hashlib.sha256(texts[name].encode()).hexdigest()[:16] for name in sorted(texts)}


def _refuse_taken_names(project: Project) -> None:
    names = [model.name for model in project.settings.models]
    for name in names:
        if is_reserved(name):
            owner = "a built-in model"
        elif names.count(name) > 1:
            owner = "another entry of [[models]]"
        elif name in project.inputs.frames["forecasts"]["model"]:
            owner = f"a model in {project.inputs.source('forecasts')}"
        else:
            continue
        raise UserError(f'srm.toml, [[models]] name = "{name}": {owner} has it. Choose another.')


def _days_with_a_past(project: Project) -> Bools:
    """All but the first, which has no return. Without a class there are none."""
    return (np.arange(len(project.calendar)) > 0) & bool(model_versions(project))


@daily_asset(
    CLASS_FORECASTS,
    also=[CLASS_CALLS],
    history=[prices, market_index],
    settings=["estimation.returns", "simulation.confidences", "simulation.seed"],
    classes=model_versions,
    skip_reason=_refuse_taken_names,
    days=_days_with_a_past,
    chunk=128,
)
def class_forecasts(days: Days, work: Work) -> Rows:
    """A model is called only on the days on which its own fingerprint has changed."""
    old_forecasts, old_calls = (work.read_own(t, days) for t in (CLASS_FORECASTS, CLASS_CALLS))
    forecasts, calls = [], []
    for model in work.once(_model_classes):
        own_calls = old_calls.filter(model=model.name)
        kept = own_calls.join(model.stamps, ["date", "fingerprint"], "semi")
        forecasts.append(old_forecasts.join(kept, ["date", "model"], "semi"))
        calls.append(kept)
        is_due = ~days.dates.is_in(kept["date"].implode())
        if is_due.any():
            due = Days(days.dates.filter(is_due), days.rows[is_due.to_numpy()])
            figures, outcomes = _run(model, due, work)
            forecasts.append(figures)
            calls.append(outcomes.join(model.stamps, "date"))
    return {CLASS_FORECASTS: _stacked(forecasts), CLASS_CALLS: _stacked(calls)}


def _model_classes(work: Work) -> list[_ModelClass]:
    """Kept with `work` and not for the run, so that the processes end when the asset is done."""
    project = work.project
    fingerprints, versions = Fingerprints(project), model_versions(project)

    def stamps(name: str) -> pl.DataFrame:
        alone = replace(class_forecasts, classes=lambda _: {name: versions[name]})
        return fingerprints.stamps(alone)

    built_in = [
        _ModelClass(name=name, ask=partial(ask, model), stamps=stamps(name), built_in=True)
        for name, model in built_in_classes().items()
    ]
    return built_in + [
        _ModelClass(
            name=own.name,
            ask=ModelProcess(own, project.layout),
            stamps=stamps(own.name),
            built_in=False,
            frames=own.frames,
            code_roots=code_roots(own, project.layout.models.resolve()),
        )
        for own in project.settings.models
    ]


def _history(work: Work) -> MarketHistory:
    return MarketHistory.of(universe(work), work.settings.estimation.returns)


def _run(model: _ModelClass, days: Days, work: Work) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The model's rows of `class_forecasts`, and those of `class_calls` less the fingerprint."""
    history, levels = work.once(_history), work.settings.simulation.confidences
    seed = work.settings.simulation.seed
    results = [model.ask(Question(history.until(r), levels, model.frames, seed)) for r in days.rows]
    found = gather(model.name, results, universe(work), days.rows, len(levels))
    figures = _figure_rows(found, [{"confidence": levels}, *universe(work).axes(days.rows)])
    outcomes = pl.DataFrame(
        [
            (r.status.value, r.reason, _own_line(r.stack, model.code_roots), r.version)
            for r in results
        ],
        dict.fromkeys(["status", "reason", "code", "version"], pl.String),
        orient="row",
    )
    name = pl.lit(model.name)
    return (
        figures.with_columns(model=name, built_in=model.built_in),
        outcomes.with_columns(days.dates, model=name),
    )


def _figure_rows(found: Forecasts, axes: list[Axis]) -> pl.DataFrame:
    given = {**found.values, "lrmes": found.lrmes}
    values = {m: np.asarray(np.nan if given.get(m) is None else given[m]) for m in MEASURES}
    has_any = reduce(np.logical_or, (~np.isnan(panel) for panel in values.values()))
    rows: pl.DataFrame = to_rows(Labelled(axes, values, has_any))
    return rows


def _own_line(stack: Sequence[CodeLine], roots: Sequence[Path]) -> str | None:
    """The innermost line that is the user's, and not a library's."""
    for line in stack:
        for root in roots:
            if Path(line.file).is_relative_to(root):
                return line.quoted(Path(line.file).relative_to(root.parent).as_posix())
    return None


def _stacked(frames: list[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(frames, how="diagonal_relaxed")
