"""The study `risk_ratios`."""

from warehouse.schema import Column, Table
from warehouse.tables.columns import CONFIDENCE, DATE, INSTITUTION, RETURN, VARIANT, optional

INDEX = "(index)"
"""The name of the market among the institutions."""


def _size(rate: str) -> str:
    """As `benchmarks/error_rates.py` measures it."""
    return f"At 5%, the test rejects a true null in {rate} of simulated histories."


SERIES = Column("institution", "VARCHAR", f"The institution, or `{INDEX}` for the market.")
MODEL = Column("model", "VARCHAR", "`hs`, `ma`, `ewma`, `garch`, `t_garch` or `evt`.")
OWN_MEASURE = Column("measure", "VARCHAR", "`var` or `es`.")
ANY_MEASURE = Column("measure", "VARCHAR", "`var`, `es`, `mes`, `coes`, `covar` or `mvar`.")
HORIZON = Column("horizon", "INTEGER", "The days that a forecast covers.", "trading days")
_VALUE = optional("value", "The model's forecast of the measure.", RETURN)
_STATUS = Column(
    "status",
    "VARCHAR",
    "`ok`, or why there is no figure: `no_convergence`, `too_few_losses` (for Hill's estimator), "
    "`infinite_mean` (a tail index of 1 or less), `no_tail_days` (none beyond the VaR), "
    "`few_events` (under `min_tail_days`), "
    "`no_solution` (a correlation near -1), or the market's `short_history` or `frozen_price`.",
)

VAR_FORECASTS = Table(
    "var_forecasts",
    "VaR and ES by six models. `var_exclusions` says why a row is absent.",
    (DATE, SERIES, MODEL, OWN_MEASURE, CONFIDENCE, HORIZON),
    (_VALUE, optional("cutoff", "For an ES, the VaR beyond which it averages.", RETURN), _STATUS),
)

VAR_EXCLUSIONS = Table(
    "var_exclusions",
    "Why a series has no VaR forecasts, from its first quote on.",
    (DATE, SERIES),
    (
        Column(
            "reason",
            "VARCHAR",
            "`left_market`, `short_history` (too few returns in the window) or `frozen_price` "
            "(too few since a long run of zero returns).",
        ),
    ),
)

GARCH_FITS = Table(
    "garch_fits",
    "The GARCH(1,1) models behind `var_forecasts`. Beyond one day the parameters are the "
    'daily ones, unless horizon_method is "overlapping".',
    (DATE, SERIES, Column("model", "VARCHAR", "`garch` or `t_garch`."), HORIZON),
    (
        Column("status", "VARCHAR", "`ok` or `no_convergence`."),
        optional("omega", "The variance's constant."),
        optional("alpha", "The weight of the last squared return."),
        optional("beta", "The weight of the last variance."),
        optional("nu", "Student's t degrees of freedom; NULL for `garch`."),
        optional("log_likelihood", "The maximised log-likelihood."),
        optional("volatility", "The forecast standard deviation over the horizon."),
    ),
)

HILL_FITS = Table(
    "hill_fits",
    "The Pareto tails behind the `evt` forecasts.",
    (DATE, SERIES, HORIZON),
    (
        Column("observations", "INTEGER", "Returns in the sample, which all six models share."),
        Column("tail_count", "INTEGER", "The number of returns in the tail."),
        optional("threshold", "The worst return outside the tail, at the horizon's scale.", RETURN),
        optional(
            "tail_index", "Hill's estimate of the tail index. NULL if the threshold is not a loss."
        ),
    ),
)

SYSTEMIC_FORECASTS = Table(
    "systemic_forecasts",
    "One-day MES and CoES by six models, and CoVaR and MVaR by all but `hs`.",
    (
        DATE,
        INSTITUTION,
        MODEL,
        Column("measure", "VARCHAR", "`mes`, `coes`, `covar` or `mvar`."),
        CONFIDENCE,
    ),
    (_VALUE, _STATUS),
)

COPULA_FITS = Table(
    "copula_fits",
    "Each institution's dependence on the market, behind CoVaR and MVaR.",
    (DATE, INSTITUTION, MODEL),
    (
        _STATUS,
        optional("correlation", "The forecast correlation; NULL for `evt`."),
        optional("dcc_a", "In the GARCH models, DCC's weight of the last shocks."),
        optional("dcc_b", "DCC's persistence."),
        optional("nu", "For `t_garch`, the copula's degrees of freedom."),
        optional("tail_dependence", "For `evt`, 2 - 2^(1/θ) of the Gumbel copula."),
    ),
)

RISK_RATIOS = Table(
    "risk_ratios",
    "The highest forecast of risk over the lowest.",
    (DATE, SERIES, ANY_MEASURE, CONFIDENCE, HORIZON),
    (
        optional("ratio", "Largest over smallest magnitude. NULL unless every model has one."),
        Column("highest_model", "VARCHAR", "The model with the largest loss."),
        Column("lowest_model", "VARCHAR", "The model with the smallest loss, or largest gain."),
        Column("models", "INTEGER", "How many models have a forecast."),
        Column(
            "sign_conflict",
            "BOOLEAN",
            "Whether the forecasts differ in sign, so that the ratio means nothing.",
        ),
    ),
)

PORTFOLIO_RISK_RATIOS = Table(
    "portfolio_risk_ratios",
    "One-day VaR risk ratios of random portfolios of the largest institutions.",
    (DATE, Column("trial", "INTEGER", "The portfolio's number. Its weights change each year.")),
    (optional("ratio", "Highest over lowest VaR. NULL if a model has none."),),
)

VALUE_PORTFOLIO = Table(
    "value_portfolio",
    "The largest institutions, bought by market cap at the close before each year, and held.",
    (DATE,),
    (
        Column("members", "INTEGER", "The number of institutions held since the close before."),
        optional("log_return", "The day's log change. NULL if no member has one."),
        Column(
            "status", "VARCHAR", "`ok`, or why it has no forecasts: as in `var_exclusions.reason`."
        ),
    ),
)

VALUE_PORTFOLIO_FORECASTS = Table(
    "value_portfolio_forecasts",
    "The VaR and ES of `value_portfolio`, by six models.",
    (DATE, MODEL, OWN_MEASURE, CONFIDENCE, HORIZON),
    (_VALUE, _STATUS),
)

VALUE_PORTFOLIO_RATIOS = Table(
    "value_portfolio_ratios",
    "The highest of `value_portfolio_forecasts` over the lowest.",
    (DATE, OWN_MEASURE, CONFIDENCE, HORIZON),
    RISK_RATIOS.values,
)

RISK_RATIO_CAUSALITY = Table(
    "risk_ratio_causality",
    "How the one-day VaR risk ratio moves with market volatility, over the whole history.",
    (SERIES,),
    (
        Column("volatility_index", "VARCHAR", "The state variable used, or `realised`."),
        Column("days", "INTEGER", "Days that have both a risk ratio and a volatility."),
        optional(
            "correlation",
            "Pearson's correlation of the ratio and volatility. NULL if either is constant.",
        ),
        optional(
            "correlation_p", f"The correlation's p-value, allowing for persistence. {_size('7%')}"
        ),
        optional("volatility_leads_f", "Granger's robust F for volatility predicting the ratio."),
        optional(
            "volatility_leads_p",
            f"The p-value of `volatility_leads_f`. NULL with too few days. {_size('7%')}",
        ),
        optional("ratio_leads_f", "Granger's robust F for the ratio predicting volatility."),
        optional("ratio_leads_p", f"The p-value of `ratio_leads_f`. {_size('3% to 8%')}"),
    ),
)

VAR_BACKTESTS = Table(
    "var_backtests",
    "`var_forecasts` against the returns that followed, over the whole history.",
    (SERIES, MODEL, HORIZON),
    (
        Column("first_date", "DATE", "The date of the first forecast tested."),
        Column("last_date", "DATE", "The date of the last forecast tested."),
        Column("observations", "INTEGER", "Forecasts tested. Their periods do not overlap."),
        Column("violations", "INTEGER", "Returns below the VaR."),
        Column("violation_ratio", "DOUBLE", "Violations over the number expected."),
        Column("kupiec_lr", "DOUBLE", "Kupiec's statistic for the rate of violations."),
        Column(
            "kupiec_p",
            "DOUBLE",
            f"The p-value of `kupiec_lr`. {_size('5% to 6% (9% on 250 forecasts)')}",
        ),
        optional("independence_lr", "Christoffersen's statistic for the clustering of violations."),
        optional(
            "independence_p",
            "The p-value of `independence_lr`. NULL without violations. "
            f"{_size('under 2%')} A pass says little.",
        ),
        optional(
            "coverage_lr", "Christoffersen's joint statistic: `kupiec_lr` plus `independence_lr`."
        ),
        optional("coverage_p", f"The p-value of `coverage_lr`. {_size('1% to 3%')}"),
        Column("recent_violations", "INTEGER", "Violations among the last 250 forecasts."),
        optional(
            "traffic_light",
            "The Basel zone of `recent_violations`. NULL with under 250 forecasts. A true 99% "
            "VaR is green 89% of the time.",
            type="VARCHAR",
        ),
        Column("es_exceedances", "INTEGER", "Returns below the cutoff of the ES."),
        optional(
            "es_ratio", "The exceedances' mean multiple of the ES; above 1 if the ES is too mild."
        ),
        optional(
            "es_p",
            f"The p-value that `es_ratio` is 1. NULL under ten exceedances. {_size('5% to 7%')}",
        ),
    ),
)

STRESSED_SPELLS = Table(
    "stressed_spells",
    "`stressed_forecasts` in short, which makes that view quick: runs of trading days on which the "
    "worst forecast stays the same. Empty until `var_forecasts` has every day.",
    (
        SERIES,
        MODEL,
        OWN_MEASURE,
        CONFIDENCE,
        HORIZON,
        Column("first_date", "DATE", "The spell's first day."),
    ),
    (
        Column("last_date", "DATE", "The spell's last day."),
        Column("value", "DOUBLE", "The model's worst forecast up to the spell.", RETURN),
        Column("worst_date", "DATE", "The first day on which the worst forecast was made."),
        Column(
            "windows",
            "BIGINT",
            "How many forecasts `value` is the worst of, on the spell's first day.",
        ),
        Column(
            "has_forecasts",
            "BOOLEAN",
            "Whether each day of the spell adds a forecast. Otherwise none does.",
        ),
        Column(
            "trading_days",
            "BIGINT",
            "The number of trading days in the history from which the spells were made.",
        ),
    ),
)

MES_BACKTESTS = Table(
    "mes_backtests",
    "Each variant's MES in `estimates` against the returns on the market's tail days, "
    "when it fell to its VaR by filtered historical simulation.",
    (*VARIANT, CONFIDENCE),
    (
        Column("tail_days", "INTEGER", "Tail days on which some institution has all variants."),
        Column("predicted", "DOUBLE", "The mean MES of the day before.", RETURN),
        Column("realised", "DOUBLE", "The mean return on the tail days.", RETURN),
        Column("rmse", "DOUBLE", "The root mean squared difference between MES and the return."),
        optional(
            "bias_t",
            "The t statistic of calibration, over all days. Negative if the MES is too mild.",
        ),
        optional(
            "bias_p", f"The p-value of `bias_t`. NULL with under 20 tail days. {_size('7% to 10%')}"
        ),
    ),
)
