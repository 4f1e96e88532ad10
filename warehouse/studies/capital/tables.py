"""Study `capital`."""

from warehouse.schema import Column, Table
from warehouse.studies.dynamic.tables import BALANCE_SHEET, LRMES_COLUMN
from warehouse.tables.columns import (
    CONFIDENCE,
    DATE,
    INSTITUTION,
    LOSS,
    MEASURE,
    MONEY,
    RETURN,
    UNRANKED,
    optional,
)
from warehouse.tables.grids import bucket_tables, spread_tables

SYSTEM, NO_COUNTRY = "(system)", "(no country)"
RECOMMENDED = "recommended"

_RATE = "fraction of risk-weighted assets"
_CURRENCY = optional(
    "currency", "The currency of the amounts. NULL if no input states one.", "", "VARCHAR"
)
_VARIANT = "A variant, as dependence/distribution/window_type/period"
MODEL = Column("model", "VARCHAR", f"{_VARIANT}, or `{RECOMMENDED}`.")
_COUNTS = (
    Column("institutions", "INTEGER", "Institutions in the sum."),
    Column("missing", "INTEGER", "Listed institutions that the sum leaves out."),
)

BUFFERS = Table(
    "buffers",
    "The capital buffer that follows from the bucket, at its lowest and highest over the variants, "
    "for each institution in `buckets`. These are proxy buckets, not the official G-SIB score.",
    (DATE, INSTITUTION),
    (
        Column("lowest_rate", "DOUBLE", "The lowest rate that any variant gives.", _RATE),
        Column("highest_rate", "DOUBLE", "The highest rate that any variant gives.", _RATE),
        optional(
            "recommended_rate",
            "The rate of the recommended figure's bucket, which can lie outside the variants' "
            "range. NULL where `reactive_forecasts` has no figure, or too few to rank.",
            _RATE,
        ),
        optional("lowest_amount", "lowest_rate × rwa.", MONEY),
        optional("highest_amount", "highest_rate × rwa.", MONEY),
        optional("recommended_amount", "recommended_rate × rwa.", MONEY),
        optional(
            "rwa", "The risk-weighted assets last published, at the day's exchange rate.", MONEY
        ),
        optional("rwa_date", "The date of the figure in `rwa`.", "", "DATE"),
        _CURRENCY,
        MEASURE,
        CONFIDENCE,
        optional(
            "reason",
            "`no_rwa` if there are no amounts: no figure has been published yet, or the last is "
            "too old, or it has no exchange rate.",
            "",
            "VARCHAR",
        ),
    ),
)

BUFFER_VARIANTS = Table(
    "buffer_variants",
    "The buffer under each model, for the institutions in `buffers`.",
    (DATE, INSTITUTION, MODEL),
    (
        Column("bucket", "INTEGER", "The bucket; 0 is the safest."),
        Column("rate", "DOUBLE", "The bucket's buffer.", _RATE),
        optional("amount", "rate × rwa.", MONEY),
        _CURRENCY,
        Column("in_review_month", "BOOLEAN", "The date lies in `[capital] review_month`."),
    ),
)

SYSTEM_BUFFERS = Table(
    "system_buffers",
    "The sum of the buffers, over the institutions that have amounts.",
    (DATE,),
    (
        Column(
            "lowest_amount", "DOUBLE", "The sum with each institution at its lowest rate.", MONEY
        ),
        Column(
            "highest_amount", "DOUBLE", "The sum with each institution at its highest rate.", MONEY
        ),
        Column(
            "at_stake", "DOUBLE", "highest_amount - lowest_amount: what hangs on the model.", MONEY
        ),
        Column("lowest_total", "DOUBLE", "The lowest sum with one variant for all.", MONEY),
        Column("highest_total", "DOUBLE", "The highest sum with one variant for all.", MONEY),
        optional(
            "recommended_amount",
            "The sum at the recommended rate, over the institutions that have one.",
            MONEY,
        ),
        Column("without_recommended", "INTEGER", "Institutions without a recommended rate."),
        Column("rwa", "DOUBLE", "The risk-weighted assets of the institutions in the sum.", MONEY),
        *_COUNTS,
        _CURRENCY,
    ),
)

_FIT = Column("model", "VARCHAR", "The model, as volatility/correlation/sample_days/method.")
_CHOICES = (
    Column("volatility", "VARCHAR", "The volatility model: `garch` or `gjr`."),
    Column("correlation", "VARCHAR", "The correlation model: `constant`, `dcc` or `adcc`."),
    Column("sample_days", "INTEGER", "The estimation window; 0 for all so far.", "trading days"),
    Column("method", "VARCHAR", "How LRMES is found: `simulated`, `exponential` or `beta`."),
)
_COMPARED = Column(
    "compared",
    "BOOLEAN",
    "The row enters spreads and totals: its method has figures for nearly all of the market that "
    "day, and the institution has one under every such model.",
)
_AREA = Column("area", "VARCHAR", f"A country, `{NO_COUNTRY}`, or `{SYSTEM}` for all.")

LRMES_VARIANTS = Table(
    "lrmes_variants",
    "Long-run MES under each model of the grid, for each listed institution.",
    (DATE, INSTITUTION, _FIT),
    (
        *_CHOICES,
        LRMES_COLUMN,
        optional(
            "standard_error", "The standard error of a simulated `lrmes`, from simulation alone."
        ),
        optional(
            "beta", "Correlation × the institution's volatility / the market's, for the next day."
        ),
        _COMPARED,
        Column("status", "VARCHAR", "`ok`, or why `lrmes` is NULL, as in the table `lrmes`."),
    ),
)
LRMES_SPREADS = spread_tables("lrmes_variant_", "`lrmes_variants`", (INSTITUTION,), LOSS)

SRISK_VARIANTS = Table(
    "srisk_variants",
    "The capital that each listed institution would lack in a crash, under each model of the grid.",
    (DATE, INSTITUTION, _FIT),
    (
        *_CHOICES,
        LRMES_COLUMN,
        optional("srisk", "`shortfall`, or 0 if that is negative.", MONEY),
        optional("shortfall", "Required less remaining capital in the crash.", MONEY),
        *BALANCE_SHEET,
        _CURRENCY,
        _COMPARED,
        Column("status", "VARCHAR", "`ok`, or why `srisk` is NULL, as in the table `srisk`."),
    ),
)
SRISK_SPREADS = spread_tables("srisk_variant_", "`srisk_variants`", (INSTITUTION,), MONEY)
SRISK_RANKS = bucket_tables("srisk_variant_", "`srisk_variants`", variant=_CHOICES)

SRISK_TOTALS = Table(
    "srisk_totals",
    "Sums of the `compared` rows of `srisk_variants`: the same institutions under every model.",
    (DATE, _AREA, _FIT),
    (
        *_CHOICES,
        Column("srisk", "DOUBLE", "The sum of SRISK in the area. Surpluses offset nothing.", MONEY),
        *_COUNTS,
        _CURRENCY,
    ),
)
TOTAL_SPREADS = spread_tables("srisk_total_", "`srisk_totals`", (_AREA,), MONEY)

_POLICY = (
    Column("capital_ratio", "DOUBLE", "The share of assets to be held as equity.", "fraction"),
    Column("crash_threshold", "DOUBLE", "The market's return in the crash.", RETURN),
)
_RANGE = (
    Column("minimum", "DOUBLE", "The lowest SRISK over the fitted models.", MONEY),
    Column("average", "DOUBLE", "The mean SRISK over the fitted models.", MONEY),
    Column("maximum", "DOUBLE", "The highest SRISK over the fitted models.", MONEY),
    _CURRENCY,
)
SRISK_POLICIES = Table(
    "srisk_policies",
    "SRISK under other capital ratios and crashes, by the method `beta`, which takes any crash.",
    (DATE, INSTITUTION, *_POLICY),
    _RANGE,
)
SRISK_POLICY_TOTALS = Table(
    "srisk_policy_totals",
    "The system's SRISK under each policy, over the institutions in `srisk_policies`.",
    (DATE, *_POLICY),
    _RANGE,
)

_CASE = (DATE, MEASURE, CONFIDENCE)
_SYSTEM_FIGURE = Column("value", "DOUBLE", "The system's figure.", RETURN)
SYSTEM_STRESS = Table(
    "system_stress",
    "The system's figure: the mean, by index weight, of the institutions that have every variant.",
    _CASE,
    (
        Column("average", "DOUBLE", "The mean of the system's figure over the variants.", RETURN),
        Column(
            "deviation",
            "DOUBLE",
            "The figure's standard deviation, with one variant for all institutions.",
            "return",
        ),
        Column(
            "independent_deviation",
            "DOUBLE",
            "The figure's standard deviation if each institution drew a variant of its own.",
            "return",
        ),
        Column(
            "weight_covered",
            "DOUBLE",
            "The index weight of the institutions that have every variant.",
            "fraction",
        ),
    ),
)
STRESS_VARIANTS = Table(
    "stress_variants",
    "The system's figure, model by model.",
    (*_CASE, Column("model", "VARCHAR", f"{_VARIANT}.")),
    (_SYSTEM_FIGURE,),
)
STRESS_DISTRIBUTION = Table(
    "stress_distribution",
    "Quantiles of the system's figure over model error: the systemic stress distribution.",
    (
        *_CASE,
        Column(
            "errors",
            "VARCHAR",
            "`by_model`: one variant for all institutions. `independent`: each takes its "
            "optimistic, average or pessimistic estimate in `bands`, by a draw of its own.",
        ),
        Column("probability", "DOUBLE", "The quantile's level; 0 is the largest loss.", "fraction"),
    ),
    (_SYSTEM_FIGURE,),
)

SCORE_RANGES = Table(
    "score_ranges",
    "The supervisory score of `rankings` under each variant, for each measure of size.",
    (
        DATE,
        INSTITUTION,
        CONFIDENCE,
        Column(
            "size",
            "VARCHAR",
            "`market_cap` (the index weight), `liabilities`, or `assets` (liabilities plus market "
            "cap).",
        ),
    ),
    (
        Column("lowest_score", "DOUBLE", "The lowest score under any variant.", "fraction"),
        Column("highest_score", "DOUBLE", "The highest score under any variant.", "fraction"),
        optional("score", "The score of the variants' mean estimates.", "fraction"),
        Column(
            "highest_rank", "INTEGER", "The highest place under any variant; 1 is the riskiest."
        ),
        Column("lowest_rank", "INTEGER", "The lowest place under any variant."),
        optional("lowest_bucket", "The lowest bucket by score.", "", "INTEGER"),
        optional("highest_bucket", "The highest bucket by score.", "", "INTEGER"),
        UNRANKED,
    ),
)
