"""The terms that a reader meets. Each page explains those that it uses, and the manual has all."""

import re
from typing import NamedTuple


class Term(NamedTuple):
    name: str
    pattern: str
    """A regular expression for its uses in a text."""
    meaning: str
    in_sql: str


TERMS = (
    Term(
        "SRISK",
        "SRISK",
        "The capital that a bank would lack after a crash of the market. One bank's surplus "
        "offsets no other's shortfall.",
        "recommended_srisk.srisk",
    ),
    Term(
        "Capital ratio",
        "[Cc]apital ratio",
        "The market value of a bank's equity, as a share of that value plus its liabilities. It is "
        "not the regulatory ratio on risk-weighted assets.",
        "recommended_srisk.capital_ratio",
    ),
    Term(
        "LRMES",
        "LRMES",
        "Long-run marginal expected shortfall: the share of its market value that a bank is "
        "expected to lose in the crash.",
        "recommended_srisk.lrmes",
    ),
    Term(
        "MES",
        r"\bMES",
        "Marginal expected shortfall: what a bank's shares are expected to lose tomorrow, if that "
        "is a tail day.",
        "recommended.mes",
    ),
    Term(
        "Tail day",
        r"[Tt]ail day|\bMES",
        "One of the market's worst days: at 95% confidence the worst one in 20, and at 99% the "
        "worst one in 100.",
        "referee.var",
    ),
    Term(
        "VaR",
        r"\bVaR|CoVaR",
        "Value at risk: the one-day loss that should be exceeded on one day in 20 (at 95%) or in "
        "100 (at 99%). A day on which it is exceeded is a violation, or exception.",
        "recommended.var",
    ),
    Term(
        "CoVaR",
        "(?<!Δ)CoVaR",
        "The market's VaR on a day on which a bank loses its own VaR or more.",
        "recommended.covar",
    ),
    Term(
        "ΔCoVaR",
        "ΔCoVaR",
        "How much the market's VaR grows as a bank goes from a usual day to distress.",
        "recommended.delta_covar",
    ),
    Term(
        "ES",
        r"\bES\b(?!</td>| \()",
        "Expected shortfall: the mean loss beyond the VaR.",
        "referee.es",
    ),
    Term(
        "Beta",
        r"\b[Bb]eta\b",
        "How far a bank's shares move for each 1% that the market does.",
        "recommended_srisk.beta",
    ),
    Term(
        "Recommended",
        "[Rr]ecommended",
        "The model behind the briefing. For a crash it uses a beta that changes slowly. For one "
        "day it averages two models that follow current volatility, named fhs and beta.",
        "model_forecasts.model",
    ),
    Term(
        "GARCH, DCC",
        "GARCH|DCC|dcc_beta|fhs",
        "The usual models of volatilities and correlations that change from day to day. Filtered "
        "historical simulation (fhs) replays past shocks at today's GARCH volatility.",
        "crash_rivals.dcc_beta",
    ),
    Term(
        "Variant",
        "[Vv]ariant",
        "One of a set of standard models, 24 by default, that differ in four choices: dependence "
        "between banks, distribution, and the type and length of the window of past returns.",
        "estimates",
    ),
    Term(
        "Spread",
        r"\b[Ss]pread",
        "The gap between the highest and the lowest estimate, as a share of their mean. It "
        "measures model risk: how much a figure depends on the choice of model.",
        "model_risk.spread",
    ),
    Term(
        "Bucket",
        "[Bb]ucket",
        "One of several equal groups of banks by rank, where B0 is the safest. It is no "
        "supervisor's capital bucket.",
        "recommended.bucket",
    ),
    Term(
        "Alpha",
        r"Krippendorff|Alpha,",
        "Krippendorff's measure of how well models agree on buckets: 1 is full agreement, and 0 "
        "is chance.",
        "agreement.krippendorff_alpha",
    ),
    Term(
        "Shapley value",
        "Shapley",
        "A cause's part in a total, averaged over all orders of the causes, so that the parts add "
        "up.",
        "attribution.contribution",
    ),
    Term(
        "p-value",
        "p-value",
        "How often a model that is right would miss by this much. Below 0.05, a test rejects it.",
        "model_scores.p_value",
    ),
    Term(
        "Confidence set",
        "[Cc]onfidence set",
        "The models that past outcomes cannot tell from the most accurate one.",
        "model_scores.in_confidence_set",
    ),
)


def terms_in(text: str) -> list[Term]:
    return [term for term in TERMS if re.search(term.pattern, text)]
