"""Study `dynamic`."""

from dataclasses import replace
from typing import NamedTuple

from warehouse.schema import Column, Table
from warehouse.tables.columns import DATE, INSTITUTION, LOSS, MONEY, RETURN, UNRANKED, optional
from warehouse.tables.grids import bucket_tables, spread_tables

_FIT_REASONS = "`short_history`, `frozen_price`, `no_convergence`"
_REASONS = f"{_FIT_REASONS}, `no_market` (the market has no fit)"
_SCARCE = "`no_event` (none lies beyond the threshold), `few_events` (under `min_events` do)"
_LOOKS_AHEAD = Column(
    "looks_ahead", "BOOLEAN", 'The parameters rest on later data too (refit = "full_sample").'
)
_METHOD = Column(
    "method",
    "VARCHAR",
    "How LRMES is found: `simulated` (on simulated days only), `exponential` for "
    "1 - exp(18·MES), or `beta` for 1 - (1 - d)^β.",
)


def _status(of: str, reasons: str) -> Column:
    return Column("status", "VARCHAR", f"`ok`, or why {of} NULL: {reasons}.")


def _bucket(by: str) -> Column:
    meaning = f"The bucket by rank of {by}; 0 is the safest. NULL unless all methods have a value, "
    meaning += "and where the table of agreement has a `reason`."
    return Column("bucket", "INTEGER", meaning, nullable=True)


_GARCH = (
    optional("omega", "GJR-GARCH's constant.", "squared daily return"),
    optional("alpha", "The weight of the last squared return."),
    optional("gamma", "The further weight of the last squared return, if the return was negative."),
    optional("beta", "The weight of the last variance."),
    optional("log_likelihood", "The normal log-likelihood of the volatility model."),
)
_SAMPLE_START = Column("sample_start", "DATE", "The sample's first day. `date` is its last.")
LRMES_COLUMN = optional("lrmes", "The share of equity that the institution loses in a crash.", LOSS)
BALANCE_SHEET = (
    optional("market_cap", "The market value of the institution's equity.", MONEY),
    optional("liabilities", "The liabilities last published, at the day's exchange rate.", MONEY),
)

DYNAMIC_FITS = Table(
    "dynamic_fits",
    "Each listed institution's volatility and correlation model, on the days of a refit.",
    (DATE, INSTITUTION),
    (
        _SAMPLE_START,
        Column(
            "observations",
            "INTEGER",
            "Days on which both the institution and the market have a return.",
        ),
        *_GARCH,
        optional("dcc_a", "DCC's weight of the last residuals."),
        optional("dcc_b", "DCC's persistence; 0 if `dcc_a` and `dcc_g` are."),
        optional("dcc_g", "DCC's further weight of negative residuals."),
        optional("dcc_target", "The sample correlation of the residuals."),
        optional("dcc_log_likelihood", "What the correlations add to the log-likelihood."),
        Column(
            "converged",
            "BOOLEAN",
            "Whether the fits of both volatility and correlation found a maximum.",
        ),
        _status("parameters are", _REASONS),
    ),
)

DYNAMIC_MARKET_FITS = Table(
    "dynamic_market_fits",
    "The market's volatility model, on the days of a refit.",
    (DATE,),
    (
        _SAMPLE_START,
        Column("observations", "INTEGER", "Days with a market return."),
        *_GARCH,
        Column("converged", "BOOLEAN", "The fit found a maximum."),
        _status("parameters are", _FIT_REASONS),
    ),
)

DYNAMIC_FORECASTS = Table(
    "dynamic_forecasts",
    "The next day's volatilities and correlation, for each listed institution.",
    (DATE, INSTITUTION),
    (
        optional("volatility", "The institution's standard deviation.", "daily return"),
        optional("market_volatility", "The market's standard deviation.", "daily return"),
        optional("correlation", "The correlation of the institution with the market."),
        optional("beta", "correlation × volatility / market_volatility."),
        Column("fitted_on", "DATE", "The `date` in `dynamic_fits` of the parameters in force."),
        _status("its forecasts are", _REASONS),
        _LOOKS_AHEAD,
    ),
)

DYNAMIC_MES = Table(
    "dynamic_mes",
    "The next day's systemic risk, for each listed institution.",
    (DATE, INSTITUTION),
    (
        optional(
            "mes", "The expected log return, given a market return below `threshold`.", RETURN
        ),
        optional(
            "historical_mes",
            "The mean return on the window's days with a market return below `threshold`.",
            RETURN,
        ),
        optional("pos", "The probability of a market return below `threshold`."),
        optional("threshold", "The market's log return below which there is an event.", RETURN),
        optional("component_es", "The institution's index weight times `mes`.", RETURN),
        optional(
            "delta_covar",
            "The change in the market's VaR as the institution goes from its median to its VaR.",
            RETURN,
        ),
        optional("mes_at_2_percent", "`mes` at a threshold of -2%, which LRMES uses.", RETURN),
        _status("`mes` is", f"{_REASONS}; of the residuals, {_SCARCE}"),
        _LOOKS_AHEAD,
        optional("events", "The residuals beyond the threshold, by weight, that `mes` rests on."),
        Column(
            "historical_status",
            "VARCHAR",
            "`ok`, or why `historical_mes` is NULL: `frozen_price`, `no_market`; of the window's "
            f"days, {_SCARCE}.",
            nullable=True,
        ),
        Column(
            "status_at_2_percent",
            "VARCHAR",
            "`ok`, or why `mes_at_2_percent` is NULL, in the terms of `status`.",
            nullable=True,
        ),
        optional("event_confidence", "1 - `quantile`. NULL if the threshold is fixed."),
    ),
)

DYNAMIC_MULTI_PERIOD = Table(
    "dynamic_multi_period",
    "MES over many days, by residual bootstrap, for each listed institution on simulated days.",
    (
        DATE,
        INSTITUTION,
        Column("horizon", "INTEGER", "The length of a path.", "trading days"),
        Column(
            "threshold",
            "DOUBLE",
            "The market's simple return below which a path is a crash.",
            RETURN,
        ),
    ),
    (
        optional("mes", "The institution's mean simple return over the crash paths.", RETURN),
        optional(
            "standard_error",
            "The standard error of `mes`, from simulation alone. Kept if `imprecise`.",
        ),
        optional("pos", "The probability of a crash."),
        Column("crash_paths", "INTEGER", "The crash paths that `mes` averages."),
        Column(
            "capped_paths",
            "INTEGER",
            "The crash paths on which the institution's return was cut to `max_gain`.",
        ),
        _status(
            "`mes` is",
            f"{_REASONS}, `no_event` (no path crashed), `few_events` (under 30 effective paths "
            "did), `imprecise` (the standard error is above `precision`)",
        ),
        _LOOKS_AHEAD,
        optional(
            "effective_paths",
            "The paths of equal weight that the crash paths are worth: fewer than `crash_paths` "
            "under importance sampling.",
        ),
    ),
)

LRMES = Table(
    "lrmes",
    "Long-run MES by each method, for each listed institution.",
    (DATE, INSTITUTION, _METHOD),
    (
        LRMES_COLUMN,
        _bucket("`lrmes`"),
        _status("`lrmes` is", f"{_REASONS}, `no_event`, `few_events`, `imprecise`"),
        _LOOKS_AHEAD,
    ),
)

SRISK = Table(
    "srisk",
    "The capital that each listed institution would lack in a crash, by each method.",
    (DATE, INSTITUTION, _METHOD),
    (
        LRMES_COLUMN,
        optional("srisk", "`shortfall`, or 0 if that is negative.", MONEY),
        optional("shortfall", "k × liabilities - (1 - k) × market_cap × (1 - lrmes).", MONEY),
        optional(
            "share", "The institution's part of the system's SRISK. NULL if that is 0.", "fraction"
        ),
        *BALANCE_SHEET,
        Column(
            "liabilities_date", "DATE", "The date of the figure in `liabilities`.", nullable=True
        ),
        _bucket("`shortfall`"),
        _status("`srisk` is", "as in `lrmes`, `no_market_cap`, `no_liabilities`"),
        _LOOKS_AHEAD,
    ),
)

SRISK_SYSTEM = Table(
    "srisk_system",
    "The sum of SRISK, where any institution has one. Surpluses offset nothing.",
    (DATE, _METHOD),
    (
        Column("srisk", "DOUBLE", "The system's SRISK.", MONEY),
        Column("institutions", "INTEGER", "Institutions in the sum."),
        Column("missing", "INTEGER", "Listed institutions whose SRISK is NULL."),
        _LOOKS_AHEAD,
    ),
)


class Comparison(NamedTuple):
    """How the three methods, which are its variants, differ on one measure."""

    model_risk: Table
    agreement: Table


def _comparison(measure: str, unit: str) -> Comparison:
    risk = spread_tables(f"{measure}_", f"`{measure}`", (INSTITUTION,), unit).model_risk
    agreement = bucket_tables(f"{measure}_", f"`{measure}`").agreement
    return Comparison(
        replace(risk, values=(*risk.values, _LOOKS_AHEAD)),
        replace(agreement, values=(*agreement.values[:-1], _LOOKS_AHEAD, UNRANKED)),
    )


LRMES_COMPARISON = _comparison("lrmes", LOSS)
SRISK_COMPARISON = _comparison("srisk", MONEY)
