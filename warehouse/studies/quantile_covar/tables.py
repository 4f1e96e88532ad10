"""The study `quantile_covar`."""

from warehouse.schema import Column, Table
from warehouse.tables.columns import CONFIDENCE, DATE, INSTITUTION, RETURN, optional

QUANTILE_COVAR = Table(
    "quantile_covar",
    "CoVaR by quantile regression, from the latest coefficients and the day's state variables.",
    (DATE, INSTITUTION, CONFIDENCE),
    (
        optional("var", "The institution's VaR.", RETURN),
        optional("covar", "The market's VaR when the institution is at its own VaR.", RETURN),
        optional(
            "delta_covar",
            "`covar`, less the market's VaR when the institution is at its median.",
            RETURN,
        ),
        Column("fitted_on", "DATE", "The last day that the regressions used."),
        Column(
            "status",
            "VARCHAR",
            "`ok`, or why the figures are NULL: `left_market`, `short_history`, `frozen_price` "
            "or `no_convergence`.",
        ),
        Column(
            "looks_ahead",
            "BOOLEAN",
            'Whether the regressions used later data, as with `refit = "full_sample"`.',
            nullable=True,
            in_older_rows="false",
        ),
    ),
)

QUANTILE_COVAR_COEFFICIENTS = Table(
    "quantile_covar_coefficients",
    "The quantile regressions, on the days on which they are run.",
    (
        DATE,
        INSTITUTION,
        Column(
            "equation",
            "VARCHAR",
            "`tail` and `median` explain the institution's return, and `system` the market's.",
        ),
        Column("term", "VARCHAR", "`(intercept)`, `(institution)` for β, or a state variable."),
    ),
    (
        optional(
            "coefficient",
            "The term's coefficient. NULL for a state variable that is too new, or that the "
            "others explain.",
        ),
        Column("observations", "INTEGER", "Returns in the regression."),
    ),
)

QUANTILE_COVAR_INTERVALS = Table(
    "quantile_covar_intervals",
    "Bootstrap intervals for the figures of regressions run on that day. They take days to be "
    "independent. Under simulated GARCH, 99% intervals held the true ΔCoVaR in 98% of samples, but "
    "CoVaR in only 86% and VaR in 64%.",
    (DATE, INSTITUTION, Column("measure", "VARCHAR", "`var`, `covar` or `delta_covar`.")),
    (
        Column("estimate", "DOUBLE", "The point estimate.", RETURN),
        optional("lower", "The interval's lower bound; NULL if a refit failed.", RETURN),
        optional("upper", "The interval's upper bound.", RETURN),
        Column("coverage", "DOUBLE", "The interval's nominal coverage, such as 0.99."),
    ),
)
