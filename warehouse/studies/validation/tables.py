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
        Column(
            "es",
            "DOUBLE",
            "The market's expected shortfall: its mean return at or below `var`.",
            RETURN,
        ),
        Column("volatility", "DOUBLE", "The market's standard deviation.", "daily return"),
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
        *_with_error("var", f"{MEANINGS['var']} By `fhs`."),
        *_with_error("covar", f"{MEANINGS['covar']} By `fhs`."),
        *_with_error("delta_covar", f"{MEANINGS['delta_covar']} By `fhs`."),
        optional("volatility", "The institution's standard deviation by `fhs`.", "daily return"),
        optional("beta", "The institution's beta to the market, with exponential weights."),
        Column("status", "VARCHAR", f"`ok`, or why a figure of `fhs` is NULL: {REASONS}."),
    ),
)

RANGES = (
    optional("minimum", "The lowest figure of any model: the largest loss.", RETURN),
    optional("maximum", "The highest figure of any model: the smallest loss.", RETURN),
    _count("models", "The number of models that give a figure."),
    optional(
        "surviving_minimum",
        "The lowest figure of the models in the confidence set of `evidence_date`.",
        RETURN,
    ),
    optional(
        "surviving_maximum",
        "The highest figure of the models in the confidence set of `evidence_date`.",
        RETURN,
    ),
    _count(
        "surviving_models",
        "The number of models in the confidence set, counting any that could not be tested.",
    ),
    Column(
        "evidence_date",
        "DATE",
        "The last month end before this month, whose confidence set in `score_history` applies. "
        "NULL if nothing could be tested, so that no model is rejected.",
        nullable=True,
    ),
    _count(
        "rank",
        "The institution's rank by the recommended figure; 1 is the riskiest.",
        nullable=True,
    ),
    _count(
        "bucket",
        "The institution's capital bucket by the recommended figure; 0 is the safest. NULL with "
        "fewer institutions than buckets, or mostly equal figures.",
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
            replace(c, name=f"{measure}_{c.name}", description=f"For `{measure}`. {c.description}")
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
        _count(
            "events",
            "Institutions whose forecast the day tests: for MES all on a tail day, for CoVaR those "
            "in distress, and for VaR all.",
        ),
        _count("violations", "Institutions whose VaR or CoVaR was exceeded.", nullable=True),
        Column("forecast", "DOUBLE", "The mean forecast.", RETURN),
        optional("realised", "For MES on a tail day, the mean return.", RETURN),
        optional("score", "MES's squared error, or the quantile score. NULL on a day without one."),
        optional("weighted_score", "`score` in units of the forecast volatility."),
        Column(
            "calibration", "DOUBLE", "The calibration test's term, with mean 0 for a true model."
        ),
        optional("own_var_score", "The weighted score of the VaR on which the model conditions."),
        optional(
            "own_score",
            "`weighted_score`, with the model's own VaR in place of the one common to all models.",
        ),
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
    _count("bank_days", "Pairs of an institution and a day that have an outcome."),
    _count("event_days", "Days that test the forecast: for MES, the market's tail days."),
    _count("events", "Bank-days that test the forecast: for MES, those on tail days."),
    _count("violations", "Bank-days on which the VaR or CoVaR was exceeded.", nullable=True),
    optional("violation_ratio", "Violations over the number expected."),
    optional("forecast", "The mean forecast on the days with a score.", RETURN),
    optional("realised", "For MES, the mean return on tail days.", RETURN),
    optional(
        "realised_ratio", "`realised` over `forecast`. Above 1, the model understates losses."
    ),
    optional("score", "The mean score. Lower is better."),
    optional("weighted_score", "The mean weighted score, on which models are compared."),
    optional("score_ratio", f"`score` {_BENCHMARK}."),
    optional("weighted_score_ratio", f"`weighted_score` {_BENCHMARK}."),
    optional("statistic", "The calibration test's statistic; for VaR and CoVaR, that of coverage."),
    optional("p_value", "The calibration test's p-value; for VaR and CoVaR, that of coverage."),
    Column(
        "calibrated",
        "BOOLEAN",
        "Whether the calibration test does not reject the model.",
        nullable=True,
    ),
    optional(
        "independence_p",
        "For VaR and CoVaR, the p-value that violations do not cluster. NULL if there are none, "
        "or nothing else: `status` concerns `p_value`, which can then still reject.",
    ),
    optional(
        "dm_statistic",
        "The Diebold-Mariano statistic against `recommended`. Above 0, this model is worse.",
    ),
    optional(
        "dm_p",
        "The Diebold-Mariano test's p-value. NULL if the forecasts are those of `recommended`.",
    ),
    optional("own_var_p", "The Diebold-Mariano p-value for `own_var_score` of `daily_scores`."),
    optional("own_score_p", "The Diebold-Mariano p-value for `own_score` of `daily_scores`."),
    Column(
        "lexicographic",
        "VARCHAR",
        "`better`, `worse` or `undecided` against `recommended`, each on its own VaR. NULL for a "
        "model that states none.",
        nullable=True,
    ),
    optional("confidence_set_p", "The p-value of the model confidence set."),
    Column(
        "in_confidence_set",
        "BOOLEAN",
        "Whether the model is in the confidence set: the data cannot tell it from the best.",
        nullable=True,
    ),
)
_CASE = (MODEL, SCORED, CONFIDENCE)

MODEL_SCORES = Table(
    "model_scores",
    "The evidence on each model, over all history. The rows for `lrmes` are the latest at 125 days "
    "in `crash_scores`: their losses are positive, their `days` are windows, their `event_days` "
    "are separate falls, and their `score_ratio` is over the score of `crash/dcc_beta`.",
    (
        MODEL,
        replace(SCORED, description="`mes`, `var`, `covar` or `lrmes`."),
        optional("confidence", "The confidence level, such as 0.95. NULL for `lrmes`."),
    ),
    _EVIDENCE,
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
    (*_EVIDENCE, Column("evidence_date", "DATE", "The month end up to which outcomes count.")),
)

REFEREE_TESTS = Table(
    "referee_tests",
    "Whether the market's VaR in the table `referee` held, over all history.",
    (CONFIDENCE,),
    (
        _count("days", "Days with a forecast and an outcome."),
        _count("violations", "Tail days: those on which the market was at or below its VaR."),
        optional("violation_ratio", "The number of tail days over the number expected."),
        optional("p_value", "The p-value of Kupiec's test of coverage."),
        optional("independence_p", "The p-value of Christoffersen's test of independence."),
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
    "The episodes of the input `episodes` or, without it, the market's deepest falls, which are "
    "chosen with hindsight.",
    (replace(EPISODE, description="The episode's name."),),
    (
        Column("eve", "DATE", "The last trading day before the episode."),
        Column("last_date", "DATE", "The episode's last trading day."),
        Column("market_return", "DOUBLE", "The market's simple return over the episode.", RETURN),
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
        Column("naive", "BOOLEAN", "Whether the ranking is a naive rival, and no risk measure."),
        _count("institutions", "Institutions that have this figure and a recommended MES."),
        optional(
            "correlation", "Spearman's correlation of risk with loss. 1 is perfect foresight."
        ),
        optional("lower", "The lower end of the correlation's interval."),
        optional("upper", "The upper end of the correlation's interval."),
        Column("status", "VARCHAR", "`ok`, `few_institutions` (under eight), or `tied`."),
    ),
)
