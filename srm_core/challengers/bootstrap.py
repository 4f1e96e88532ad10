"""Refit rival models on the same resamples of whole clusters."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from srm_core.numerics.arrays import Floats, Ints
from srm_core.numerics.seeds import generator
from srm_core.status import Status

# Enough refits to outweigh the cost of a task, and few enough for steady progress.
_BATCH = 25


class FitError(Exception):
    """A model cannot be fitted. `reason` names its `Status`; the message explains it to a user."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(status, message)
        self.reason, self.message = status.name.lower(), message

    def __str__(self) -> str:
        return self.message


class Refittable(Protocol):
    """A model fitted to the whole sample."""

    @property
    def measures(self) -> Floats:
        """The figures of interest, such as an AIC or a VaR."""

    def refit(self, counts: Floats) -> Floats:
        """The same figures with each row taken `counts` times. May raise `FitError`."""


Batch = dict[str, list[Floats | str]]
"""For each model, each replicate's measures or the reason why its fit failed."""
Mapper = Callable[[Callable[[range], Batch], list[range]], Iterable[Batch]]


@dataclass(frozen=True)
class Plan:
    """How to run a bootstrap. The results depend on `replicates` and `seed` alone."""

    replicates: int = 1000
    seed: int = 0
    mapper: Mapper = map
    """Runs the batches in order, like `map`. An executor's is parallel; it may show progress."""


@dataclass(frozen=True)
class Refits:
    """One model's measures on the whole sample, and on each resample."""

    observed: Floats
    values: Floats
    """(replicates, measures); a row is NaN where the fit failed."""
    failures: dict[str, int]
    """How many fits failed, by reason."""


def bootstrap(
    models: Mapping[str, Refittable], clusters: Ints, plan: Plan, label: str
) -> dict[str, Refits]:
    """Draw clusters with replacement, and refit every model on each resample.

    `clusters` numbers each row's cluster. `label` names the random stream. The models share each
    resample, so the difference between two of them is a paired one.
    """
    codes = np.unique(clusters, return_inverse=True)[1]
    task = partial(_run_batch, dict(models), codes, plan.seed, label)
    everything = range(plan.replicates)
    batches = [everything[start : start + _BATCH] for start in everything[::_BATCH]]
    outcomes: Batch = {name: [] for name in models}
    for results in plan.mapper(task, batches):
        for name in models:
            outcomes[name] += results[name]
    return {name: _collect(model.measures, outcomes[name]) for name, model in models.items()}


def _run_batch(
    models: dict[str, Refittable], codes: Ints, seed: int, label: str, batch: range
) -> Batch:
    size = int(codes.max()) + 1
    results: Batch = {name: [] for name in models}
    for replicate in batch:
        drawn = generator(seed, "challengers", label, replicate).integers(size, size=size)
        counts = np.bincount(drawn, minlength=size).astype(np.float64)[codes]
        for name, model in models.items():
            try:
                results[name].append(model.refit(counts))
            except FitError as failure:
                results[name].append(failure.reason)
    return results


def _collect(observed: Floats, outcomes: list[Floats | str]) -> Refits:
    missing = np.full_like(observed, np.nan)
    return Refits(
        observed=observed,
        values=np.array([missing if isinstance(item, str) else item for item in outcomes]),
        failures=dict(Counter(item for item in outcomes if isinstance(item, str))),
    )
