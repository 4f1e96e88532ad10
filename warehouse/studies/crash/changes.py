"""SQL for what changed between two days. `srm_core.crash.changes` is the notebook's equal."""

from warehouse.currency import HUNDREDTHS
from warehouse.schema import literal

_MAJOR_UNITS = " ".join(f"WHEN {literal(a)} THEN {literal(b)}" for a, b in HUNDREDTHS.items())


def states_sql(days: str) -> str:
    """Each institution's figures on some days, given as SQL: one end of a comparison.

    The shortfall is `required - held × (1 - lrmes)`, and MES is `market_es × sensitivity`.
    """
    return f"""
    SELECT own.date, own.institution, coalesce(about.name, own.institution) AS name, about.country,
        shortfall, srisk, lrmes, liabilities, liabilities_date, market_cap, own.capital_ratio,
        own.capital_ratio * liabilities AS required, (1 - own.capital_ratio) * market_cap AS held,
        1 - pow(1 - fall, beta_lower) AS lowest_lrmes,
        1 - pow(1 - fall, beta_upper) AS highest_lrmes,
        CASE WHEN shortfall IS NOT NULL THEN rank() OVER (
            PARTITION BY own.date ORDER BY shortfall DESC NULLS LAST
        ) END::INTEGER AS srisk_rank,
        coalesce(cap_fx.rate, 1) AS cap_rate, coalesce(debt_fx.rate, 1) AS debt_rate,
        mes, one_day.lower AS mes_lower, one_day.upper AS mes_upper, one_day.rank AS mes_rank,
        bucket, referee.es AS market_es, mes / referee.es AS sensitivity,
        {_currency("caps")} AS cap_currency, {_currency("debts")} AS debt_currency
    FROM (FROM recommended_srisk WHERE date IN ({days})) AS own
    LEFT JOIN input_institutions AS about ON about.institution = own.institution
    LEFT JOIN (SELECT date, institution, currency FROM input_liabilities) AS debts
        ON debts.institution = own.institution AND debts.date = liabilities_date
    ASOF LEFT JOIN (SELECT date, institution, currency FROM input_market_caps) AS caps
        ON caps.institution = own.institution AND caps.date <= own.date
    ASOF LEFT JOIN input_fx AS cap_fx
        ON cap_fx.currency = {_currency("caps")} AND cap_fx.date <= own.date
    ASOF LEFT JOIN input_fx AS debt_fx
        ON debt_fx.currency = {_currency("debts")} AND debt_fx.date <= own.date
    LEFT JOIN (
        FROM recommended
        WHERE date IN ({days}) AND confidence = (SELECT min(confidence) FROM referee)
    ) AS one_day ON one_day.date = own.date AND one_day.institution = own.institution
    LEFT JOIN referee ON referee.date = own.date AND referee.confidence = one_day.confidence
    """


def _currency(amounts: str) -> str:
    quoted = f"CASE about.currency {_MAJOR_UNITS} ELSE about.currency END"
    return f"coalesce({amounts}.currency, {quoted})"


def changes_sql(pairs: str, earlier: str, later: str) -> str:
    """The view `changes` for some `pairs` of `since` and `until`, from the states at each end.

    A change in a product is split by Shapley's rule: each factor's change times the other's mean.
    """
    return f"""
    WITH pairs AS ({pairs}),
    a AS (SELECT since, until, own.* FROM pairs JOIN ({earlier}) AS own ON own.date = since),
    b AS (SELECT since, until, own.* FROM pairs JOIN ({later}) AS own ON own.date = until)
    SELECT until AS date, since, institution, coalesce(b.country, a.country) AS country,
        b.shortfall - a.shortfall AS shortfall_change,
        CASE WHEN shortfall_change IS NOT NULL THEN b.required - a.required END AS from_liabilities,
        CASE WHEN shortfall_change IS NOT NULL
            THEN (a.held - b.held) * (1 - (a.lrmes + b.lrmes) / 2) END AS from_equity,
        CASE WHEN shortfall_change IS NOT NULL
            THEN (b.lrmes - a.lrmes) * (a.held + b.held) / 2 END AS from_risk,
        b.srisk - a.srisk - shortfall_change AS from_floor,
        CASE WHEN a.srisk IS NULL THEN b.srisk END AS from_entry,
        CASE WHEN b.srisk IS NULL THEN -a.srisk END AS from_exit,
        coalesce(b.srisk - a.srisk, from_entry, from_exit) AS srisk_change,
        a.shortfall BETWEEN b.required - b.held * (1 - b.lowest_lrmes)
            AND b.required - b.held * (1 - b.highest_lrmes) AS within_doubt,
        a.srisk_rank AS rank_before, b.srisk_rank AS rank,
        a.lrmes AS lrmes_before, b.lrmes AS lrmes,
        a.lrmes BETWEEN b.lowest_lrmes AND b.highest_lrmes AS lrmes_within_doubt,
        b.liabilities_date <> a.liabilities_date AS new_balance_sheet,
        b.mes, b.mes - a.mes AS mes_change,
        (b.market_es - a.market_es) * (a.sensitivity + b.sensitivity) / 2 AS mes_from_market,
        (b.sensitivity - a.sensitivity) * (a.market_es + b.market_es) / 2 AS mes_from_sensitivity,
        a.mes BETWEEN b.mes_lower AND b.mes_upper AS mes_within_doubt,
        a.mes_rank AS mes_rank_before, b.mes_rank AS mes_rank,
        a.bucket AS bucket_before, b.bucket AS bucket,
        CASE WHEN shortfall_change IS NOT NULL THEN {_moved("debt")} * b.required
            - {_moved("cap")} * b.held * (1 - b.lrmes) END AS exchange_rate_effect,
        (b.capital_ratio - a.capital_ratio) * (
            a.liabilities + a.market_cap * (1 - a.lrmes)
            + b.liabilities + b.market_cap * (1 - b.lrmes)
        ) / 2 AS capital_ratio_effect
    FROM a FULL JOIN b USING (since, until, institution)
    """


def _moved(amount: str) -> str:
    """The share of a later amount that it owes to its exchange rate's move."""
    return (
        f"CASE WHEN a.{amount}_currency = b.{amount}_currency "
        f"THEN 1 - a.{amount}_rate / b.{amount}_rate ELSE 0 END"
    )


def last_day_sql(day: str) -> str:
    """The last day with results up to `day`."""
    return f"(SELECT max(date) FROM crash_totals WHERE date <= ({day})::DATE)"
