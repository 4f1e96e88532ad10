"""The `[networks]` section."""

from typing import Annotated, Literal

import polars as pl
from pydantic import Field, StrictInt

from assets.sizes import FLOAT, Counts, Size
from assets.study import Study
from warehouse.options import Choices, Section


class NetworksSettings(Section):
    """The study `networks`. A measure's variants are all combinations of the lists that it uses."""

    days: Literal["month_ends", "all"] = "month_ends"
    """The days that get figures: "month_ends" or "all"."""
    windows: Choices[Annotated[StrictInt, Field(ge=20, le=100_000)]] = (250, 500)
    """Lengths of the rolling window, in trading days."""
    lags: Choices[Annotated[StrictInt, Field(ge=1, le=25)]] = (1, 2)
    """Days of the past in the vector autoregression and in the Granger tests."""
    horizons: Choices[Annotated[StrictInt, Field(ge=1, le=100)]] = (2, 10)
    """Days ahead of the forecast whose error is decomposed."""
    shrinkage: Choices[Annotated[float, Field(ge=0)]] = (0.0, 1.0)
    """Ridge penalties of the vector autoregression. 0 is least squares; 1 halves an uncorrelated
    series' slope."""
    components: Choices[Annotated[float, Field(gt=0, lt=1)]] = (0.1, 0.2, 0.3)
    """Principal components in the absorption ratio, as a share of the institutions."""
    turbulence_days: StrictInt = Field(21, ge=1)
    """How many of a window's last days turbulence compares with its earlier days."""
    significance: float = Field(0.05, gt=0, lt=1)
    """The level of each Granger test."""
    floor_draws: StrictInt = Field(19, ge=19, le=999)
    """How many copies of a window, with the institutions made independent, show what chance alone
    gives for spillovers and absorption."""

    def grid(self, *lists: str) -> list[pl.Series]:
        """The windows and these lists, each under the name of its column."""
        names = {"windows": "period", "horizons": "horizon"}
        return [pl.Series(names.get(key, key), getattr(self, key)) for key in ("windows", *lists)]


def _size(count: Counts) -> Size:
    banks, windows = count.institutions, count.listed("networks", "windows")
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
