"""The inputs as they were understood, kept so that a change in the data can be traced."""

from warehouse.schema import Column, Table
from warehouse.tables.columns import optional

_DATE = Column("date", "DATE", "The day on which the value was observed.")
_INSTITUTION = Column("institution", "VARCHAR", "The institution, as the input names it.")
OWN_CURRENCY = "the institution's currency, or `currency`"
_CURRENCY = Column(
    "currency",
    "VARCHAR",
    "The amount's currency. NULL if it is the institution's.",
    nullable=True,
    added_later=True,
)

INPUT_TABLES: dict[str, Table] = {
    "prices": Table(
        "input_prices",
        "Share prices as read. A price of 0 marks an exit.",
        (_DATE, _INSTITUTION),
        (
            Column("price", "DOUBLE", "The price behind returns: adjusted if given.", "as quoted"),
            Column("close", "DOUBLE", "The price behind market caps.", "as quoted"),
        ),
    ),
    "shares": Table(
        "input_shares",
        "Share counts as read. Each holds until the next.",
        (_DATE, _INSTITUTION),
        (Column("shares", "DOUBLE", "Shares outstanding."),),
    ),
    "market_caps": Table(
        "input_market_caps",
        "Market capitalisations as read.",
        (_DATE, _INSTITUTION),
        (Column("market_cap", "DOUBLE", "Market value of equity.", OWN_CURRENCY), _CURRENCY),
    ),
    "liabilities": Table(
        "input_liabilities",
        "Book liabilities as read, dated at the end of the reporting period.",
        (_DATE, _INSTITUTION),
        (Column("liabilities", "DOUBLE", "Total liabilities.", OWN_CURRENCY), _CURRENCY),
    ),
    "rwa": Table(
        "input_rwa",
        "Risk-weighted assets as read, dated at the end of the reporting period.",
        (_DATE, _INSTITUTION),
        (Column("rwa", "DOUBLE", "Total risk-weighted assets.", OWN_CURRENCY), _CURRENCY),
    ),
    "separate_accounts": Table(
        "input_separate_accounts",
        "Insurers' separate accounts as read, dated at the end of the reporting period.",
        (_DATE, _INSTITUTION),
        (
            Column(
                "separate_accounts",
                "DOUBLE",
                "The part of liabilities that is invested at policyholders' own risk.",
                OWN_CURRENCY,
            ),
            _CURRENCY,
        ),
    ),
    "institutions": Table(
        "input_institutions",
        "What the inputs say about each institution.",
        (_INSTITUTION,),
        (
            Column("name", "VARCHAR", "The institution's full name.", nullable=True),
            Column("country", "VARCHAR", "The institution's home country.", nullable=True),
            Column(
                "currency",
                "VARCHAR",
                "The currency of the institution's price; GBp is pence.",
                nullable=True,
            ),
            Column(
                "delisted",
                "DATE",
                "The day on which the institution left the market.",
                nullable=True,
            ),
            Column(
                "capital_ratio",
                "DOUBLE",
                "The institution's own capital ratio in the recommended SRISK.",
                "fraction",
                nullable=True,
                added_later=True,
            ),
        ),
    ),
    "index": Table(
        "input_index",
        "An external market index as read.",
        (_DATE,),
        (Column("level", "DOUBLE", "The index's closing level."),),
    ),
    "state_variables": Table(
        "input_state_variables",
        "Market-wide state variables as read.",
        (_DATE, Column("variable", "VARCHAR", "The variable's name.")),
        (Column("value", "DOUBLE", "The variable's value on the day."),),
    ),
    "episodes": Table(
        "input_episodes",
        "Named periods, such as crises.",
        (Column("name", "VARCHAR", "The episode's name."),),
        (
            Column("start", "DATE", "The episode's first day."),
            Column("end", "DATE", "The episode's last day."),
        ),
    ),
    "fx": Table(
        "input_fx",
        "Exchange rates. Each holds until the next.",
        (_DATE, Column("currency", "VARCHAR", "The currency's ISO 4217 code.")),
        (Column("rate", "DOUBLE", "The value of one unit of the currency.", "base currency"),),
    ),
    "counterparties": Table(
        "input_counterparties",
        "Counterparties of a credit portfolio as read.",
        (Column("name", "VARCHAR", "The counterparty's name."),),
        (
            Column("pd", "DOUBLE", "The counterparty's probability of default.", "fraction"),
            Column("lgd", "DOUBLE", "The amount lost if the counterparty defaults.", "as given"),
        ),
    ),
    "reported_splits": Table(
        "input_reported_splits",
        "Splits that the source of the prices reports. They alter no price.",
        (Column("date", "DATE", "The first day on the new basis."), _INSTITUTION),
        (Column("ratio", "DOUBLE", "New shares per old share."),),
    ),
    "forecasts": Table(
        "input_forecasts",
        "Forecasts made by other models, as read: their sign, unit and dating are the supplier's.",
        (
            Column("date", "DATE", "The day with which the supplier dated the forecast."),
            _INSTITUTION,
            Column("model", "VARCHAR", "The model, as the input names it."),
            optional("confidence", "The confidence level, which LRMES can do without.", "fraction"),
        ),
        (
            optional("mes", "Marginal expected shortfall.", "as given"),
            optional("var", "The institution's value at risk.", "as given"),
            optional("covar", "Conditional value at risk.", "as given"),
            optional("market_var", "The market's value at risk.", "as given"),
            Column(
                "lrmes",
                "DOUBLE",
                "The share of its equity that the institution loses in the project's crash.",
                "fraction; a loss is positive",
                nullable=True,
                added_later=True,
            ),
        ),
    ),
}

AMOUNTS = {t.names[2]: name for name, t in INPUT_TABLES.items() if _CURRENCY in t.values}
"""The columns that hold money, each with its input."""
