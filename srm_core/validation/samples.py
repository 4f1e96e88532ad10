"""Which bank-days each model is judged on.

The built-in models share one sample: the bank-days that all of them cover. A guest, such as a
user's model, may cover less. It then gets a sample of its own, on which the built-in models are
scored again, so that it meets them on equal terms and takes no day from them.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.validation import scores
from srm_core.validation.evidence import Evidence, EvidenceOptions, weigh
from srm_core.validation.scores import Outcomes, Terms

RECOMMENDED, VARIANTS_MEAN, FHS, BETA = "recommended", "variants_mean", "fhs", "beta"
SHARED = "(shared)"
SCORED = ("mes", "var", "covar")


class Forecasts(NamedTuple):
    """Every model's forecasts at one confidence level, on the day of their outcome."""

    models: Sequence[str]
    guests: Bools
    """(models,)."""
    values: Mapping[str, Floats]
    """(models, days, institutions) for each of `SCORED`, with NaN where a model gives none."""
    market_var: Floats
    """(models, days)."""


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


def takes_part(built_in: str, measure: str) -> bool:
    """Of the built-in models, `fhs` alone gives a VaR and a CoVaR: the recommended ones."""
    return measure == "mes" or built_in in (RECOMMENDED, FHS)


def score(measure: str, forecasts: Forecasts, given: Outcomes) -> Samples:
    """The daily terms of each sample. Its days count the rows of `given`."""
    covered = ~np.isnan(forecasts.values[measure])
    built_in = [
        m
        for m, name in enumerate(forecasts.models)
        if not forecasts.guests[m] and takes_part(name, measure)
    ]
    known = ~np.isnan(
        given.returns + given.volatility + (given.market + given.referee.var)[:, None]
    )
    shared = known & covered[built_in].all(axis=0)
    chosen = {SHARED: (built_in, shared)}
    for guest in np.flatnonzero(forecasts.guests).tolist():
        chosen[forecasts.models[guest]] = [*built_in, guest], shared & covered[guest]
    found = {}
    for name, (models, sample) in chosen.items():
        if len(days := np.flatnonzero(sample.any(axis=1))):
            terms = _scorer(measure, forecasts, models)(given, sample)
            names = [forecasts.models[m] for m in models]
            found[name] = Sample(names, days, Terms(*(t[:, days] for t in terms)))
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


def _scorer(
    measure: str, forecasts: Forecasts, models: list[int]
) -> Callable[[Outcomes, Bools], Terms]:
    values = forecasts.values[measure][models]
    if measure == "mes":
        return partial(scores.mes_terms, values, forecasts.market_var[models])
    if measure == "covar":
        return partial(scores.covar_terms, values, forecasts.values["var"][models])
    return partial(scores.var_terms, values)
