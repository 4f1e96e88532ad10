"""How often each test of the study `validation` rejects at 5%, on simulated data.

Calibration and independence are tested on the true model. Comparisons are between models that are
equally good: the truth times errors of 15% that last for months.
"""

from collections import defaultdict

import numpy as np
from scipy import signal

from benchmarks.truth import History, simulate
from srm_core.outcomes.backtests import zero_mean
from srm_core.validation import scores
from srm_core.validation.comparison import confidence_set
from srm_core.validation.evidence import EvidenceOptions, weigh
from srm_core.validation.foresight import deepest_drawdowns
from srm_core.validation.referee import FIT, Referee, referee

CONFIDENCES, RIVALS, BANKS = (0.95, 0.99), 6, 10


def _errors(random: np.random.Generator, days: int) -> np.ndarray:
    noise = random.normal(0, 0.15 * np.sqrt(1 - 0.98**2), (RIVALS, days))
    return 1 + signal.lfilter([1], [1, -0.98], noise)


def var_set_loses_any(history: History, seed: int, start: int = FIT.min_observations) -> bool:
    """The confidence set of VaR at 95% alone. It is quick: its weights need no fit."""
    errors = _errors(np.random.default_rng([seed, 1]), len(history.market))[..., None]
    losses = scores.quantile_score(errors * history.truth(0.95)["var"], history.returns, 0.05)
    weighted = losses / np.maximum(history.volatility, history.market_volatility[:, None])
    p_values = confidence_set(weighted.mean(axis=-1)[:, start:], np.random.default_rng([seed, 2]))
    return p_values.min() < 0.05


def rejections(history: History, seed: int) -> dict[tuple[str, float], bool]:
    """Whether each test rejects; absent where it says that it cannot tell."""
    random, found = np.random.default_rng([seed, 1]), {}
    forecasts = referee(history.market, history.dates, CONFIDENCES)
    start = int(np.isnan(forecasts.var[0]).sum()) + 1
    for level, confidence in enumerate(CONFIDENCES):
        p, true = 1 - confidence, {k: v[start:] for k, v in history.truth(confidence).items()}
        judge = Referee(*(values[start - 1 : -1] for values in forecasts.at(level)))
        given = scores.Outcomes(
            history.returns[start:],
            history.market[start:],
            judge,
            p,
            history.volatility[start:],
            true["var"],
        )
        errors = _errors(random, len(history.market))[:, start:, None]
        everyone = np.ones(given.returns.shape, bool)
        first_bank = everyone & (np.arange(BANKS) == 0)

        def evidence(measure, factor, sample, given=given, true=true, p=p):
            value = factor * true[measure]
            if measure == "mes":
                terms = scores.mes_terms(
                    value, (factor * true["market_var"])[..., 0], given, sample
                )
            elif measure == "var":
                terms = scores.var_terms(value, given, sample)
            else:
                terms = scores.covar_terms(value, factor * true["var"], given, sample)
            return weigh(terms, p, 0, 0, EvidenceOptions(seed=seed))

        p_values = {}
        for measure in ("mes", "var", "covar"):
            for who, sample in (("all banks", everyone), ("one bank", first_bank)):
                right, small = evidence(measure, np.array([1, 0.8])[:, None, None], sample)
                p_values[f"{measure} calibration, {who}"] = right.p_value
                p_values[f"{measure} independence, {who}"] = right.independence_p
                p_values[f"{measure} POWER against 20% too small, {who}"] = small.p_value
            rivals = evidence(measure, errors, everyone)
            p_values[f"{measure} Diebold-Mariano"] = rivals[1].dm_p
            p_values[f"{measure} lexicographic"] = 1 - abs(rivals[1].lexicographic)
            p_values[f"{measure} confidence set loses any"] = min(
                e.confidence_set_p for e in rivals
            )
        # The reason that episodes get no calibration test.
        anywhere = np.ones(len(given.market), bool)
        [(peak, low)] = deepest_drawdowns(given.market.cumsum(), anywhere, 1, 500, 0.01)
        terms = scores.mes_terms(true["mes"][None], true["market_var"].T[:1], given, everyone)
        within = zero_mean(terms.calibration[0, peak + 1 : low + 1])
        p_values["mes calibration within the deepest fall"] = within.p_value
        found |= {(test, confidence): p < 0.05 for test, p in p_values.items() if not np.isnan(p)}
    return found


def main(histories: int = 300, days: int = 4000, first_seed: int = 1000) -> None:
    results = defaultdict(lambda: defaultdict(list))
    for nu in (np.inf, 6):
        for seed in range(first_seed, first_seed + histories):
            history = simulate(seed, days + FIT.min_observations, BANKS, nu)
            for (test, confidence), rejected in rejections(history, seed).items():
                results[test][confidence, nu].append(rejected)
    cases = [(confidence, nu) for confidence in CONFIDENCES for nu in (np.inf, 6)]
    print(f"{histories} simulated histories of {days:,} scored days and {BANKS} banks")
    print(" " * 48, *(f"{c:.0%} {'normal' if np.isinf(nu) else 't(6)':>6}" for c, nu in cases))
    for test, shares in results.items():
        cells = (f"{np.mean(shares[case]):.1%}" if shares[case] else "too few" for case in cases)
        print(f"{test:48}", *(f"{cell:>10}" for cell in cells))
    closer_look(4 * histories, days, 30 * first_seed)


def closer_look(histories: int, days: int, first_seed: int) -> None:
    """At the test that rejects most often at 95%, on other histories."""
    seeds, length = range(first_seed, first_seed + histories), days + FIT.min_observations
    share = np.mean([var_set_loses_any(simulate(seed, length, BANKS), seed) for seed in seeds])
    error = np.sqrt(share * (1 - share) / histories)
    print(f"var confidence set at 95%, {histories:,} more normal ones: {share:.1%} ± {error:.1%}")
