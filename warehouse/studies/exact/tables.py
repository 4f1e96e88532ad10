"""The study `exact`: the same variants without simulation noise."""

from warehouse.schema import Column, Table
from warehouse.tables.columns import optional
from warehouse.tables.estimation import estimates_table
from warehouse.tables.model_risk import CASE, risk_tables

EXACT_ESTIMATES = estimates_table(
    "exact_estimates",
    "MES and ΔCoVaR under each variant, as the simulation would give them with unlimited draws.",
)

EXACT_RISK = risk_tables("exact_")

EXACT_SCALE_SHAPE = Table(
    "exact_scale_shape",
    "The distribution's part in `exact_attribution`, split in two, on month ends. Unless "
    "`unit_variance` is set, the t variants have a larger variance as well as fatter tails.",
    CASE,
    (
        Column(
            "scale",
            "DOUBLE",
            "The part of the spread that goes when the t variants are rescaled to the normal "
            "variants' variance. Negative if that moves them further apart.",
        ),
        Column("shape", "DOUBLE", "The distribution's part of the spread, less `scale`."),
        optional(
            "unit_variance_spread",
            "The exact spread that `unit_variance = true` would give. NULL if the average is 0.",
        ),
    ),
)
