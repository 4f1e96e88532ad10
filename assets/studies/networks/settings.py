"""The `[networks]` section."""

from typing import Literal

from pydantic import Field

from assets.options import KeysOf
from assets.sizes import FLOAT, Counts, Size
from assets.study import Study
from srm_core.networks.windows import NetworkOptions
from warehouse.errors import UserError
from warehouse.options import Section


class NetworksSettings(KeysOf[NetworkOptions], Section):
    """The study `networks`. A measure's variants are all combinations of the lists that it uses."""

    days: Literal["month_ends", "all"] = "month_ends"
    """The days that get figures: "month_ends" or "all"."""
    max_institutions: int = Field(1000, ge=2)
    """A run of this study with more institutions is refused, as its time grows with their cube."""


def _size(count: Counts) -> Size:
    banks, windows = count.institutions, count.listed("networks", "windows")
    if banks.value > (most := count.setting("networks.max_institutions")):
        raise UserError(
            f"{banks.causes[0].place}: the study networks takes at most {most:,} institutions, and "
            f"there are {banks.value:,.0f}. Its time grows with their cube. Use fewer, leave the "
            "study out, or raise max_institutions under [networks]."
        )
    lags, horizons, shrinkages, components = (
        count.listed("networks", key) for key in ("lags", "horizons", "shrinkage", "components")
    )
    variants = windows * lags * horizons * shrinkages
    longest_lag, pairs = count.number("networks.lags"), banks * banks
    links = 3 * variants * pairs
    floors = 2 * count.number("networks.floor_draws") * horizons * shrinkages * pairs
    steps_ahead = count.number("networks.horizons") * shrinkages * pairs
    regression = 4 * (longest_lag + 1) * (longest_lag + 1) * pairs
    return Size(
        columns={
            "period": windows,
            "lags": lags,
            "horizon": horizons,
            "shrinkage": shrinkages,
            "components": components,
            "variant": variants,
            "series": 2,
            "measure": 9,
            "source": banks,
            "target": banks,
        },
        variants=max(variants, windows * components),
        memory=FLOAT * (links + floors + steps_ahead + regression),
    )


STUDY = Study(section=NetworksSettings, size=_size)
