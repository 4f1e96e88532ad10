"""Networks: spillovers, Granger links, absorption and turbulence (study `networks`)."""

from warehouse.schema import Column, Table
from warehouse.tables.columns import DATE, INSTITUTION, optional
from warehouse.tables.grids import attribution_view, bucket_tables, spread_tables


def _figures(unit: str = "fraction", **meanings: str) -> tuple[Column, ...]:
    return tuple(optional(name, text, unit) for name, text in meanings.items())


_SERIES = Column("series", "VARCHAR", "`return`, or `volatility`: the return's absolute value.")
_PERIOD = Column("period", "INTEGER", "The window's length.", "trading days")
_LAGS = Column("lags", "INTEGER", "Days of the past in the regressions.")
_VARIANT = (
    _PERIOD,
    _LAGS,
    Column("horizon", "INTEGER", "Days ahead of the forecast whose error is decomposed."),
    Column("shrinkage", "DOUBLE", "The ridge penalty; 0 is least squares."),
)
_PAIR = (
    Column("source", "VARCHAR", "The institution that passes the shock on, or leads."),
    Column("target", "VARCHAR", "The institution that receives the shock, or follows."),
)
_STATUS = Column(
    "status",
    "VARCHAR",
    "`ok`, `left_market`, `short_history`, `frozen_price`, `few_institutions` (under two) or "
    "`too_few_days` (for the coefficients).",
)
_SYSTEM = (Column("institutions", "INTEGER", "Institutions in the window's sample."), _STATUS)
_FLOOR = _figures(
    floor="The figure's mean if the institutions were independent.",
    floor_upper="What the figure would exceed in 5% of samples of independent institutions.",
)
_VARIANTS = Column("variants", "INTEGER", "Variants that have a figure for the pair.")
_AGREEING = Column("agreeing", "INTEGER", "Variants that find the link to be more than chance.")

SPILLOVER_INDEX = Table(
    "spillover_index",
    "The total spillover of Diebold and Yilmaz (2012), and the floor that noise puts under it.",
    (DATE, _SERIES, *_VARIANT),
    (*_figures(total_spillover="The mean of `spillover_from`."), *_FLOOR, *_SYSTEM),
)
SPILLOVERS = Table(
    "spillovers",
    "Each institution's spillovers, as shares of one institution's forecast error variance.",
    (DATE, INSTITUTION, _SERIES, *_VARIANT),
    (
        *_figures(
            spillover_to="The institution's summed shares in the others' variances; can exceed 1.",
            spillover_from="The others' share in the institution's own variance.",
            spillover_net="`spillover_to` less `spillover_from`.",
        ),
        _STATUS,
    ),
)
SPILLOVER_LINKS = Table(
    "spillover_links",
    "The source's share in the target's forecast error variance, over the variants, to 5 decimals.",
    (DATE, _SERIES, *_PAIR),
    (
        *_figures(
            average="The mean share over the variants.",
            minimum="The lowest share in any variant.",
            maximum="The highest share in any variant.",
        ),
        _VARIANTS,
        _AGREEING,
    ),
)
GRANGER_DENSITY = Table(
    "granger_density",
    "How many ordered pairs' returns lead one another, as in Billio et al. (2012).",
    (DATE, _PERIOD, _LAGS),
    (
        *_figures(
            density="The share of tested pairs with a link, by the robust test.",
            chance_density="The mean density if nobody led, at this volatility and correlation.",
            chance_upper="The density exceeded in 5% of samples in which nobody leads.",
            classical_density="The density by the F test, which finds too many links under GARCH.",
        ),
        *_SYSTEM,
    ),
)
GRANGER_DEGREES = Table(
    "granger_degrees",
    "Each institution's place in the Granger network.",
    (DATE, INSTITUTION, _PERIOD, _LAGS),
    (
        *_figures(
            "",
            in_degree="How many institutions lead this one.",
            out_degree="How many institutions this one leads.",
            centrality=(
                "The institution's eigenvector centrality as a leader. These sum to 1 in a network."
            ),
        ),
        _STATUS,
    ),
)
GRANGER_LINKS = Table(
    "granger_links",
    "The pairs in which at least one variant finds that the source leads the target.",
    (DATE, *_PAIR),
    (_VARIANTS, _AGREEING),
)
ABSORPTION = Table(
    "absorption",
    "The absorption ratio of Kritzman et al. (2011).",
    (DATE, _PERIOD, Column("components", "DOUBLE", "Components, as a share of the institutions.")),
    (
        *_figures(absorption_ratio="The first principal components' share of total variance."),
        *_FLOOR,
        optional("component_count", "The number of components.", type="INTEGER"),
        *_SYSTEM,
    ),
)
TURBULENCE = Table(
    "turbulence",
    "How unusual the window's last days were, after Kritzman and Li (2010).",
    (DATE, _PERIOD),
    (
        *_figures(
            "", turbulence="The squared Mahalanobis distance of the window's last days; 1 is usual."
        ),
        *_SYSTEM,
    ),
)

_OWN, _WHOLE = "`spillovers` and `granger_degrees`", "the networks' figures for the system"
_MEASURE = Column(
    "measure", "VARCHAR", "The figure's column, after its series if any: `return_spillover_to`."
)
SPREADS = spread_tables("network_", _OWN, (INSTITUTION, _MEASURE))
BUCKETS = bucket_tables("network_", "spillovers and centrality", (_MEASURE,))
SYSTEM_SPREADS = spread_tables("network_system_", _WHOLE, (_MEASURE,))
SUMMARIES = attribution_view(SPREADS), attribution_view(SYSTEM_SPREADS)
