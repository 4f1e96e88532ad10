"""Which bank-days each model is judged on.

The core models share one sample: the bank-days that all of them cover. An added model, such as a
user's, may cover less. It then gets a sample of its own, on which the core models are scored again,
so that it meets them on equal terms and takes no day from them.
"""

from typing import NamedTuple

import numpy as np

from srm_core.estimation.variants import Dependence
from srm_core.models.built_in import CLASSES, REACTIVE, RECOMMENDED, VARIANTS_MEAN
from srm_core.models.built_in import SHARED as SHARED
from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.validation import scores
from srm_core.validation.compared import ComparedModels
from srm_core.validation.evidence import Evidence, EvidenceOptions, weigh
from srm_core.validation.scores import Outcomes, Terms


class SampleScores(NamedTuple):
    """The daily scores of some models on the same bank-days. An added model comes last."""

    models: list[str]
    days: Ints
    terms: Terms

    def within(self, first: int, last: int) -> "SampleScores":
        days = slice(*np.searchsorted(self.days, [first, last + 1]))
        return SampleScores(self.models, self.days[days], Terms(*(t[:, days] for t in self.terms)))


ScoresBySample = dict[str, SampleScores]
"""Under `SHARED`, or an added model's name. A sample without days is absent."""


def is_built_in(name: str) -> bool:
    """Whether a name is that of a core model, of their sample, or of a built-in class."""
    is_variant = name.startswith(tuple(f"{dependence}/" for dependence in Dependence))
    return is_variant or name in (*REACTIVE, VARIANTS_MEAN, SHARED, *CLASSES)


def score(
    measure: str, models: ComparedModels, values: Floats, conditions: Floats, given: Outcomes
) -> ScoresBySample:
    """The daily scores of each sample, at one confidence level. Its days are rows of `given`.

    `values` is (models, days, institutions). `conditions` are each model's VaRs: the market's for
    MES, and otherwise the institutions'.
    """
    covered, names, core = ~np.isnan(values), models.names, list(range(len(models.core)))
    has_outcome = ~np.isnan(
        given.returns + given.volatility + (given.market + given.referee.var)[:, None]
    )
    shared = has_outcome & covered[core].all(axis=0)
    samples = {SHARED: (core, shared)}
    for added in range(len(core), len(names)):
        samples[names[added]] = [*core, added], shared & covered[added]
    found = {}
    for name, (members, bank_days) in samples.items():
        if len(days := np.flatnonzero(bank_days.any(axis=1))):
            terms = _terms(measure, values[members], conditions[members], given, bank_days)
            kept = Terms(*(t.take(days, axis=1) for t in terms))
            found[name] = SampleScores([names[member] for member in members], days, kept)
    return found


def judge(
    samples: ScoresBySample, probability: float, options: EvidenceOptions
) -> dict[str, tuple[str, Evidence]]:
    """Each model's evidence, with the sample that it rests on.

    An added model that covers all of the shared sample joins it, and can push a core model out of
    the confidence set. Any other is judged against the core models, and changes nothing for them.
    """
    samples = {name: sample for name, sample in samples.items() if len(sample.days)}
    if (shared := samples.pop(SHARED, None)) is None:
        return {}
    recommended = benchmark = shared.models.index(RECOMMENDED)
    if VARIANTS_MEAN in shared.models:
        benchmark = shared.models.index(VARIANTS_MEAN)
    bank_days, found = shared.terms.institutions[recommended].sum(), {}
    for name, own in samples.items():
        if own.terms.institutions[-1].sum() == bank_days:
            rows = (np.vstack([a, b[-1:]]) for a, b in zip(shared.terms, own.terms, strict=True))
            shared = SampleScores([*shared.models, name], shared.days, Terms(*rows))
        else:
            last = range(len(own.models) - 1, len(own.models))
            [evidence] = weigh(own.terms, probability, recommended, benchmark, options, last)
            found[name] = name, evidence
    together = weigh(shared.terms, probability, recommended, benchmark, options)
    return {name: (SHARED, e) for name, e in zip(shared.models, together, strict=True)} | found


def _terms(
    measure: str, values: Floats, conditions: Floats, given: Outcomes, sample: Bools
) -> Terms:
    if measure == "mes":
        return scores.mes_terms(values, conditions, given, sample)
    if measure == "covar":
        return scores.covar_terms(values, conditions, given, sample)
    return scores.var_terms(values, given, sample)
