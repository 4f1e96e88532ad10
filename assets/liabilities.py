"""Liabilities as they were known on each day."""

from datetime import timedelta

import polars as pl

from assets.engine.days import Days
from assets.engine.work import Work
from srm_core.numerics.arrays import Floats
from warehouse.currency import to_base
from warehouse.frames import to_arrays

LIABILITY_INPUTS = ("liabilities", "fx")
LIABILITY_SETTINGS = ("dynamic.publication_lag", "dynamic.max_liabilities_age")
"""With `LIABILITY_INPUTS`, what an asset declares in order to call `published_liabilities`."""


def published_liabilities(days: Days, work: Work) -> Floats:
    """The last liabilities published by each day, in the base currency, and their day numbers.

    The result is (2, days, institutions). A figure of 0 is a vendor's blank, and is passed over.
    """
    settings = work.settings.dynamic
    reports = work.inputs.frames["liabilities"].filter(pl.col("liabilities") > 0).sort("date")
    known = (
        days.dates.to_frame()
        .join(work.institutions.to_frame(), how="cross", maintain_order="left")
        .with_columns(latest=pl.col("date") - timedelta(settings.publication_lag))
        .join_asof(
            reports.rename({"date": "reported"}),
            left_on="latest",
            right_on="reported",
            by="institution",
            check_sortedness=False,
        )
        .filter(
            (pl.col("date") - pl.col("reported")).dt.total_days() <= settings.max_liabilities_age
        )
    )
    known = to_base(known, "liabilities", work.inputs, work.settings.input, quoted=False)
    numbered = known.with_columns(pl.col("reported").to_physical())
    return to_arrays(numbered, [days.dates, work.institutions], ["liabilities", "reported"])
