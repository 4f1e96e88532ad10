"""Study `validation`."""

from dataclasses import replace

from warehouse.schema import Column, Table
from warehouse.tables.columns import CONFIDENCE, DATE, INSTITUTION, RETURN, optional
from warehouse.tables.models import MEANINGS

MODEL = Column("model", "VARCHAR", "The model, as `model_forecasts` names it.")
SCORED = Column("measure", "VARCHAR", "`mes`, `var` or `covar`.")
EPISODE = Column("episode", "VARCHAR", "The episode, as `validation_episodes` names it.")
_SAMPLE = Column(
    "sample",
    "VARCHAR",
    "`(shared)` for the bank-days that all built-in models cover, or the name of the study's or "
    "user's model that narrows them to its own.",
)
REASONS = (
    "`short_history`, `frozen_price`, `no_convergence`, `no_market`, or `few_events` (too few "
    "residuals lie in the tail)"
)


def _count(name: str, description: str, nullable: bool = False) -> Column:
    return Column(name, "INTEGER", description, nullable=nullable)


def _with_error(name: str, description: str) -> tuple[Column, Column]:
    standard_error = optional(f"{name}_error", f"The standard error of `{name}`.", RETURN)
    return optional(name, description, RETURN), standard_error


REFEREE = Table(
    "referee",
    "The market's forecasts by filtered historical simulation, on the days with a fit. A next day "
    "at or below `var` is a tail day, on which every model's MES is scored.",
    (DATE, CONFIDENCE),
    (
        Column("var", "DOUBLE", "The market's VaR.", RETURN),
        Column("es", "DOUBLE", "Its expected shortfall.", RETURN),
        Column("volatility", "DOUBLE", "Its standard deviation.", "daily return"),
    ),
)

REACTIVE_FORECASTS = Table(
    "reactive_forecasts",
    "The next day's figures by the models `fhs` and `beta`, for each listed institution.",
    (DATE, INSTITUTION, CONFIDENCE),
    (
        *_with_error("mes", "The recommended MES: the mean of the chosen models'."),
        optional("fhs_mes", "MES by `fhs`.", RETURN),
        optional("beta_mes", "MES by `beta`.", RETURN),
        *_with_error("var", f"{MEANINGS['var']} This and the next two are by `fhs`."),
        *_with_error("covar", MEANINGS["covar"]),
        *_with_error("delta_covar", MEANINGS["delta_covar"]),
        optional("volatility", "The institution's standard deviation by `fhs`.", "daily return"),
        optional("beta", "Its beta, with exponential weights."),
        Column("status", "VARCHAR", f"`ok`, or why a figure of `fhs` is NULL: {REASONS}."),
    ),
)

RANGES = (
    optional("minimum", "The lowest figure of any model: the largest loss.", RETURN),
    optional("maximum", "The highest.", RETURN),
    _count("models", "Models that give a figure."),
    optional(
        "surviving_minimum", "The lowest of those in the confidence set of `evidence_date`.", RETURN
    ),
    optional("surviving_maximum", "The highest of them.", RETURN),
    _count("surviving_models", "Their number. A model that could not be tested is among them."),
    Column(
        "evidence_date",
        "DATE",
        "The last month end before this month, whose confidence set in `score_history` applies. "
        "NULL if nothing could be tested, so that no model is rejected.",
        nullable=True,
    ),
    _count("rank", "1 for the riskiest.", nullable=True),
    _count(
        "bucket",
        "0 is the safest. NULL with fewer institutions than buckets, or mostly equal figures.",
        nullable=True,
    ),
)

MODEL_RANGES = Table(
    "model_ranges",
    "What `recommended_ranges` adds to `reactive_forecasts`; read that view instead. The end of a "
    "range is NULL if it is the recommended figure, and a surviving one if it is all models'.",
    REACTIVE_FORECASTS.key,
    (
        Column("normal_quantile", "DOUBLE", "Standard errors that an interval reaches each way."),
        *(
            replace(c, name=f"{measure}_{c.name}", description=f"`{c.name}` of `{measure}`.")
            for measure in MEANINGS
            for c in RANGES
        ),
    ),
)

DAILY_SCORES = Table(
    "daily_scores",
    "What each day's outcomes say about the forecasts of the day before, as means over "
    "institutions. In another model's sample, a built-in model has only the days with a score.",
    (replace(DATE, description="The day of the outcome."), SCORED, CONFIDENCE, _SAMPLE, MODEL),
    (
        _count("institutions", "Institutions in the sample."),
        _count("events", "Those that the day tests: on a tail day, in distress, or for VaR all."),
        _count("violations", "Those whose VaR or CoVaR was exceeded.", nullable=True),
        Column("forecast", "DOUBLE", "The mean forecast.", RETURN),
        optional("realised", "For MES on a tail day, the mean return.", RETURN),
        optional("score", "MES's squared error, or the quantile score. NULL on a day without one."),
        optional("weighted_score", "The same in units of the forecast volatility."),
        Column("calibration", "DOUBLE", "The term whose mean is 0 if the model is right."),
        optional("own_var_score", "The weighted score of the VaR on which the model conditions."),
        optional("own_score", "`weighted_score` with that VaR in place of the common one."),
    ),
)

_BENCHMARK = (
    "over that of `variants_mean` on the same bank-days; for VaR and CoVaR, of `recommended`"
)
_EVIDENCE = (
    _SAMPLE,
    Column(
        "status",
        "VARCHAR",
        "`ok`, or `few_events`: too few to tell. The tests are then NULL, which is no pass.",
    ),
    _count("days", "Days with an outcome."),
    _count("bank_days", "Outcomes of single institutions."),
    _count("event_days", "Days that test the forecast: for MES, the market's tail days."),
    _count("events", "Bank-days that do."),
    _count("violations", "Those on which the VaR or CoVaR was exceeded.", nullable=True),
    optional("violation_ratio", "Violations over the number expected."),
    optional("forecast", "The mean forecast on the days with a score.", RETURN),
    optional("realised", "For MES, the mean return on tail days.", RETURN),
    optional(
        "realised_ratio", "`realised` over `forecast`. Above 1, the model understates losses."
    ),
    optional("score", "The mean score. Lower is better."),
    optional("weighted_score", "The mean weighted score, on which models are compared."),
    optional("score_ratio", f"`score` {_BENCHMARK}."),
    optional("weighted_score_ratio", "The same for `weighted_score`."),
    optional("statistic", "Of the calibration test; for VaR and CoVaR, the coverage test."),
    optional("p_value", "Its p-value."),
    Column("calibrated", "BOOLEAN", "That test does not reject the model.", nullable=True),
    optional("independence_p", "For VaR and CoVaR, the p-value that violations do not cluster."),
    optional(
        "dm_statistic", "Diebold-Mariano against `recommended`. Above 0, this model is worse."
    ),
    optional("dm_p", "Its p-value. NULL if their forecasts are the same."),
    optional("own_var_p", "The same test on `own_var_score`."),
    optional("own_score_p", "The same test on `own_score`."),
    Column(
        "lexicographic",
        "VARCHAR",
        "`better`, `worse` or `undecided` against `recommended`, each on its own VaR. NULL for a "
        "model that states none.",
        nullable=True,
    ),
    optional("confidence_set_p", "The p-value of the model confidence set."),
    Column("in_confidence_set", "BOOLEAN", "It cannot be told from the best model.", nullable=True),
)
_CASE = (MODEL, SCORED, CONFIDENCE)

MODEL_SCORES = Table(
    "model_scores", "The evidence on each model, over all history.", _CASE, _EVIDENCE
)
SCORE_HISTORY = Table(
    "score_history", "`model_scores` as it was known at each month end.", (DATE, *_CASE), _EVIDENCE
)
EPISODE_SCORES = Table(
    "episode_scores",
    "The evidence within each episode. Calibration and independence are not tested, since an "
    "episode is chosen for its losses.",
    (EPISODE, *_CASE),
    _EVIDENCE,
)
BANK_SCORES = Table(
    "bank_scores",
    "The evidence for each institution up to the last month end. `variants_mean` stands for the "
    "variants.",
    (INSTITUTION, *_CASE),
    (*_EVIDENCE, Column("evidence_date", "DATE", "That month end.")),
)

REFEREE_TESTS = Table(
    "referee_tests",
    "Whether the referee's own VaR held, over all history.",
    (CONFIDENCE,),
    (
        _count("days", "Days with a forecast and an outcome."),
        _count("violations", "Tail days."),
        optional("violation_ratio", "Their number over that expected."),
        optional("p_value", "Of Kupiec's test of coverage."),
        optional("independence_p", "Of Christoffersen's test of independence."),
        Column("status", "VARCHAR", "`ok`, or `few_events`: under five violations are expected."),
    ),
)

UP_TO_THE_LAST_DAY = (MODEL_SCORES, BANK_SCORES, REFEREE_TESTS)
"""They have no date, and rest on the latest outcomes. The report of an earlier day hides them."""

FORECAST_NOTES = Table(
    "forecast_notes",
    "What is doubtful or unused in the input `forecasts`.",
    (MODEL, Column("message", "VARCHAR", "The finding, and what to do about it.")),
)

VALIDATION_EPISODES = Table(
    "validation_episodes",
    "Those of the input `episodes` or else, chosen with hindsight, the market's deepest falls.",
    (replace(EPISODE, description="The episode's name."),),
    (
        Column("eve", "DATE", "The last trading day before it."),
        Column("last_date", "DATE", "Its last trading day."),
        Column("market_return", "DOUBLE", "The market's simple return between the two.", RETURN),
    ),
)

FORESIGHT = Table(
    "foresight",
    "How well each ranking on an episode's eve foresaw the institutions' losses in it. Measures "
    "are at the lowest confidence level.",
    (
        EPISODE,
        Column(
            "measure",
            "VARCHAR",
            "`mes`, `covar` or `delta_covar`; a figure that a study ranks, such as `lrmes`, "
            "`srisk` or `return_spillover_to`; or a naive rival: `volatility` (of the last 250 "
            "days), `beta`, `size` (market cap) or `leverage`.",
        ),
        Column("model", "VARCHAR", "The model, LRMES's method, or `naive`."),
    ),
    (
        Column("naive", "BOOLEAN", "It is a naive rival."),
        _count("institutions", "Institutions that have this figure and a recommended MES."),
        optional(
            "correlation", "Spearman's correlation of risk with loss. 1 is perfect foresight."
        ),
        optional("lower", "The lower end of its interval."),
        optional("upper", "The upper end."),
        Column("status", "VARCHAR", "`ok`, `few_institutions` (under eight), or `tied`."),
    ),
)
