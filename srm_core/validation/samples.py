"""Which bank-days each model is judged on.

The built-in models share one sample: the bank-days that all of them cover. A guest, such as a
user's model, may cover less. It then gets a sample of its own, on which the built-in models are
scored again, so that it meets them on equal terms and takes no day from them.
"""

from typing import NamedTuple

import numpy as np

from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.validation import scores
from srm_core.validation.evidence import Evidence, EvidenceOptions, weigh
from srm_core.validation.lineup import RECOMMENDED, VARIANTS_MEAN, Lineup
from srm_core.validation.scores import Outcomes, Terms

SHARED = "(shared)"


class Sample(NamedTuple):
    """The terms of some models on the same bank-days. A guest comes last."""

    models: list[str]
    days: Ints
    terms: Terms

    def within(self, first: int, last: int) -> "Sample":
        days = slice(*np.searchsorted(self.days, [first, last + 1]))
        return Sample(self.models, self.days[days], Terms(*(t[:, days] for t in self.terms)))


Samples = dict[str, Sample]
"""Under `SHARED`, or a guest's name. One without days is absent."""


def score(
    measure: str, lineup: Lineup, values: Floats, conditions: Floats, given: Outcomes
) -> Samples:
    """The daily terms of each sample, at one confidence level. Its days count the rows of `given`.

    `values` is (models, days, institutions). `conditions` are each model's VaRs: the market's for
    MES, and otherwise the institutions'.
    """
    covered, names, count = ~np.isnan(values), lineup.names, len(lineup.built_in)
    known = ~np.isnan(
        given.returns + given.volatility + (given.market + given.referee.var)[:, None]
    )
    shared = known & covered[:count].all(axis=0)
    chosen = {SHARED: (list(range(count)), shared)}
    for guest in range(count, len(names)):
        chosen[names[guest]] = [*range(count), guest], shared & covered[guest]
    found = {}
    for name, (models, sample) in chosen.items():
        if len(days := np.flatnonzero(sample.any(axis=1))):
            terms = _terms(measure, values[models], conditions[models], given, sample)
            kept = Terms(*(t.take(days, axis=1) for t in terms))
            found[name] = Sample([names[m] for m in models], days, kept)
    return found


def judge(
    samples: Samples, probability: float, options: EvidenceOptions
) -> dict[str, tuple[str, Evidence]]:
    """Each model's evidence, with the sample that it rests on.

    A guest that covers all of the shared sample joins it, and can push a built-in model out of the
    confidence set. Any other is judged against them, and changes nothing for them.
    """
    samples = {name: sample for name, sample in samples.items() if len(sample.days)}
    if (shared := samples.pop(SHARED, None)) is None:
        return {}
    champion = shared.models.index(RECOMMENDED)
    benchmark = shared.models.index(VARIANTS_MEAN) if VARIANTS_MEAN in shared.models else champion
    size, found = shared.terms.institutions[champion].sum(), {}
    for name, own in samples.items():
        if own.terms.institutions[-1].sum() == size:
            rows = (np.vstack([a, b[-1:]]) for a, b in zip(shared.terms, own.terms, strict=True))
            shared = Sample([*shared.models, name], shared.days, Terms(*rows))
        else:
            guest = range(len(own.models) - 1, len(own.models))
            [evidence] = weigh(own.terms, probability, champion, benchmark, options, guest)
            found[name] = name, evidence
    together = weigh(shared.terms, probability, champion, benchmark, options)
    return {name: (SHARED, e) for name, e in zip(shared.models, together, strict=True)} | found


def _terms(
    measure: str, values: Floats, conditions: Floats, given: Outcomes, sample: Bools
) -> Terms:
    if measure == "mes":
        return scores.mes_terms(values, conditions, given, sample)
    if measure == "covar":
        return scores.covar_terms(values, conditions, given, sample)
    return scores.var_terms(values, given, sample)
