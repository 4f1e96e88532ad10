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
    Column("target", "VARCHAR", "The institution that receives it, or follows."),
)
_STATUS = Column(
    "status",
    "VARCHAR",
    "`ok`, `left_market`, `short_history`, `frozen_price`, `few_institutions` (under two) or "
    "`too_few_days` (for the coefficients).",
)
_SYSTEM = (Column("institutions", "INTEGER", "Institutions in the window's sample."), _STATUS)
_FLOOR = _figures(
    floor="Its mean if these institutions were independent.",
    floor_upper="What it would exceed in 5% of such samples.",
)
_VARIANTS = Column("variants", "INTEGER", "Variants that have a figure for the pair.")
_AGREEING = Column("agreeing", "INTEGER", "Those that find the link to be more than chance.")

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
            spillover_to="Its shares in the others' variances, summed. It can exceed 1.",
            spillover_from="The others' share in its own.",
            spillover_net="To, less from.",
        ),
        _STATUS,
    ),
)
SPILLOVER_LINKS = Table(
    "spillover_links",
    "The source's share in the target's forecast error variance, over the variants, to 5 decimals.",
    (DATE, _SERIES, *_PAIR),
    (
        *_figures(average="The mean.", minimum="The lowest.", maximum="The highest."),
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
            chance_density="Its mean if nobody led, at this volatility and correlation.",
            chance_upper="What it would exceed in 5% of such samples.",
            classical_density="The share by the F test, which finds too many under GARCH.",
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
            in_degree="How many institutions lead it.",
            out_degree="How many it leads.",
            centrality="Its eigenvector centrality as a leader. A network's sum to 1.",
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
    (*_figures("", turbulence="Their squared Mahalanobis distance; 1 is usual."), *_SYSTEM),
)

_OWN, _WHOLE = "`spillovers` and `granger_degrees`", "the networks' figures for the system"
_MEASURE = Column(
    "measure", "VARCHAR", "The figure's column, after its series if any: `return_spillover_to`."
)
SPREADS = spread_tables("network_", _OWN, (INSTITUTION, _MEASURE))
BUCKETS = bucket_tables("network_", "spillovers and centrality", (_MEASURE,))
SYSTEM_SPREADS = spread_tables("network_system_", _WHOLE, (_MEASURE,))
SUMMARIES = attribution_view(SPREADS), attribution_view(SYSTEM_SPREADS)
