"""Columns that many tables share."""

from warehouse.schema import Column, SqlType

RETURN = "return, losses negative"
LOSS = "fraction, losses positive"
MONEY = "base currency"

DATE = Column("date", "DATE", "The trading day whose close is the last data used.")
INSTITUTION = Column("institution", "VARCHAR", "The institution, as the input names it.")
DEPENDENCE = Column(
    "dependence", "VARCHAR", "The dependence model: `independent` (bivariate) or `multivariate`."
)
DISTRIBUTION = Column(
    "distribution", "VARCHAR", "The distribution of returns: `normal` or `student_t`."
)
WINDOW_TYPE = Column("window_type", "VARCHAR", "How past days are weighted: `rolling` or `ewm`.")
PERIOD = Column("period", "INTEGER", "The window's length or centre of mass.", "trading days")
CONFIDENCE = Column("confidence", "DOUBLE", "The confidence level, such as 0.95.")
MEASURE = Column("measure", "VARCHAR", "The risk measure: `mes` or `delta_covar`.")
UNRANKED = Column(
    "reason",
    "VARCHAR",
    "Why there are no buckets, if so: `few_institutions` (fewer than buckets) or `tied` (more "
    "than half share one value).",
    nullable=True,
)

WINDOW = (WINDOW_TYPE, PERIOD)
VARIANT = (DEPENDENCE, DISTRIBUTION, *WINDOW)


def optional(name: str, description: str, unit: str = "", type: SqlType = "DOUBLE") -> Column:
    """A column that may be NULL, as most figures may."""
    return Column(name, type, description, unit, nullable=True)


def meanings(*columns: Column) -> dict[str, str]:
    """These columns' entries for a view's `columns`."""
    return {column.name: column.comment for column in columns}
