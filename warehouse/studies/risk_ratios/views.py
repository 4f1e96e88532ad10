"""Summaries of the study `risk_ratios`."""

from warehouse.schema import Table, View
from warehouse.studies.risk_ratios.tables import (
    HORIZON,
    MODEL,
    OWN_MEASURE,
    RISK_RATIOS,
    SERIES,
    VALUE_PORTFOLIO_RATIOS,
)
from warehouse.tables.columns import CONFIDENCE, DATE, meanings

_EPISODE = {
    "episode": "The episode's name.",
    "first_date": "The episode's first day.",
    "last_date": "The episode's last day.",
}
_DAYS = "(SELECT date, row_number() OVER (ORDER BY date) AS day FROM market_index)"
_SPELLS = "(FROM stressed_spells WHERE trading_days = (SELECT count(*) FROM market_index))"


def _stressed(condition: str) -> str:
    return f"""
    WITH running AS (
        SELECT *, min(value) OVER past AS worst, count(value) OVER past AS windows
        FROM var_forecasts WHERE {condition}
        WINDOW past AS (
            PARTITION BY institution, model, measure, confidence, horizon
            ORDER BY date ROWS UNBOUNDED PRECEDING
        )
    )
    SELECT date, institution, model, measure, confidence, horizon, worst AS value,
        min(date) OVER (
            PARTITION BY institution, model, measure, confidence, horizon, worst
        ) AS worst_date,
        windows
    FROM running WHERE windows > 0"""


STRESSED_FORECASTS = View(
    "stressed_forecasts",
    "VaR and ES calibrated to the worst window so far, among those in `var_forecasts`.",
    meanings(DATE, SERIES, MODEL, OWN_MEASURE, CONFIDENCE, HORIZON)
    | {
        "value": "The model's worst forecast up to this day.",
        "worst_date": "The first day on which the worst forecast was made.",
        "windows": "How many forecasts `value` is the worst of.",
    },
    _stressed("true"),
    # The spells are missing in a project that has only some of its days, or from an older release.
    f"""
    SELECT date, institution, model, measure, confidence, horizon, value, worst_date,
        windows + has_forecasts::INTEGER * (day - first_day) AS windows
    FROM (
        SELECT s.*, a.day AS first_day, unnest(generate_series(a.day, z.day)) AS day
        FROM {_SPELLS} s JOIN {_DAYS} a ON a.date = first_date JOIN {_DAYS} z ON z.date = last_date
    ) JOIN {_DAYS} USING (day)
    UNION ALL FROM ({_stressed(f"NOT EXISTS {_SPELLS}")})
    """,
)

STRESSED_RISK_RATIOS = View(
    "stressed_risk_ratios",
    "The risk ratio of `stressed_forecasts`, on the days on which all six models have one.",
    meanings(DATE, SERIES, OWN_MEASURE, CONFIDENCE, HORIZON)
    | {
        "ratio": "The largest loss over the smallest.",
        "highest_model": "The model with the largest loss.",
        "lowest_model": "The model with the smallest loss.",
    },
    """
    SELECT date, institution, measure, confidence, horizon, min(value) / max(value) AS ratio,
        arg_min(model, (value, model)) AS highest_model,
        arg_max(model, (value, model)) AS lowest_model
    FROM stressed_forecasts GROUP BY ALL HAVING count(*) = 6 AND max(value) < 0
    """,
)

RISK_EPISODES = View(
    "risk_episodes",
    "The episodes in `data/`, or without them those of Danielsson et al. (2014).",
    _EPISODE,
    """
    SELECT name AS episode, start AS first_date, "end" AS last_date FROM input_episodes
    UNION ALL
    SELECT name, (peak || '-01')::DATE, last_day((trough || '-01')::DATE)
    FROM (VALUES
        ('1977 crash', '1977-05', '1977-10'), ('1980 recession', '1980-01', '1980-07'),
        ('1981 recession', '1981-07', '1982-11'), ('1987 crash', '1987-10', '1988-01'),
        ('1990 recession', '1990-07', '1991-03'), ('LTCM crisis', '1998-08', '1998-11'),
        ('2001 recession', '2001-03', '2001-11'), ('2008 recession', '2007-12', '2009-06')
    ) AS published(name, peak, trough)
    WHERE NOT EXISTS (FROM input_episodes)
    """,
)


def _by_episode(name: str, what: str, table: Table) -> View:
    key = table.key[1:]
    return View(
        name,
        f"{what} by episode, and over all days as `Full sample`. Sign conflicts are left out.",
        _EPISODE
        | meanings(*key)
        | {
            "maximum": "The highest ratio.",
            "maximum_date": "The day of the highest ratio.",
            "mean": "The mean ratio.",
            "days": "Days with a ratio.",
            "days_left_out": "Days with a sign conflict, or on which some model had no forecast.",
        },
        f"""
        WITH periods AS (
            FROM risk_episodes
            UNION ALL SELECT 'Full sample', min(date), max(date) FROM {table.name}
        ), ratios AS (
            SELECT *, CASE WHEN NOT sign_conflict THEN ratio END AS usable FROM {table.name}
        )
        SELECT episode, first_date, last_date, {", ".join(column.name for column in key)},
            max(usable) AS maximum,
            arg_max(date, (usable, date)) FILTER (usable IS NOT NULL) AS maximum_date,
            avg(usable) AS mean, count(usable) AS days, count(*) - count(usable) AS days_left_out
        FROM periods JOIN ratios ON date BETWEEN first_date AND last_date
        GROUP BY ALL
        """,
    )


EPISODE_RISK_RATIOS = _by_episode("episode_risk_ratios", "Risk ratios", RISK_RATIOS)
VALUE_PORTFOLIO_EPISODES = _by_episode(
    "value_portfolio_episodes", "The risk ratios of `value_portfolio`", VALUE_PORTFOLIO_RATIOS
)

PORTFOLIO_EPISODES = View(
    "portfolio_episodes",
    "The distribution, over random portfolios, of the mean risk ratio in and before each episode.",
    _EPISODE
    | {
        "phase": "`during` the episode, or the year `before` it.",
        "trials": "Portfolios with a ratio in the phase.",
        "days": "The most days with a ratio that one portfolio has.",
        "lower": "The 2.5th percentile of the portfolios' mean ratios.",
        "first_quartile": "The 25th percentile of the portfolios' mean ratios.",
        "median": "The median of the portfolios' mean ratios.",
        "third_quartile": "The 75th percentile of the portfolios' mean ratios.",
        "upper": "The 97.5th percentile of the portfolios' mean ratios.",
    },
    """
    WITH means AS (
        SELECT episode, first_date, last_date,
            CASE WHEN date < first_date THEN 'before' ELSE 'during' END AS phase,
            trial, avg(ratio) AS ratio, count(*) AS days
        FROM risk_episodes JOIN portfolio_risk_ratios
            ON date BETWEEN (first_date - INTERVAL 1 YEAR)::DATE AND last_date
        WHERE ratio IS NOT NULL GROUP BY ALL
    )
    SELECT episode, first_date, last_date, phase, count(*) AS trials, max(days) AS days,
        quantile_cont(ratio, 0.025) AS lower, quantile_cont(ratio, 0.25) AS first_quartile,
        median(ratio) AS median, quantile_cont(ratio, 0.75) AS third_quartile,
        quantile_cont(ratio, 0.975) AS upper
    FROM means GROUP BY ALL ORDER BY first_date, episode, phase
    """,
)
