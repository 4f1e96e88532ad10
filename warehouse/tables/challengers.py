"""The study `challengers`: a champion against its challengers, in three cases.

These tables are undated: each describes the whole sample that it was given.
"""

from typing import NamedTuple

from warehouse.columns import INSTITUTION, optional
from warehouse.schema import Column, Table

_OWN_UNIT = "that of the measure"


def _count(name: str, description: str) -> Column:
    return Column(name, "BIGINT", description, nullable=True)


_OUTCOME = (
    Column("status", "VARCHAR", "`ok`, or why the model has no figures, such as `separation`."),
    Column("detail", "VARCHAR", "That reason in words.", nullable=True),
    _count("failed", "Resamples in which the model could not be fitted."),
    Column("failures", "VARCHAR", "Those counted by reason; NULL if none.", nullable=True),
)
DEVIATION_COLUMNS = (
    optional("champion_value", "The champion's figure on the whole sample.", _OWN_UNIT),
    optional("challenger_value", "The challenger's.", _OWN_UNIT),
    optional(
        "observed", "Their deviation, `challenger / champion - 1`; for the AIC, its negative."
    ),
    Column("replicates", "BIGINT", "Resamples drawn."),
    Column(
        "failed",
        "BIGINT",
        "Resamples in which either fit failed. The statistics are over the others, and NULL "
        "with fewer than two.",
    ),
    optional("minimum", "The smallest deviation."),
    optional("lower", "Its 1st percentile."),
    optional("first_quartile", "Its 25th percentile."),
    optional("median", "Its median."),
    optional("third_quartile", "Its 75th percentile."),
    optional("upper", "Its 99th percentile."),
    optional("maximum", "The largest deviation."),
    optional("mean", "The mean deviation."),
    optional("standard_deviation", "Its standard deviation."),
    optional("skewness", "Its skewness."),
    optional("kurtosis", "Its kurtosis: 3 for a normal distribution."),
    optional("share_positive", "The share of deviations above 0."),
    optional("mean_size", "The mean absolute deviation."),
    optional("multiplier", "`q99 / mean` of the absolute deviation."),
    optional("range_multiplier", "`(q99 - q1) / mean` of the absolute deviation."),
    optional(
        "lower_bound", "The lower of `champion_value` moved by `lower` and `upper`.", _OWN_UNIT
    ),
    optional("upper_bound", "The higher of the two.", _OWN_UNIT),
    optional("reserve", "`multiplier × mean_size × |champion_value|`.", _OWN_UNIT),
)


class DeviationTables(NamedTuple):
    summaries: Table
    replicates: Table


def _deviation_tables(
    prefix: str, what: str, key: tuple[Column, ...], *extra: Column
) -> DeviationTables:
    return DeviationTables(
        Table(
            f"{prefix}_deviations",
            f"The bootstrap distribution of the deviation in {what}.",
            key,
            extra + DEVIATION_COLUMNS,
        ),
        Table(
            f"{prefix}_replicates",
            f"The deviations behind `{prefix}_deviations`.",
            (*key, Column("replicate", "INTEGER", "The resample, from 1.")),
            (optional("deviation", "The relative deviation; NULL if either fit failed."),),
        ),
    )


class CreditTables(NamedTuple):
    models: Table
    coefficients: Table
    treatments: Table


def _credit_tables(prefix: str, what: str) -> CreditTables:
    model = Column("model", "VARCHAR", f"`champion`, or a challenger: {_CHALLENGERS}.")
    return CreditTables(
        Table(
            f"{prefix}_models",
            f"The {what}, fitted to the whole of `data/obligors`.",
            (model,),
            (
                *_OUTCOME,
                Column("observations", "BIGINT", "Rows used."),
                Column("obligors", "BIGINT", "The clusters that are resampled."),
                Column("defaults", "BIGINT", "Rows with a default."),
                _count("parameters", "Coefficients, with the intercept."),
                optional("log_likelihood", "The maximised log-likelihood."),
                optional("aic", "Akaike's information criterion: lower is better."),
                optional("auc", "The area under the ROC curve, in sample."),
                optional(
                    "relative_entropy", "The mean KL divergence from the champion.", "per row"
                ),
            ),
        ),
        Table(
            f"{prefix}_coefficients",
            f"The coefficients of the {what}.",
            (model, Column("term", "VARCHAR", "A column, a category, or a product of two.")),
            (
                Column("coefficient", "DOUBLE", "The estimate.", "per unit of the term"),
                Column("standard_error", "DOUBLE", "Its error, if rows are independent."),
            ),
        ),
        Table(
            f"{prefix}_treatments",
            f"What was done about blank or unusable rows, for the {what}.",
            (
                Column("column_name", "VARCHAR", "The column of `data/obligors`."),
                Column("finding", "VARCHAR", "`blank`, or `after the default`."),
            ),
            (
                Column("affected_rows", "BIGINT", "How many rows."),
                Column("treatment", "VARCHAR", "What was done."),
            ),
        ),
    )


_CHALLENGERS = "`omitted_variable`, `interactions` or `link_function`"
_CHALLENGER = Column("challenger", "VARCHAR", f"{_CHALLENGERS}.")
_SERIES = Column("series", "VARCHAR", "`asset`, or the `index` that it is paired with.")

DEFAULT = _credit_tables("default", "default models")
DEFAULT_DEVIATIONS = _deviation_tables(
    "default",
    "the default models' fit",
    (_CHALLENGER, Column("measure", "VARCHAR", "`aic` or `auc`.")),
)

STRESS = _credit_tables("stress", "hazard models")
STRESS_DEVIATIONS = _deviation_tables(
    "stress",
    "the portfolio's stressed default probability",
    (
        _CHALLENGER,
        Column("measure", "VARCHAR", "`stressed_pd`, in the step, or `cumulative_pd`, up to it."),
        Column("step", "INTEGER", "The scenario's step, from 1."),
    ),
    Column("period", "VARCHAR", "That step, as `data/macro_scenario` names it."),
)

BUBBLE_FITS = Table(
    "bubble_fits",
    "CEV processes, `dS = μS dt + σS^γ dW`, with the test for a bubble and the VaR.",
    (INSTITUTION, Column("model", "VARCHAR", "`alone`, the champion, or `joint`."), _SERIES),
    (
        *_OUTCOME,
        Column("observations", "BIGINT", "Returns between the dates that both series have."),
        Column("first_date", "DATE", "The first of those dates.", nullable=True),
        Column("last_date", "DATE", "The last, on which the VaR is stated.", nullable=True),
        optional("mu", "The drift.", "per day"),
        optional("sigma", "σ; NULL if too large to store.", "per √day, in the price's unit"),
        optional("gamma", "The elasticity γ."),
        optional("gamma_standard_error", "Its standard error, by leaving out each block in turn."),
        optional("rho", "The correlation of the two series' shocks; NULL for `alone`."),
        optional(
            "p_value",
            "Of γ ≤ 1 against γ > 1. At 5%, the test finds a false bubble in 5% of simulated "
            "histories, and in 8% if volatility clusters.",
        ),
        Column("bubble", "BOOLEAN", "γ is significantly above 1.", nullable=True),
        optional("volatility", "`σS^(γ-1)` at the last price.", "per √day"),
        Column("confidence", "DOUBLE", "The VaR's confidence level."),
        optional("var", "The one-day VaR.", "simple return, losses negative"),
    ),
)
BUBBLE_DEVIATIONS = _deviation_tables(
    "bubble", "VaR, from fitting alone to fitting jointly", (INSTITUTION, _SERIES)
)
