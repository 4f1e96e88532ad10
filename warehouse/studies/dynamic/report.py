"""The capital that banks would lack in a crash, and how much that depends on the method."""

from datetime import date

import polars as pl

from srm_core.charts.colours import MEANINGS, NOISE, SERIES
from srm_core.charts.returns import simple_return
from warehouse.database import Database
from warehouse.report.blocks import Axis, Block, Intervals, Lines, Section, Table, Text
from warehouse.report.formats import (
    COUNT,
    NUMBER,
    PERCENT,
    RETURN,
    SHARE,
    counted,
    in_words,
    listed,
    unranked,
)
from warehouse.report.names import BankNames
from warehouse.report.returns import from_logs
from warehouse.report.scaled_money import ScaledMoney
from warehouse.studies.crash.words import why_totals_differ

_METHODS = {"simulated": "Bootstrap", "exponential": "From one-day MES", "beta": "From beta"}
_COLOURS = dict(zip(_METHODS.values(), SERIES, strict=False))
_NAMED = pl.col("method").replace_strict(_METHODS, return_dtype=pl.String)
_MONTH_ENDS = """date IN (SELECT max(date) FROM dynamic_mes WHERE date <= $1
    GROUP BY date_trunc('month', date))"""


def section(db: Database, day: date) -> Section | None:
    latest = db.value(
        "SELECT max(date) FROM dynamic_forecasts WHERE date <= ? AND status = 'ok'", [day]
    )
    if latest is None:
        return None
    blocks = [*_srisk(db, day), *_lrmes(db, day), *_one_day(db, day, latest), _returns(db)]
    if db.value("SELECT bool_or(looks_ahead) FROM dynamic_mes"):
        warning = (
            "These figures look ahead: the model was fitted once, to the whole sample, so they are "
            "not what could have been known on each date."
        )
        blocks.insert(0, Text(warning))
    return Section("SRISK and dynamic MES", blocks)


def _day_with_most_methods(db: Database, table: str, day: date) -> date | None:
    """The latest simulated day within a month or so of the table's last, or else that last."""
    found: date | None = db.value(
        f"""WITH known AS (FROM {table} WHERE date <= ? AND {table} IS NOT NULL)
        SELECT coalesce(
            max(date) FILTER (method = 'simulated' AND date > (SELECT max(date) - 35 FROM known)),
            max(date)
        ) FROM known""",
        [day],
    )
    return found


def _srisk(db: Database, day: date) -> list[Block]:
    shown = _day_with_most_methods(db, "srisk", day)
    if shown is None:
        return [Text("There is no SRISK, which needs market caps and published liabilities.")]
    history = db.query(
        f"""SELECT date, method, srisk FROM srisk_system WHERE {_MONTH_ENDS} OR date = $2
        ORDER BY date, method DESC""",
        [day, shown],
    )
    largest = history["srisk"].to_numpy().max()
    money, names = ScaledMoney.up_to(largest, db), BankNames.of(db)
    totals, unit = history.filter(date=shown)["srisk"].to_list(), f"SRISK, {money.unit}"
    history = money.scaled(history, "srisk").with_columns(_NAMED)
    banks = db.query(
        """SELECT institution, avg(share) AS share, avg(shortfall) / $2 AS shortfall,
            max(srisk) FILTER (method = 'simulated') / $2 AS simulated,
            max(srisk) FILTER (method = 'exponential') / $2 AS exponential,
            max(srisk) FILTER (method = 'beta') / $2 AS beta,
            max(liabilities / market_cap) AS leverage, any_value(m.spread) AS spread,
            min(status) FILTER (status <> 'ok') AS reason
        FROM srisk LEFT JOIN srisk_model_risk m USING (date, institution) WHERE date = $1
        GROUP BY ALL ORDER BY share DESC NULLS LAST, shortfall DESC NULLS LAST, institution""",
        [shown, money.scale],
    )
    amount = money(min(totals), max(totals)) + ", depending on the method" * (len(set(totals)) > 1)
    short = banks.filter(pl.col("share") > 0)
    finding = f"On {in_words(shown)}, no bank would have lacked capital in a market crash."
    if len(short):
        top = short.head(3)
        finding = (
            f"By GARCH-DCC models, in place of the recommended one, a crash on {in_words(shown)} "
            f"would have left the banks short of capital by {amount}. "
            f"At least one method finds a shortfall at {counted(len(short), 'bank')}, and "
            f"{SHARE(sum(top['share']))} of it falls on {listed(names.each(top['institution']))}."
        )
    if missing := banks.filter(pl.col("shortfall").is_null())["institution"].to_list():
        finding += (
            f" The total leaves out {listed(names.each(missing))}, for the reasons in the table."
        )
    finding += _partial_methods(db, shown)
    return [
        Text(finding),
        Text(why_totals_differ(db, shown)),
        Lines(
            "The system's SRISK, on month ends",
            _with_gaps(history),
            y="srisk",
            axis=Axis(unit, money.format, zero=True),
            series="method",
            colours=_COLOURS,
            note="The methods differ in how they find a bank's loss of equity in the crash. "
            "A method's total leaves out any bank for which it has too little to rest on.",
        ),
        Table(
            f"{unit}, on {in_words(shown)}",
            banks,
            {
                "institution": "Bank",
                **{method: (name, money.format) for method, name in _methods_of(db).items()},
                "share": ("Share of system", PERCENT),
                "spread": ("Spread", SHARE),
                "leverage": ("Liabilities / market cap", NUMBER),
                **({"reason": "Why missing"} if banks["reason"].count() else {}),
            },
            note="Share: the mean over the methods. Spread: their range over their mean.",
        ),
    ]


def _methods_of(db: Database) -> dict[str, str]:
    """Those that the project has: the exponential approximation holds for one crash only."""
    used = db.query("SELECT DISTINCT method FROM lrmes")["method"]
    return {method: name for method, name in _METHODS.items() if method in used}


def _partial_methods(db: Database, day: date) -> str:
    """Name the methods that lack banks which another has, since their totals are then too low."""
    gaps = db.query(
        """SELECT method, count(*) FILTER (srisk IS NULL), count(srisk) FROM (
            FROM srisk WHERE date = ? QUALIFY count(srisk) OVER (PARTITION BY institution) > 0
        ) GROUP BY method HAVING count(srisk) < count(*) ORDER BY method DESC""",
        [day],
    )
    return "".join(
        f" The method “{_METHODS[method]}” has too little to rest on"
        + (f" for {counted(lacking, 'bank')}, which its total leaves out." if kept else ".")
        for method, lacking, kept in gaps.rows()
    )


def _with_gaps(history: pl.DataFrame) -> pl.DataFrame:
    """A row for each method and date, so that a line breaks where its method has no value."""
    dates, methods = (
        history.select(name).unique(maintain_order=True) for name in ("date", "method")
    )
    grid = dates.join(methods, how="cross", maintain_order="left_right")
    return grid.join(history, on=["date", "method"], how="left", maintain_order="left")


def _lrmes(db: Database, day: date) -> list[Block]:
    shown = _day_with_most_methods(db, "lrmes", day)
    if shown is None:
        return []
    losses = db.query(
        """SELECT institution, method, lrmes FROM lrmes WHERE date = ? AND lrmes IS NOT NULL
        ORDER BY round(avg(lrmes) OVER (PARTITION BY institution), 12) DESC, institution,
            method DESC""",
        [shown],
    )
    spread, alpha, reason = db.query(
        """SELECT median(spread), any_value(krippendorff_alpha), any_value(reason)
        FROM lrmes_model_risk JOIN lrmes_agreement USING (date) WHERE date = ?""",
        [shown],
    ).row(0)
    note = ""
    if spread is not None:
        note = f"For the median bank, the methods lie {SHARE(spread)} of their mean apart. "
    if reason is not None:
        note += unranked(reason)
    elif alpha is not None:
        note += (
            f"Their agreement on buckets is {NUMBER(alpha)} (Krippendorff's alpha: 1 is full, 0 "
            "chance)."
        )
    return [
        Intervals(
            f"Equity lost in a crash (LRMES), on {in_words(shown)}",
            losses.with_columns(_NAMED),
            category="institution",
            value="lrmes",
            axis=Axis("LRMES, % of market cap", SHARE, zero=True),
            series="method",
            colours=_COLOURS,
            note=note.strip(),
        )
    ]


def _one_day(db: Database, day: date, latest: date) -> list[Block]:
    pos, threshold = db.query(
        "SELECT pos, threshold FROM dynamic_mes WHERE date = ? LIMIT 1", [latest]
    ).row(0)
    dynamic, historical = "Dynamic", "Historical average"
    history = db.query(
        f"""SELECT institution, date, mes AS "{dynamic}", historical_mes AS "{historical}"
        FROM dynamic_mes WHERE {_MONTH_ENDS} ORDER BY ALL""",
        [day],
    )
    return [
        Lines(
            "One bank's one-day MES, on month ends",
            from_logs(
                history.unpivot(index=["institution", "date"], variable_name="estimate"), "value"
            ),
            y="value",
            axis=Axis("MES, one-day return, %", PERCENT, zero=True),
            series="estimate",
            colours={dynamic: MEANINGS["mes"], historical: NOISE},
            by=("institution",),
            note=f"On {in_words(latest)}, the chance that the next day's market return is below "
            f"{RETURN(simple_return(threshold))} is {PERCENT(pos)}. MES is the bank's expected "
            "return on such a day. A gap means that there were too few such days to learn from, or "
            "no fit.",
        )
    ]


def _returns(db: Database) -> Table:
    return Table(
        "The daily log returns behind these models",
        from_logs(db.query("FROM return_statistics"), "minimum", "maximum"),
        {
            "institution": "Series",
            "observations": ("Returns", COUNT),
            "mean": ("Mean", RETURN),
            "standard_deviation": ("Standard deviation", RETURN),
            "median": ("Median", RETURN),
            "minimum": ("Worst change in price", PERCENT),
            "maximum": ("Best change in price", PERCENT),
            "skewness": ("Skewness", NUMBER),
            "excess_kurtosis": ("Excess kurtosis", NUMBER),
        },
        note="Skewness and excess kurtosis are 0 for a normal distribution.",
    )
