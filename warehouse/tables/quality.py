"""Findings about the input data."""

from warehouse.schema import Column, Table

FLAGS = {
    "jump_reversal": "The price moves by a quarter or more, and the next quote undoes it.",
    "unadjusted_split": "The price jumps as the share count moves the other way, or by a split's "
    "round or reported ratio.",
    "unit_break": "The price changes by a factor of about 100 or 1,000.",
    "frozen_price": "The price is the same on 20 or more quotes in a row.",
    "long_gap": "There is no quote for 10 or more weekdays, and no exit explains it.",
    "cap_jump": "A change in the share count moves the market cap by a quarter or more.",
    "unmatched_institution": "One input has the institution and another lacks it.",
    "implausible_leverage": "Liabilities and market cap seem to be in different units.",
    "implausible_rwa": "Risk-weighted assets seem to be in another unit than the other amounts.",
    "thin_day": "It is quoted on a day on which at most a third of the market is.",
    "non_synchronous": "It moves with others' returns of the day before or after, as when "
    "exchanges close at different times.",
}
EXTERNAL_INDEX = "(external index)"

DATA_QUALITY = Table(
    "data_quality",
    "Suspicious input data, a row per institution, flag and date. A flag alters no value, and "
    "may rest on data from after its date.",
    key=(),
    values=(
        Column("date", "DATE", "The first day concerned; NULL if no one day is.", nullable=True),
        Column("institution", "VARCHAR", f"The institution concerned, or `{EXTERNAL_INDEX}`."),
        Column("flag", "VARCHAR", f"What was found: {', '.join(FLAGS)}."),
        Column("detail", "VARCHAR", "The figures behind the flag, in words."),
    ),
)
