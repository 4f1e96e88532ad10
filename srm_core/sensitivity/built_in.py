"""The built-in scenarios, after Pasieczna-Dixit and Starkowski."""

from typing import Any, NamedTuple

Overrides = dict[str, dict[str, Any]]
"""Values by section and key."""


class BuiltInScenario(NamedTuple):
    name: str
    source: str
    description: str
    settings: Overrides
    baseline: Overrides = {}  # noqa: RUF012 (It is never changed.)


_STUDENT = {"model": {"distribution": "student_t"}}
_EXACT, _SIMULATED = {"model": {"method": "exact"}}, {"model": {"method": "simulation"}}

BUILT_IN = (
    *(
        BuiltInScenario(
            name=f"remove_{percent}_percent",
            source="dataset",
            description=f"{percent}% of prices removed at random",
            settings={"prices": {"remove": percent / 100}},
        )
        for percent in (5, 10)
    ),
    BuiltInScenario(
        name="external_index",
        source="dataset",
        description="The external index in place of the self-built one",
        settings={"index": {"source": "external"}},
        baseline={"index": {"source": "own"}},
    ),
    BuiltInScenario(
        name="survivors_only",
        source="dataset",
        description="An index of survivors only",
        settings={"prices": {"survivors_only": True}},
        baseline={"index": {"source": "own"}},
    ),
    *(
        BuiltInScenario(
            name=f"{direction}_fill",
            source="processing",
            description=f"Missing prices {direction}-filled, not dropped",
            settings={"prices": {"gaps": f"{direction}_fill"}},
        )
        for direction in ("forward", "back")
    ),
    BuiltInScenario(
        name="simple_returns",
        source="construction",
        description="Simple returns in place of log returns",
        settings={"estimation": {"returns": "simple"}},
        baseline={"estimation": {"returns": "log"}},
    ),
    *(
        BuiltInScenario(
            name=f"epsilon_{epsilon}",
            source="construction",
            description=f"Simulated with ε = {epsilon}, against exact",
            settings={"simulation": {"epsilon": epsilon}, **_SIMULATED},
            baseline=_EXACT,
        )
        for epsilon in (0.0025, 0.005, 0.01)
    ),
    *(
        BuiltInScenario(
            name=f"nu_floor_{floor}",
            source="implementation",
            description=f"Student's t with a ν floor of {floor}",
            settings={"estimation": {"nu_min": floor}},
            baseline=_STUDENT,
        )
        for floor in (2.5, 5, 10)
    ),
    BuiltInScenario(
        name="nu_floor_infinity",
        source="implementation",
        description="The normal in place of Student's t (ν = ∞)",
        settings={"model": {"distribution": "normal"}},
        baseline=_STUDENT,
    ),
    *(
        BuiltInScenario(
            name=f"draws_{draws}",
            source="implementation",
            description=f"{draws:,} draws, against exact",
            settings={"simulation": {"draws": draws}, **_SIMULATED},
            baseline=_EXACT,
        )
        for draws in (5_000, 10_000, 20_000, 40_000, 80_000)
    ),
    BuiltInScenario(
        name="drift",
        source="construction",
        description="The mean return added to the draws",
        settings={"simulation": {"drift": True}},
        baseline={"simulation": {"drift": False}},
    ),
)
