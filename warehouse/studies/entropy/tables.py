"""The study `entropy`: bounds on MES over every model within a budget of a variant."""

from warehouse.schema import Column, Table
from warehouse.tables.columns import CONFIDENCE, DATE, INSTITUTION, RETURN, VARIANT, optional

DIVERGENCE = Column("divergence", "VARCHAR", "`kl` (relative entropy) or `chi_squared`.")
BUDGET = Column("budget", "DOUBLE", "The largest divergence δ from the variant that is allowed.")
_CASE = (DATE, INSTITUTION, *VARIANT, CONFIDENCE, DIVERGENCE)

ENTROPY_BOUNDS = Table(
    "entropy_bounds",
    "The lowest and highest MES within a budget, on month ends, for each row of `estimates`.",
    (*_CASE, BUDGET),
    (
        Column("lower", "DOUBLE", "The worst MES within the budget.", RETURN),
        Column("nominal", "DOUBLE", "The variant's own MES.", RETURN),
        Column("upper", "DOUBLE", "The best MES within the budget.", RETURN),
        *(
            optional(
                f"{side}_theta",
                f"The tilt that attains `{side}`; NULL if that is the most extreme draw itself.",
                "per unit of return",
            )
            for side in ("lower", "upper")
        ),
        *(
            Column(f"{side}_effective_draws", "DOUBLE", f"The effective sample size of `{side}`.")
            for side in ("lower", "upper")
        ),
        Column("few_draws", "BOOLEAN", "A bound rests on a handful of draws."),
        Column(
            "unbounded",
            "BOOLEAN",
            "The model itself has no finite bound (Student's t under `kl`): these hold for the "
            "draws only, and widen as draws are added.",
        ),
    ),
)

ENTROPY_COVERAGE = Table(
    "entropy_coverage",
    "How far the variants lie from each one of them, where an institution has all variants.",
    _CASE,
    (
        optional(
            "covering_budget",
            "The smallest budget at which this variant's bounds hold every variant's MES.",
        ),
        Column(
            "status", "VARCHAR", "`ok`, or `beyond_draws` if some MES lies beyond every tail draw."
        ),
    ),
)
