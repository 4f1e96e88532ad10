"""From a scenario's overrides to the two complete sets of settings that it compares."""

import json
from typing import get_type_hints

import numpy as np
from pydantic import ValidationError

from assets.engine.step import Rows, whole_asset
from assets.engine.work import Work
from assets.options import options_from
from assets.project import Project
from assets.settings import Settings
from assets.settings.method import EstimationSettings, IndexSettings, SimulationSettings
from assets.studies.sensitivity.settings import (
    ModelSettings,
    PriceSettings,
    Scenario,
    SensitivitySettings,
)
from srm_core.sensitivity.built_in import BUILT_IN, Overrides
from srm_core.sensitivity.scenarios import ComparedVariant, Comparison, PriceChanges, Quotes, Side
from warehouse.errors import UserError
from warehouse.frames import table_rows
from warehouse.options import Section
from warehouse.studies.sensitivity.tables import SCENARIOS

SETTINGS = [
    "index",
    "estimation",
    "simulation",
    *(f"sensitivity.{key}" for key in ("model", "built_in", "scenarios")),
]


class Setup(Section):
    """All that decides one side of a comparison. These are the sections a scenario can change."""

    prices: PriceSettings
    index: IndexSettings
    estimation: EstimationSettings
    simulation: SimulationSettings
    model: ModelSettings

    def build(self) -> Side:
        return Side(
            options_from(self.prices, PriceChanges),
            self.index.build(),
            self.estimation.build(),
            self.simulation.build(self.estimation.returns),
            options_from(self.model, ComparedVariant),
        )


def quotes_of(source: Project | Work) -> Quotes:
    return Quotes(source.calendar.to_numpy(), source.institutions.to_list(), source.market)


def comparisons(settings: Settings) -> list[tuple[Scenario, Comparison | str]]:
    """Every scenario, with its comparison or the reason why the project's settings rule it out.

    One of the project's own takes the place of a built-in one of the same name.
    """
    study = settings.of(SensitivitySettings)
    built_in = [Scenario(**given._asdict()) for given in BUILT_IN] if study.built_in else []
    chosen = {scenario.name: scenario for scenario in (*built_in, *study.scenarios)}
    found: list[tuple[Scenario, Comparison | str]] = []
    for scenario in chosen.values():
        try:
            baseline = _setup(settings, scenario.baseline)
            changed = _setup(settings, scenario.baseline, scenario.settings)
            found.append((scenario, Comparison(scenario.name, baseline, changed, scenario.span)))
        except ValueError as error:
            if scenario in study.scenarios:
                raise UserError(f'srm.toml, scenario "{scenario.name}": {error}.') from None
            found.append((scenario, str(error)))
    return found


def refuse_bad_scenarios(project: Project) -> None:
    for scenario, found in comparisons(project.settings):
        sides = (found.baseline, found.changed) if isinstance(found, Comparison) else ()
        needs_caps = any(side.index.weights == "market_cap" for side in sides)
        if (
            needs_caps
            and project.settings.index.weights == "equal"
            and np.isnan(project.market.shares).all()
        ):
            raise UserError(
                f'srm.toml, scenario "{scenario.name}": it weights by market cap, and there are no '
                "share counts or market caps."
            )


@whole_asset(
    SCENARIOS, inputs=["index"], settings=SETTINGS, version=3, skip_reason=refuse_bad_scenarios
)
def scenarios(work: Work) -> Rows:
    rows = []
    for position, (scenario, found) in enumerate(comparisons(work.settings), start=1):
        skipped = found if isinstance(found, str) else None
        if isinstance(found, Comparison) and found.external:
            skipped = None if len(work.inputs.frames["index"]) else "there is no data/index"
        rows.append(
            scenario.model_dump(include={"source", "description", "start", "end"})
            | {
                "scenario": scenario.name,
                "position": position,
                "settings": json.dumps(scenario.settings),
                "baseline": json.dumps(scenario.baseline),
                "looks_ahead": isinstance(found, Comparison) and found.looks_ahead,
                "skipped": skipped,
            }
        )
    return table_rows(SCENARIOS, rows)


def _setup(settings: Settings, *layers: Overrides) -> Side:
    sections: Overrides = {
        "prices": {},
        "index": dict(settings.index),
        "estimation": dict(settings.estimation),
        "simulation": dict(settings.simulation),
        "model": dict(settings.of(SensitivitySettings).model),
    }
    for name, values in (item for layer in layers for item in layer.items()):
        if name not in sections:
            raise ValueError(f"a scenario can change {', '.join(sections)}, but not {name}")
        known = get_type_hints(Setup)[name].model_fields
        if unknown := [key for key in values if key not in known]:
            raise ValueError(f"{name} has no setting {unknown[0]}. It has {', '.join(known)}")
        if name == "simulation" and "confidences" in values:
            raise ValueError("both sides are compared at the project's simulation.confidences")
        sections[name] |= values
    try:
        return Setup.model_validate(sections).build()
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        raise ValueError(f"{'.'.join(map(str, first['loc']))}: {cause}") from None
