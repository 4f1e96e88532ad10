"""How far the six VaR models disagree, and which forecasts the data supports."""

from datetime import date

import polars as pl

from srm_core.charts import colours
from warehouse.database import Database
from warehouse.report.blocks import Axis, Block, Heading, Intervals, Lines, Section, Table, Text
from warehouse.report.formats import COUNT, NUMBER, PRECISE, RETURN, SHARE, counted, in_words, label
from warehouse.report.names import BankNames
from warehouse.report.returns import from_modelled
from warehouse.studies.risk_ratios.tables import INDEX

_MODELS = {
    "hs": "Historical simulation",
    "ma": "Moving average",
    "ewma": "EWMA",
    "garch": "GARCH",
    "t_garch": "Student's t GARCH",
    "evt": "Extreme value theory",
}
_MEASURES = ("var", "es", "mes", "coes", "covar", "mvar")
_RATIO = Axis("Highest forecast over lowest", NUMBER, reference=1)
_LEVEL = 0.05
_FEWEST_VIOLATIONS = 5


def section(db: Database, day: date) -> Section | None:
    usable = "measure = 'var' AND horizon = 1 AND ratio IS NOT NULL AND NOT sign_conflict"
    latest = db.value(f"SELECT max(date) FROM risk_ratios WHERE {usable} AND date <= ?", [day])
    if latest is None:
        return None
    today = db.query(
        f"FROM risk_ratios WHERE {usable} AND date = ? ORDER BY ratio DESC, institution", [latest]
    )
    figures = _history(db, day), _episodes(db), _portfolios(db)
    return Section(
        "Risk ratios",
        [
            _finding(today, BankNames.of(db)),
            *_overlap(db),
            *figures,
            *_volatility(db),
            *_backtests(db),
        ],
    )


def _finding(today: pl.DataFrame, names: BankNames) -> Text:
    banks = today.filter(pl.col("institution") != INDEX)
    banks = banks if len(banks) else today
    worst, median = banks.row(0, named=True), banks.select(pl.median("ratio")).item()
    return Text(
        f"On {in_words(worst['date'])}, the most cautious of six standard models put the median "
        f"bank's one-day {label(worst['confidence'])} VaR at {NUMBER(median)} times that of "
        f"the least cautious. The gap was widest for {names[worst['institution']]}, at "
        f"{NUMBER(worst['ratio'])} times (highest: {_MODELS[worst['highest_model']]}; lowest: "
        f"{_MODELS[worst['lowest_model']]})."
    )


def _overlap(db: Database) -> list[Text]:
    """A warning if the longer forecasts are of overlapping sums, which are fewer than the days."""
    horizon = db.value(
        """SELECT max(horizon) FROM hill_fits WHERE date = (SELECT max(date) FROM hill_fits)
        GROUP BY institution HAVING min(observations) < max(observations) LIMIT 1"""
    )
    if horizon is None:
        return []
    return [
        Text(
            f"The {horizon}-day figures are fitted to overlapping returns, and forecast the next "
            f"of those, of which all days but one are known. They do not forecast the next "
            f"{horizon} days, so their ratios and violations are high even if every model is right."
        )
    ]


def _named(frame: pl.DataFrame) -> pl.DataFrame:
    """Add `forecast`, such as `ES 97.5%, 10-day`, with one-day VaR first."""
    order = pl.col("measure").cast(pl.Enum(_MEASURES))
    frame = frame.sort(order, "horizon", maintain_order=True)
    names = [
        f"{label(measure)} {label(confidence)}, {horizon}-day"
        for measure, confidence, horizon in frame["measure", "confidence", "horizon"].rows()
    ]
    return frame.with_columns(forecast=pl.Series(names, dtype=pl.String))


def _history(db: Database, day: date) -> Lines:
    months = db.query(
        """WITH days AS (
            SELECT date, measure, confidence, horizon, median(ratio) AS ratio FROM risk_ratios
            WHERE date <= ? AND institution <> ? AND NOT sign_conflict GROUP BY ALL
        )
        SELECT max(date) AS date, measure, confidence, horizon,
            avg(ratio) AS ratio, min(ratio) AS low, max(ratio) AS high
        FROM days GROUP BY date_trunc('month', days.date), measure, confidence, horizon
        ORDER BY 1""",
        [day, INDEX],
    )
    return Lines(
        "The median bank's risk ratio",
        _named(months),
        y="ratio",
        low="low",
        high="high",
        axis=_RATIO,
        by=("forecast",),
        note="Monthly means. The band runs from the month's lowest day to its highest.",
    )


def _episodes(db: Database) -> Table:
    episodes = db.query(
        """SELECT episode, first_date, last_date, measure, confidence, horizon,
            max(mean) FILTER (institution = $index) AS index_mean,
            max(maximum) FILTER (institution = $index) AS index_maximum,
            max(portfolio_mean) AS portfolio_mean, max(portfolio_maximum) AS portfolio_maximum,
            median(mean) FILTER (institution <> $index) AS mean,
            median(maximum) FILTER (institution <> $index) AS maximum,
            max(maximum) FILTER (institution <> $index) AS highest,
            arg_max(institution, maximum) FILTER (institution <> $index) AS bank,
            sum(days_left_out)::DOUBLE / sum(days + days_left_out)::DOUBLE AS left_out
        FROM episode_risk_ratios LEFT JOIN (
            SELECT episode, measure, horizon, mean AS portfolio_mean, maximum AS portfolio_maximum
            FROM value_portfolio_episodes
        ) USING (episode, measure, horizon)
        GROUP BY episode, first_date, last_date, measure, confidence, horizon
        ORDER BY episode = 'Full sample', first_date""",
        {"index": INDEX},
    )
    columns = {
        "index_mean": ("Index: mean", NUMBER),
        "index_maximum": ("Index: peak", NUMBER),
        "portfolio_mean": ("Portfolio: mean", NUMBER),
        "portfolio_maximum": ("Portfolio: peak", NUMBER),
        "mean": ("Median bank: mean", NUMBER),
        "maximum": ("Median bank: peak", NUMBER),
        "highest": ("Highest peak", NUMBER),
    }
    return Table(
        "Risk ratios by episode",
        _named(episodes),
        {"episode": "Episode", **columns, "bank": "Reached by", "left_out": ("Left out", SHARE)},
        by=("forecast",),
        note="A peak is the highest ratio on any one day of the episode. A day is left out if "
        "a model has no forecast or the signs differ. For MES and CoES those are the wildest days. "
        "The portfolio holds the largest banks by value, and is rebalanced yearly.",
    )


def _portfolios(db: Database) -> Intervals:
    phases = {"before": "The year before", "during": "During"}
    return Intervals(
        "Random portfolios, before and during each episode",
        db.query("FROM portfolio_episodes").with_columns(pl.col("phase").replace(phases)),
        category="episode",
        value="median",
        low="lower",
        high="upper",
        series="phase",
        colours={phases["before"]: colours.NOISE, phases["during"]: colours.INK},
        axis=Axis("Mean VaR risk ratio", NUMBER, reference=1),
        note="The median portfolio, and the range that holds 95% of them.",
    )


def _volatility(db: Database) -> list[Text]:
    tests = db.query(
        "FROM risk_ratio_causality WHERE institution = ? AND ratio_leads_p IS NOT NULL", [INDEX]
    )
    texts = []
    for row in tests.to_dicts():
        name = row["volatility_index"]
        name = "realised volatility" if name == "realised" else name
        leads, follows = (
            "helps" if row[column] < _LEVEL else "is not shown to help"
            for column in ("volatility_leads_p", "ratio_leads_p")
        )
        chance = ", which chance can explain" if (row["correlation_p"] or 0) >= _LEVEL else ""
        texts.append(
            Text(
                f"The index's VaR risk ratio has a correlation of {NUMBER(row['correlation'])} "
                f"with {name} over the whole history{chance}. By Granger's test at "
                f"{SHARE(_LEVEL)}, volatility {leads} to predict the ratio, and the ratio "
                f"{follows} to predict volatility. In simulations, these tests find a link where "
                "there is none in 3% to 8% of histories."
            )
        )
    return texts


def _backtests(db: Database) -> list[Block]:
    models = db.query(
        """SELECT model, horizon || '-day' AS span, median(violation_ratio) AS violation_ratio,
            avg((kupiec_p < $level)::INT) AS rate, avg((independence_p < $level)::INT) AS clusters,
            avg((es_p < $level)::INT) AS es, avg((traffic_light <> 'green')::INT) AS zone
        FROM var_backtests GROUP BY model, horizon
        ORDER BY horizon, abs(median(violation_ratio) - 1), model""",
        {"level": _LEVEL},
    )
    variants = db.query("FROM mes_backtests ORDER BY confidence, rmse")
    if models.is_empty() and variants.is_empty():
        return []
    days = [
        f"{counted(count, 'day')} at {label(level)}"
        for level, count in variants["confidence", "tail_days"].unique(maintain_order=True).rows()
    ]
    return [
        Heading("Which forecasts the data supports"),
        Text("These tests cover the whole history."),
        Table(
            "VaR and ES against the returns that followed",
            models.with_columns(pl.col("model").replace(_MODELS)),
            {
                "model": "Model",
                "violation_ratio": ("Violations over expected", NUMBER),
                "rate": ("Wrong rate", SHARE),
                "clusters": ("Clustered", SHARE),
                "es": ("Wrong ES", SHARE),
                "zone": ("Outside Basel's green zone", SHARE),
            },
            by=("span",),
            note="The median over the banks and the index, and the share of them that fail each "
            f"test at {SHARE(_LEVEL)}. The Basel zone is that of the last 250 forecasts. In "
            "simulations a right model fails the test of rate in 5% to 9% of histories, of ES in "
            "5% to 7%, and of clustering in under 2%, so passing that one says little. It leaves "
            "the green zone in 11%.",
        ),
        *_covar_is_untested(db),
        Table(
            "Each variant's MES against returns on the market's worst days",
            from_modelled(db, variants, "predicted", "realised"),
            {
                "dependence": "Dependence",
                "distribution": "Distribution",
                "window_type": "Window type",
                "period": ("Window length", COUNT),
                "predicted": ("Predicted", RETURN),
                "realised": ("Realised", RETURN),
                "rmse": ("Error", RETURN),
                "bias_p": ("p-value of no bias", PRECISE),
            },
            by=("confidence",),
            note="Smallest root mean squared error first. A worst day is one on which the market "
            f"fell to its forecast VaR; there were {' and '.join(days)}. At {SHARE(_LEVEL)}, the "
            "test rejects a true MES in 7% to 10% of simulated histories.",
        ),
    ]


def _covar_is_untested(db: Database) -> list[Text]:
    level, days = db.query(
        "SELECT max(confidence), count(DISTINCT date) FROM risk_ratios WHERE measure = 'covar'"
    ).row(0)
    if not days or (expected := days * (1 - level) ** 2) >= _FEWEST_VIOLATIONS:
        return []
    return [
        Text(
            f"CoVaR and MVaR at {label(level)} cannot be tested. Bank and market should pass their "
            f"limits together on one day in {COUNT((1 - level) ** -2)}, which is "
            f"{NUMBER(expected)} times in these {counted(days, 'day')}. The models' figures rest "
            "on their assumptions about the tail."
        )
    ]
