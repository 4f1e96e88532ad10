"""Liabilities and risk-weighted assets as they were known on each day."""

import polars as pl

from assets.engine.days import Days
from assets.engine.work import Work
from assets.project import dated
from assets.studies.dynamic.settings import DynamicSettings
from srm_core.labelled import Axis, Labelled
from srm_core.numerics.arrays import Floats
from srm_core.rows import to_rows
from warehouse.currency import to_base
from warehouse.frames import to_arrays

LIABILITY_INPUTS = ("liabilities", "fx")
LIABILITY_SETTINGS = ("dynamic.publication_lag", "dynamic.max_liabilities_age")
"""With `LIABILITY_INPUTS`, what an asset declares in order to call `published_liabilities`."""


def published_liabilities(days: Days, work: Work, name: str = "liabilities") -> Floats:
    """The last liabilities published by each day, in the base currency, and their day numbers.

    The result is (2, days, institutions). A figure of 0 is a vendor's blank, and is passed over.
    `name` may also be `rwa`, or `separate_accounts`, of which 0 is a true figure.
    """
    settings, axes = work.settings.of(DynamicSettings), [days.dates, work.institutions]
    reports = dated(work.inputs.frames[name], name, work.institutions)
    reports = reports if name == "separate_accounts" else reports.positive()
    amounts, reported = reports.known(
        days.dates.to_numpy(),
        len(work.institutions),
        settings.publication_lag,
        settings.max_liabilities_age,
    )
    cells: list[Axis] = [
        {"date": days.dates.to_numpy()},
        {"institution": work.institutions.to_list()},
    ]
    known = to_rows(Labelled(cells, {name: amounts, "reported": reported}))
    period_end = pl.col("reported").cast(pl.Int32, strict=False).cast(pl.Date)
    known = to_base(known, name, work.inputs, work.settings.input, False, reported=period_end)
    return to_arrays(known, axes, [name, "reported"])
