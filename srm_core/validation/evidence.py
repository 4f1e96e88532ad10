"""From daily terms to verdicts on models that were scored on the same days."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from srm_core.numerics.arrays import Floats
from srm_core.numerics.seeds import generator
from srm_core.options import option
from srm_core.outcomes.backtests import Verdict, independence, kupiec, unclustered, zero_mean
from srm_core.status import Status
from srm_core.validation.comparison import confidence_set, diebold_mariano, lexicographic
from srm_core.validation.scores import Terms

FEWEST_EXPECTED_VIOLATIONS = 5
_MEANS = ("forecast", "realised", "score", "weighted_score")


@dataclass(frozen=True, kw_only=True)
class EvidenceOptions:
    significance: float = option(0.05, gt=0, lt=0.5)
    """The level at which a test rejects a model."""
    min_tail_days: int = option(20, ge=10)
    """The fewest of the market's tail days with which MES is tested. The tests of VaR and CoVaR
    need five violations to be expected."""
    replicates: int = option(1000, ge=100, le=100_000)
    """The number of resamples behind the model confidence set, which follow the simulation's
    `seed`."""
    seed: int = 0
    calibration: bool = True
    """Whether to test it. On days chosen for their losses, even the true model would fail."""


class Evidence(NamedTuple):
    """On one model. What the data cannot tell is NaN. `status` is about the tests."""

    status: Status
    days: int
    bank_days: int
    event_days: int
    events: int
    violations: float
    violation_ratio: float
    forecast: float
    realised: float
    realised_ratio: float
    score: float
    weighted_score: float
    score_ratio: float
    weighted_score_ratio: float
    statistic: float = math.nan
    p_value: float = math.nan
    independence_p: float = math.nan
    dm_statistic: float = math.nan
    dm_p: float = math.nan
    own_var_p: float = math.nan
    own_score_p: float = math.nan
    lexicographic: float = math.nan
    confidence_set_p: float = math.nan


def weigh(
    terms: Terms,
    probability: float,
    recommended: int,
    benchmark: int,
    options: EvidenceOptions,
    judged: range | None = None,
) -> list[Evidence]:
    """The evidence on each of the `judged` models, by default all.

    Each is tested against the `recommended` one, and its scores are set against the `benchmark`'s.
    A model that is not judged needs its terms only on the days that have a score.
    """
    scored = ~np.isnan(terms.score[recommended])
    judged = range(len(terms.score)) if judged is None else judged
    scored_terms = np.array([np.compress(scored, getattr(terms, name), axis=1) for name in _MEANS])
    means = scored_terms.sum(axis=-1).T / (scored.sum() or np.nan)
    found = [
        _describe(terms, model, means[model], means[benchmark], probability, options)
        for model in judged
    ]
    if all(evidence.status != Status.OK for evidence in found):
        return found
    random = generator(options.seed, "validation")
    in_set = confidence_set(terms.weighted_score[:, scored], random, options.replicates)
    return [
        evidence._replace(
            confidence_set_p=float(in_set[model]),
            **(_calibration(terms, model, probability) if options.calibration else {}),
            **(_comparison(terms, model, recommended, options) if model != recommended else {}),
        )
        if evidence.status == Status.OK
        else evidence
        for model, evidence in zip(judged, found, strict=True)
    ]


def _describe(
    terms: Terms,
    model: int,
    means: Floats,
    benchmark: Floats,
    probability: float,
    options: EvidenceOptions,
) -> Evidence:
    """`means` and `benchmark` are the `_MEANS` over the days with a score."""
    forecast, realised, score, weighted = means.tolist()
    days, event_days = terms.score.shape[1], int(np.count_nonzero(terms.events[model]))
    bank_days, events = int(terms.institutions[model].sum()), int(terms.events[model].sum())
    violations = float(terms.violations[model].sum())
    if math.isnan(violations):
        enough = event_days >= options.min_tail_days
    else:  # Institutions fail together, so it is one institution's count that matters.
        expected = probability * events * days / bank_days
        enough = not math.isnan(score) and expected >= FEWEST_EXPECTED_VIOLATIONS - 1e-9
    return Evidence(
        status=Status.OK if enough else Status.FEW_EVENTS,
        days=days,
        bank_days=bank_days,
        event_days=event_days,
        events=events,
        violations=violations,
        violation_ratio=_ratio(violations, probability * events),
        forecast=forecast,
        realised=realised,
        realised_ratio=_ratio(realised, forecast),
        score=score,
        weighted_score=weighted,
        score_ratio=_ratio(score, float(benchmark[2])),
        weighted_score_ratio=_ratio(weighted, float(benchmark[3])),
    )


def _calibration(terms: Terms, model: int, probability: float) -> dict[str, Any]:
    """One institution's violations are independent trials; several institutions' are not."""
    own = Terms(*(values[model] for values in terms))
    if np.isnan(own.violations).all():
        rate, order = zero_mean(own.calibration), Verdict()
    elif own.institutions.max() == 1:
        hits = own.violations[own.events == 1] == 1
        # CoVaR has too few violations for Christoffersen's χ² law, which then hardly rejects.
        clustering = independence(hits) if own.events.all() else unclustered(hits * 1.0)
        rate, order = kupiec(hits, probability), clustering
    elif (own.events == own.institutions).all() and own.violations.sum() in (0, own.events.sum()):
        # Such days have no variance. Count each as one trial, as if all institutions were one.
        rate, order = kupiec(own.violations > 0, probability), Verdict()
    else:
        rate, order = zero_mean(own.calibration), unclustered(own.calibration)
    if math.isnan(rate.p_value):
        return {"status": Status.FEW_EVENTS}
    return {"statistic": rate.statistic, "p_value": rate.p_value, "independence_p": order.p_value}


def _comparison(
    terms: Terms, model: int, recommended: int, options: EvidenceOptions
) -> dict[str, Any]:
    def test(scores: Floats) -> Verdict:
        differences = scores[model] - scores[recommended]
        return diebold_mariano(differences[~np.isnan(differences)])

    shared, first, second = map(test, (terms.weighted_score, terms.own_var_score, terms.own_score))
    outcome = lexicographic(first, second, options.significance)
    return {
        "dm_statistic": shared.statistic,
        "dm_p": shared.p_value,
        "own_var_p": first.p_value,
        "own_score_p": second.p_value,
        "lexicographic": math.nan if math.isnan(second.p_value) else outcome,
    }


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan
