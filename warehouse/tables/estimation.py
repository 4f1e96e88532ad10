"""Parameters and estimates."""

from warehouse.schema import Column, Table
from warehouse.tables.columns import CONFIDENCE, DATE, INSTITUTION, PERIOD, RETURN, VARIANT, WINDOW

_LAW = (
    Column("mean", "DOUBLE", "The mean daily return."),
    Column("volatility", "DOUBLE", "The standard deviation of daily returns."),
    Column("nu", "DOUBLE", "Student's t degrees of freedom, fitted on the rolling window."),
)

PARAMETERS = Table(
    "parameters",
    "The institutions' return parameters. `exclusions` says why a row is absent.",
    (DATE, INSTITUTION, *WINDOW),
    (*_LAW, Column("market_correlation", "DOUBLE", "The correlation with the market.")),
    packed=True,
)

MARKET_PARAMETERS = Table(
    "market_parameters", "The market's return parameters.", (DATE, *WINDOW), _LAW
)

EXCLUSIONS = Table(
    "exclusions",
    "Why an institution has no parameters, and so no estimates, from its first quote on.",
    (DATE, INSTITUTION, PERIOD),
    (
        Column(
            "reason",
            "VARCHAR",
            "`left_market`, `short_history` (too few returns in the window), `frozen_price`, "
            "`no_convergence` (of the ν fit), `no_market` (the market has no parameters, or none "
            "in common with it) or `no_overlap` (too few returns in common with another).",
        ),
    ),
)


def estimates_table(name: str, description: str, single: bool = False) -> Table:
    """A table of MES and ΔCoVaR under each variant."""
    return Table(
        name,
        description,
        (DATE, INSTITUTION, *VARIANT, CONFIDENCE),
        (
            Column(
                "mes",
                "DOUBLE",
                "The institution's mean return when the market is in its tail.",
                RETURN,
            ),
            Column(
                "delta_covar",
                "DOUBLE",
                "The market's VaR when the institution is at its own VaR, less that at its median.",
                RETURN,
            ),
        ),
        packed=True,
        single=single,
    )


ESTIMATES = estimates_table(
    "estimates",
    "Simulated MES and ΔCoVaR for the next trading day, under each variant.",
    single=True,
)

MARKET_VAR = Table(
    "market_var",
    "The market's VaR under each variant: where the tail ends that MES in `estimates` averages.",
    (DATE, *VARIANT, CONFIDENCE),
    (Column("var", "DOUBLE", "The simulated market's `1 - confidence` quantile.", RETURN),),
)

CORRELATION_REPAIRS = Table(
    "correlation_repairs",
    "Correlation matrices that were not positive definite, and had to be repaired. An "
    "external index is part of the matrix.",
    (DATE, *WINDOW),
    (
        Column("smallest_eigenvalue", "DOUBLE", "The smallest eigenvalue before the repair."),
        Column("largest_change", "DOUBLE", "The most that any correlation moved."),
    ),
)
