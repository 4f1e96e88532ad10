"""Help in choosing a budget."""

from warehouse.schema import View
from warehouse.studies.entropy.tables import BUDGET, DIVERGENCE
from warehouse.tables.columns import CONFIDENCE, DATE, INSTITUTION, VARIANT, meanings

_CASE = meanings(DATE, INSTITUTION, *VARIANT, CONFIDENCE, DIVERGENCE)
_KEY = ", ".join(_CASE)

ENTROPY_COVERING_BUDGETS = View(
    "entropy_covering_budgets",
    "The smallest budget whose bounds, around each variant, cover the MES of all variants.",
    _CASE
    | {
        "covering_budget": (
            "The smallest budget that covers all variants; NULL if some MES lies beyond every "
            "tail draw."
        ),
        "budget": "The smallest of the configured budgets that is enough; NULL if none is.",
    },
    f"""SELECT {_KEY}, covering_budget,
        (SELECT min(budget) FROM (SELECT DISTINCT budget FROM entropy_bounds)
         WHERE budget >= covering_budget) AS budget
    FROM entropy_coverage""",
)

ENTROPY_BUDGET_GUIDE = View(
    "entropy_budget_guide",
    "The budget that covers all variants in a given share of cases. A case is one month end, "
    "institution and nominal variant.",
    meanings(CONFIDENCE, DIVERGENCE)
    | {
        "share": "The share of cases to cover.",
        "budget": "The smallest budget that covers this share of cases; NULL if none can.",
    },
    """SELECT confidence, divergence, share, nullif(budget, 'inf'::DOUBLE) AS budget FROM (
        SELECT confidence, divergence, unnest([0.5, 0.75, 0.9, 0.95, 0.99])::DOUBLE AS share,
            unnest(quantile_disc(
                coalesce(covering_budget, 'inf'::DOUBLE), [0.5, 0.75, 0.9, 0.95, 0.99]
            )) AS budget
        FROM entropy_coverage GROUP BY confidence, divergence
    ) ORDER BY ALL""",
)

ENTROPY_SUMMARY = View(
    "entropy_summary",
    "What each configured budget does, over all month ends, institutions and variants.",
    meanings(CONFIDENCE, DIVERGENCE, BUDGET)
    | {
        "median_width": "The median of `(upper - lower) / |nominal|`, comparable to the spread.",
        "share_covering": "The share of bounds that hold every variant's MES.",
        "share_few_draws": "The share of bounds that rest on a handful of draws.",
    },
    f"""SELECT confidence, divergence, budget,
        median((upper - lower) / nullif(abs(nominal), 0)) AS median_width,
        avg(coalesce(covering_budget <= budget, false)::INTEGER) FILTER (status IS NOT NULL)
            AS share_covering,
        avg(few_draws::INTEGER) AS share_few_draws
    FROM entropy_bounds LEFT JOIN entropy_coverage USING ({_KEY}) GROUP BY ALL ORDER BY ALL""",
)
