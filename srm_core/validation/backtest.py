"""From every model's forecasts and the next days' returns to a verdict on each."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from srm_core.numerics.arrays import Floats
from srm_core.validation.compared import SCORED, ComparedModels
from srm_core.validation.evidence import EvidenceOptions
from srm_core.validation.referee import Referee
from srm_core.validation.samples import ScoresBySample, judge, score
from srm_core.validation.scores import Outcomes

ScoresByCase = dict[tuple[str, float], ScoresBySample]
"""By measure and confidence."""

_OUTCOMES = {-1.0: "better", 0.0: "undecided", 1.0: "worse"}


class Backtest(NamedTuple):
    """Some days' returns, with what was forecast at the close before each."""

    models: ComparedModels
    returns: Floats
    """(days, institutions)."""
    market: Floats
    """(days,)."""
    referee: Referee
    volatility: Floats
    """(confidences, days, institutions). That of `fhs`."""
    confidences: Sequence[float]

    def of_institution(self, column: int) -> "Backtest":
        return self._replace(
            models=self.models.of_institution(column),
            returns=self.returns[:, [column]],
            volatility=self.volatility[..., [column]],
        )

    def scores(self) -> ScoresByCase:
        """Each day's scores. A sample's days are rows of `returns`."""
        return {
            (measure, confidence): samples
            for measure in SCORED
            for confidence, samples in zip(self.confidences, self._score(measure), strict=True)
        }

    def _score(self, measure: str) -> Iterator[ScoresBySample]:
        models = self.models.giving(measure)
        values = models.values(measure)
        conditions = models.market_var() if measure == "mes" else models.values("var")
        for c, confidence in enumerate(self.confidences):
            given = Outcomes(
                self.returns,
                self.market,
                self.referee.at(c),
                1 - confidence,
                self.volatility[c],
                np.ascontiguousarray(models.core[0].values["var"][c]),
            )
            yield score(measure, models, values[c], conditions[c], given)


def verdicts(scores: ScoresByCase, options: EvidenceOptions) -> Iterator[dict[str, Any]]:
    """A row for each model and case: its `Evidence`, and what the tests decide. None is unknown."""
    for (measure, confidence), samples in scores.items():
        for model, (sample, found) in judge(samples, 1 - confidence, options).items():
            row = {"model": model, "measure": measure, "confidence": confidence, "sample": sample}
            yield row | {
                **{k: None if math.isnan(v) else v for k, v in found._asdict().items()},
                "status": found.status.name.lower(),
                "violations": None if math.isnan(found.violations) else int(found.violations),
                "lexicographic": _OUTCOMES.get(found.lexicographic),
                "calibrated": _passes(found.p_value, options),
                "in_confidence_set": _passes(found.confidence_set_p, options),
            }


def _passes(p_value: float, options: EvidenceOptions) -> bool | None:
    return None if math.isnan(p_value) else p_value >= options.significance
