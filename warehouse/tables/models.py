"""Every model's forecasts, and those of the classes that `[[models]]` names."""

from warehouse.schema import Column, Table
from warehouse.tables.columns import CONFIDENCE, DATE, INSTITUTION, RETURN, optional

MEANINGS = {
    "mes": "The institution's expected return, given that the market is at or below its VaR.",
    "var": "The institution's VaR.",
    "covar": "The market's VaR, given that the institution is at or below its own.",
    "delta_covar": "The change in the market's VaR as the institution goes from its median to its "
    "VaR. Untestable: almost no day has it just there.",
}
_MODEL = Column("model", "VARCHAR", "The model's name, as under `[[models]]` in srm.toml.")

CLASS_FORECASTS = Table(
    "class_forecasts",
    "What the models that are classes, such as those of `[[models]]` in srm.toml, forecast for "
    "listed institutions. `class_calls` says why a day has no rows.",
    (DATE, INSTITUTION, _MODEL, CONFIDENCE),
    (
        *(optional(measure, meaning, RETURN) for measure, meaning in MEANINGS.items()),
        optional(
            "lrmes",
            "The share of its equity that the institution loses in a crash. It is the same at "
            "every confidence level.",
            "fraction; a loss is positive",
        ),
        Column("built_in", "BOOLEAN", "Whether the class is a part of srm, and not the user's."),
    ),
)

CLASS_CALLS = Table(
    "class_calls",
    "Whether each model that is a class gave figures on a day, and if not, why.",
    (DATE, _MODEL),
    (
        Column(
            "status",
            "VARCHAR",
            "`ok`; `no_figure` if the model chose to give none; or a failure: `raised`, `invalid` "
            "(it returned nonsense), `timed_out`, `crashed` (Python ended) or `not_called` (it had "
            "timed out or crashed too often in that run).",
        ),
        Column("reason", "VARCHAR", "Why there is no figure, in words.", nullable=True),
        Column(
            "code",
            "VARCHAR",
            "The file, number and text of the model's line of code at which it failed.",
            nullable=True,
        ),
        Column(
            "fingerprint",
            "BIGINT",
            "A hash of the model's source, version and options, and of the past that it was given.",
        ),
        optional("version", "The `version` that a user's class states.", type="VARCHAR"),
    ),
)
