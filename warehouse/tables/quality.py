"""Findings about the input data."""

from warehouse.schema import Column, Table
from warehouse.tables.columns import optional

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
    "extreme_move": "The price moves far beyond its own habits and its peers.",
    "stale_price": "The price or the index stands still for far longer than is its habit.",
    "market_move": "The index, an exchange rate or most prices move in a way that the rest belies.",
    "repeated_prices": "Nearly all prices repeat those of an earlier day.",
    "swapped_values": "Two institutions each move to where the other was.",
    "copied_values": "Its values are a copy of another institution's.",
    "extreme_amount": "A share count or a balance sheet's item changes far more than is usual.",
    "cap_mismatch": "The given market cap is not the price times the given share count.",
}
_SUBJECT = "An institution, a currency, `(external index)` or `(all institutions)`."

DATA_QUALITY = Table(
    "data_quality",
    "Suspicious input data, a row per institution, flag and date. A flag alters no value, and "
    "may rest on data from after its date.",
    key=(),
    values=(
        Column("date", "DATE", "The first day concerned; NULL if no one day is.", nullable=True),
        Column("institution", "VARCHAR", _SUBJECT),
        Column("flag", "VARCHAR", f"What was found: {', '.join(FLAGS)}."),
        Column("detail", "VARCHAR", "The figures behind the flag, in words."),
    ),
)

MARKS = Table(
    "marks",
    "Doubtful values, a row for each institution whose recommended figures rest on one. A mark "
    "uses no data from after the day on which it is shown. `[[checks.confirmed]]` clears it.",
    key=(),
    values=(
        Column("institution", "VARCHAR", "The institution whose figures are marked."),
        Column("subject", "VARCHAR", f"Whose value is doubtful. {_SUBJECT}"),
        Column("value_date", "DATE", "The date of the doubtful value, or of the first of a run."),
        Column("input", "VARCHAR", "The input that has the value, such as `prices`."),
        Column("kind", "VARCHAR", "What was found, as a `flag` of `data_quality`."),
        Column("detail", "VARCHAR", "The figures behind the mark, in words."),
        Column("shown_from", "DATE", "The first trading day whose figures are marked."),
        optional(
            "recommended_until",
            "The last day so far on which it bears on `recommended`. NULL if it never does.",
            type="DATE",
        ),
        optional(
            "srisk_until",
            "The last day so far on which it bears on `recommended_srisk`. NULL if it never does.",
            type="DATE",
        ),
    ),
)
