"""The study `challengers`: a champion against its challengers.

All but `distance_to_default` are undated: each describes the whole sample that it was given.
"""

from typing import NamedTuple

from warehouse.schema import Column, Table
from warehouse.tables.columns import DATE, INSTITUTION, optional

_OWN_UNIT = "that of the measure"


def _count(name: str, description: str) -> Column:
    return Column(name, "BIGINT", description, nullable=True)


_OUTCOME = (
    Column("status", "VARCHAR", "`ok`, or why the model has no figures, such as `separation`."),
    Column("detail", "VARCHAR", "Why the model has no figures, in words.", nullable=True),
    _count("failed", "Resamples in which the model could not be fitted."),
    Column(
        "failures",
        "VARCHAR",
        "The failed resamples, counted by reason; NULL if none.",
        nullable=True,
    ),
)
DEVIATION_COLUMNS = (
    optional("champion_value", "The champion's figure on the whole sample.", _OWN_UNIT),
    optional("challenger_value", "The challenger's figure on the whole sample.", _OWN_UNIT),
    optional(
        "observed",
        "The deviation on the whole sample, `challenger / champion - 1`; for the AIC, its "
        "negative.",
    ),
    Column("replicates", "BIGINT", "Resamples drawn."),
    Column(
        "failed",
        "BIGINT",
        "Resamples in which either fit failed. The statistics are over the others, and NULL "
        "with fewer than two.",
    ),
    optional("minimum", "The smallest deviation."),
    optional("lower", "The deviation's 1st percentile."),
    optional("first_quartile", "The deviation's 25th percentile."),
    optional("median", "The median deviation."),
    optional("third_quartile", "The deviation's 75th percentile."),
    optional("upper", "The deviation's 99th percentile."),
    optional("maximum", "The largest deviation."),
    optional("mean", "The mean deviation."),
    optional("standard_deviation", "The standard deviation of the deviations."),
    optional("skewness", "The skewness of the deviations."),
    optional("kurtosis", "The kurtosis of the deviations: 3 for a normal distribution."),
    optional("share_positive", "The share of deviations above 0."),
    optional("mean_size", "The mean absolute deviation."),
    optional("multiplier", "`q99 / mean` of the absolute deviation."),
    optional("range_multiplier", "`(q99 - q1) / mean` of the absolute deviation."),
    optional(
        "lower_bound", "The lower of `champion_value` moved by `lower` and `upper`.", _OWN_UNIT
    ),
    optional(
        "upper_bound", "The higher of `champion_value` moved by `lower` and `upper`.", _OWN_UNIT
    ),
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
    variables: Table


def _credit_tables(prefix: str, what: str, *key: Column) -> CreditTables:
    model = Column("model", "VARCHAR", f"`champion`, or a challenger: {_CHALLENGERS}.")
    return CreditTables(
        Table(
            f"{prefix}_models",
            f"The {what}, fitted to the whole of `data/obligors`.",
            (*key, model),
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
                optional("pseudo_r2", "McFadden's pseudo-R²."),
            ),
        ),
        Table(
            f"{prefix}_coefficients",
            f"The coefficients of the {what}.",
            (*key, model, Column("term", "VARCHAR", "A column, a category, or a product of two.")),
            (
                Column(
                    "coefficient", "DOUBLE", "The estimated coefficient.", "per unit of the term"
                ),
                Column(
                    "standard_error",
                    "DOUBLE",
                    "The coefficient's standard error, if rows are independent.",
                ),
                optional(
                    "p_value",
                    "The p-value of a coefficient of 0, by a two-sided Wald test on "
                    "`standard_error`. At 5% it rejects a true null in 5% of simulated panels, "
                    "but in 30% to 45% if horizons overlap.",
                ),
                optional(
                    "clustered_error",
                    "The coefficient's standard error, if only obligors are independent. NULL "
                    "if fewer than 20 of them default.",
                ),
                optional(
                    "clustered_p_value",
                    "The p-value of a coefficient of 0, on `clustered_error`. At 5% it "
                    "rejects a true null in 5% of panels, even if horizons overlap.",
                ),
            ),
        ),
        Table(
            f"{prefix}_treatments",
            f"What was done about blank or unusable rows, for the {what}.",
            (
                *key,
                Column("column_name", "VARCHAR", "The column of `data/obligors`."),
                Column(
                    "finding", "VARCHAR", "What was found, such as `blank` or `after the default`."
                ),
            ),
            (
                Column("affected_rows", "BIGINT", "How many rows have this finding."),
                Column("treatment", "VARCHAR", "What was done about the affected rows."),
            ),
        ),
        Table(
            f"{prefix}_variables",
            f"Each variable of the {what} by itself, on the rows whose outcome is known.",
            (*key, Column("variable", "VARCHAR", "The column of `data/obligors`.")),
            (
                Column(
                    "missing_rate", "DOUBLE", "The share of rows in which the variable is blank."
                ),
                optional(
                    "auc",
                    "The variable's AUC where it is not blank, from 0.5 up. Categories rank by "
                    "their default rate. NULL unless those rows have both outcomes.",
                ),
                optional(
                    "riskier",
                    "Which values default more often: `higher` or `lower`. NULL for text.",
                    type="VARCHAR",
                ),
            ),
        ),
    )


_CHALLENGERS = "`omitted_variable`, `interactions` or `link_function`"
_CHALLENGER = Column("challenger", "VARCHAR", f"{_CHALLENGERS}.")
_FIT = Column("measure", "VARCHAR", "The measure of fit: `aic` or `auc`.")
_DESIGN = Column("design", "VARCHAR", "`point_in_time` or `through_the_cycle`.")
_SERIES = Column("series", "VARCHAR", "`asset`, or the `index` that it is paired with.")

DEFAULT = _credit_tables("default", "default models")
DEFAULT_DEVIATIONS = _deviation_tables("default", "the default models' fit", (_CHALLENGER, _FIT))

CYCLE = _credit_tables("cycle", "point-in-time and through-the-cycle models", _DESIGN)
CYCLE_DEVIATIONS = _deviation_tables("cycle", "each design's fit", (_DESIGN, _CHALLENGER, _FIT))
CYCLE_DEFAULT_RATES = Table(
    "cycle_default_rates",
    "The share of each period's obligors that default within the design's horizon.",
    (_DESIGN, Column("period", "VARCHAR", "The horizon's first period, as the input names it.")),
    (
        Column("position", "INTEGER", "The period's place among the design's periods, from 1."),
        Column("horizon", "INTEGER", "The design's horizon.", "periods"),
        Column("obligors", "BIGINT", "The period's rows in the sample."),
        Column("default_rate", "DOUBLE", "The share of the period's obligors that default."),
        Column("predicted", "DOUBLE", "The champion's mean probability, in sample."),
    ),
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
    Column("period", "VARCHAR", "The scenario's step, as `data/macro_scenario` names it."),
)

BUBBLE_FITS = Table(
    "bubble_fits",
    "CEV processes, `dS = μS dt + σS^γ dW`, with the test for a bubble and the VaR.",
    (INSTITUTION, Column("model", "VARCHAR", "`alone`, the champion, or `joint`."), _SERIES),
    (
        *_OUTCOME,
        Column("observations", "BIGINT", "Returns between the dates that both series have."),
        Column("first_date", "DATE", "The first date that both series have.", nullable=True),
        Column(
            "last_date",
            "DATE",
            "The last date that both series have, on which the VaR is stated.",
            nullable=True,
        ),
        optional("mu", "The drift μ of the price.", "per day"),
        optional(
            "sigma", "The scale σ; NULL if too large to store.", "per √day, in the price's unit"
        ),
        optional("gamma", "The elasticity γ."),
        optional(
            "gamma_standard_error", "The standard error of γ, by leaving out each block in turn."
        ),
        optional("rho", "The correlation of the two series' shocks; NULL for `alone`."),
        optional(
            "p_value",
            "The p-value of γ ≤ 1 against γ > 1. At 5%, the test finds a false bubble in 5% of "
            "simulated histories, and in 8% if volatility clusters.",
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

DISTANCE_TO_DEFAULT = Table(
    "distance_to_default",
    "Merton's model of each listed institution over one year, from what was known on the day.",
    (DATE, INSTITUTION),
    (
        optional(
            "distance",
            "The distance from the assets' value down to the liabilities.",
            "standard deviations",
        ),
        optional(
            "pd",
            "The normal probability of falling by `distance`: risk-neutral, and no default rate.",
        ),
        optional("asset_value", "The implied value of the assets.", "base currency"),
        optional("asset_volatility", "The implied volatility of the assets.", "per √year"),
        optional("equity_volatility", "The volatility of the window's log returns.", "per √year"),
        optional("market_cap", "The value of the equity.", "base currency"),
        optional("liabilities", "The liabilities that were last published.", "base currency"),
        optional("liabilities_date", "The date of the figure in `liabilities`.", type="DATE"),
        Column(
            "status",
            "VARCHAR",
            "`ok`, or why there is no distance: `short_history`, `frozen_price`, `no_market_cap`, "
            "`no_liabilities` or `no_convergence`.",
        ),
    ),
)
