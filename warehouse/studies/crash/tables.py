"""Study `crash`."""

from warehouse.schema import Column, Table
from warehouse.tables.columns import DATE, INSTITUTION, optional

MONEY = "base currency"
_LOSS = "fraction, losses positive"
_LRMES = optional(
    "lrmes", "The share of its equity that it is expected to lose in the crash.", _LOSS
)
_SHORTFALL = optional(
    "shortfall",
    "The capital that it would lack: capital_ratio × liabilities - (1 - capital_ratio) × "
    "market_cap × (1 - lrmes). A surplus is negative.",
    MONEY,
)
_FALL = Column("fall", "DOUBLE", "The share of its value that the market loses.", "fraction")
_SCENARIO = (
    Column(
        "market",
        "VARCHAR",
        "What falls: `supplied_index`, or `own_index`, which is the institutions' own shares.",
    ),
    _FALL,
    Column("horizon", "INTEGER", "How long the fall takes.", "trading days"),
    optional("currency", "The currency of the amounts. NULL if nothing states it.", "", "VARCHAR"),
    optional(
        "unit_size",
        "How many of that currency an amount of 1 is, such as a million. NULL if it is unknown; "
        "`amounts_in` under `[input]` gives it.",
    ),
)

RECOMMENDED_SRISK = Table(
    "crash_shortfalls",
    "The figures of the view `recommended_srisk`, which adds their marks.",
    (DATE, INSTITUTION),
    (
        _LRMES,
        _SHORTFALL,
        optional("srisk", "`shortfall`, or 0 if that is negative.", MONEY),
        optional("lower", "The expected SRISK at the lower end of the beta's 95% range.", MONEY),
        optional("upper", "The expected SRISK at the upper end of the beta's 95% range.", MONEY),
        Column(
            "capital_ratio",
            "DOUBLE",
            "The share of its assets that it must hold as equity: its own, or the project's.",
            "fraction",
        ),
        optional("liabilities_date", "The date of the balance sheet that is used.", "", "DATE"),
        Column(
            "status",
            "VARCHAR",
            "`ok`, or why there is no LRMES: `short_history`, `frozen_price` or `no_market`; or "
            "why there is an LRMES but no SRISK: `no_market_cap` or `no_liabilities`.",
        ),
        optional("liabilities_age", "The age of the balance sheet.", "calendar days", "INTEGER"),
        optional("old_balance_sheet", "The balance sheet is over nine months old.", "", "BOOLEAN"),
        optional(
            "outcome_lower",
            "The shortfall at the good end of the band that holds 80% of outcomes in such a crash. "
            "A surplus is negative.",
            MONEY,
        ),
        optional(
            "outcome_upper", "The shortfall at the bad end of the 80% band of outcomes.", MONEY
        ),
        optional(
            "chance_of_shortfall",
            "The chance that it ends below its capital ratio, given the crash.",
            "fraction",
        ),
        optional("beta", "The recommended beta: its log return in a crash, over the market's."),
        optional("beta_lower", "The lower end of the beta's 95% range."),
        optional("beta_upper", "The upper end of the beta's 95% range."),
        optional(
            "own_volatility",
            "The standard deviation of its returns that the market does not explain.",
            "daily return",
        ),
        optional("market_cap", "The market value of its equity.", MONEY),
        optional(
            "liabilities",
            "Its last published liabilities at the day's exchange rate, less the part of separate "
            "accounts that does not count.",
            MONEY,
        ),
        *_SCENARIO,
    ),
)


def _names(name: str, description: str) -> Column:
    return optional(name, f"{description} NULL if there are none.", "", "VARCHAR")


CRASH_TOTALS = Table(
    "crash_totals",
    "The recommended SRISK of the system and of each country, with its doubts and who is in it. "
    "One institution's surplus offsets no other's shortfall.",
    (DATE, Column("area", "VARCHAR", "`(system)`, a country, or `(no country)`.")),
    (
        optional("srisk", "The sum of the institutions' SRISK. NULL if none has one.", MONEY),
        optional("lower", "The lower end of the 95% range of the expected sum.", MONEY),
        optional("upper", "The upper end of the 95% range of the expected sum.", MONEY),
        optional("outcome_lower", "The good end of the 80% band of outcomes for the sum.", MONEY),
        optional("outcome_upper", "The bad end of the 80% band of outcomes for the sum.", MONEY),
        optional("lrmes", "The institutions' mean LRMES, by their weights in the index.", _LOSS),
        optional("srisk_without_crash", "The part of `srisk` that is lacking already.", MONEY),
        optional("market_value_loss", "The market value that they are expected to lose.", MONEY),
        Column("institutions", "INTEGER", "The number of institutions in the sum of SRISK."),
        Column("institutions_short", "INTEGER", "The number of them whose SRISK is above 0."),
        _names("missing", "The listed institutions that have no SRISK, and so are not in the sum."),
        _names("entries", "The institutions that are in the sum, and were not the day before."),
        optional("entry_srisk", "The SRISK that the day's entries bring.", MONEY),
        _names("exits", "The institutions that were in the sum the day before, and are not now."),
        optional("exit_srisk", "The SRISK that the day's exits had the day before.", MONEY),
        _names("old_balance_sheets", "Those in the sum with a balance sheet over nine months old."),
        optional(
            "capital_ratio", "The institutions' capital ratio. NULL if theirs differ.", "fraction"
        ),
        Column(
            "other_ratio",
            "DOUBLE",
            "A capital ratio to compare with: 5.5%, or 8% if the project's is 5.5%.",
            "fraction",
        ),
        optional("other_ratio_srisk", "The sum with `other_ratio` for every institution.", MONEY),
        Column(
            "other_fall", "DOUBLE", "A fall to compare with: three quarters of `fall`.", "fraction"
        ),
        optional("other_fall_srisk", "The sum if the market fell by `other_fall`.", MONEY),
        optional(
            "other_market_srisk",
            "The sum if the index that is not `market` fell instead. NULL without a supplied "
            "index, or if an institution has no beta against that one.",
            MONEY,
        ),
        *_SCENARIO,
    ),
)

SCENARIO = Column(
    "scenario",
    "VARCHAR",
    "`worst_six_months`, which is the market's largest fall in 125 trading days up to that date, "
    "or the name of a scenario in `srm.toml`.",
)
SCENARIO_SHORTFALLS = Table(
    "scenario_shortfalls",
    "Each institution with an LRMES in each scenario. The view `scenario_srisk` adds its SRISK.",
    (DATE, SCENARIO, Column("institution", "VARCHAR", "The institution; `A+B` if it is merged.")),
    (
        _LRMES,
        optional("shortfall", "The capital that it would lack. A surplus is negative.", MONEY),
        _FALL,
        optional(
            "capital_ratio", "The share of its assets that it must hold as equity.", "fraction"
        ),
    ),
)

CRASH_RIVALS = Table(
    "crash_rivals",
    "The LRMES of each listed institution by the two betas that the recommended one is tested "
    "against.",
    (DATE, INSTITUTION),
    (
        optional("dcc_beta", "Tomorrow's GJR-ADCC beta, refitted quarterly on 2,000 days."),
        optional("dcc_lrmes", "The LRMES that follows from `dcc_beta`.", _LOSS),
        Column("beta_one_lrmes", "DOUBLE", "The LRMES if it falls just like the market.", _LOSS),
        Column(
            "status",
            "VARCHAR",
            "`ok`, or why `dcc_beta` is NULL: `short_history`, `frozen_price`, `no_convergence` or "
            "`no_market`.",
        ),
    ),
)

CRASH_SCORES = Table(
    "crash_scores",
    "Each model's LRMES against what institutions lost in the market's falls up to that date. It "
    "has month ends, and the days on which the window of a fall closes.",
    (
        DATE,
        Column("horizon", "INTEGER", "The length of a window: 22 or 125.", "trading days"),
        Column("model", "VARCHAR", "The model, as `model_forecasts` names it."),
    ),
    (
        Column(
            "smallest_fall",
            "DOUBLE",
            "What the market must lose for a window to count.",
            "fraction",
        ),
        Column(
            "sample",
            "VARCHAR",
            "`(shared)` if the model has all bank-days of the recommended and the DCC beta, and "
            "otherwise its own name. Both comparisons are on the bank-days that it has.",
        ),
        Column(
            "status",
            "VARCHAR",
            "`ok`, or `few_events`: under five separate falls. The tests are then NULL, which is "
            "no pass.",
        ),
        Column(
            "falls", "INTEGER", "Separate falls: runs of overlapping windows. The tests' sample."
        ),
        Column("windows", "INTEGER", "The windows in which the market fell by enough."),
        Column("bank_days", "INTEGER", "The outcomes of single institutions in those windows."),
        optional("forecast", "The mean loss that the model expected, given each fall.", _LOSS),
        optional("realised", "The mean loss that the institutions suffered.", _LOSS),
        optional("realised_ratio", "`realised` over `forecast`. Above 1, it understates losses."),
        optional("score", "The mean squared error of the loss. Lower is better."),
        optional("score_ratio", "`score` over that of the model `crash/dcc_beta`."),
        optional("statistic", "The t statistic, over falls, of realised less forecast losses."),
        optional("p_value", "The p-value that the model's losses are right on average."),
        optional(
            "dm_statistic",
            "The t statistic, over falls, of its squared error less the recommended model's. Above "
            "0, this model is worse.",
        ),
        optional("dm_p", "The p-value that it is as accurate as the recommended model."),
        optional(
            "band_coverage",
            "For the recommended model, the share of outcomes within its 80% band.",
            "fraction",
        ),
    ),
)
