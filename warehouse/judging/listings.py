"""Flags from what only a project has: several lists of institutions, and reported splits."""

from collections.abc import Iterator, Mapping
from datetime import date

import polars as pl

from warehouse.judging.splits import split_breaks

Flag = tuple[str, str, str, date | None, str]
"""Its kind, input, institution, date and detail."""


def reported_splits(frames: Mapping[str, pl.DataFrame]) -> Iterator[Flag]:
    if frames["reported_splits"].is_empty():
        return
    breaks = split_breaks(frames["prices"], frames["reported_splits"])
    for name, day, before, price, split_day, ratio in breaks.iter_rows():
        detail = (
            f"the price goes from {before:g} to {price:g}, which fits the split of {ratio:g} on "
            f"{split_day}"
        )
        yield "unadjusted_split", "prices", name, day, detail


def unmatched(frames: Mapping[str, pl.DataFrame]) -> Iterator[Flag]:
    def names(*inputs: str) -> set[str]:
        return {name for input_ in inputs for name in frames[input_]["institution"].unique()}

    members = {
        "prices": names("prices"),
        "shares or market_caps": names("shares", "market_caps"),
        "liabilities": names("liabilities"),
        "rwa": names("rwa"),
        "institutions": names("institutions"),
    }
    given = {label: found for label, found in members.items() if found}
    for name in set().union(*given.values()):
        if lacking := [label for label, found in given.items() if name not in found]:
            having = ", ".join(label for label in given if label not in lacking)
            detail = f"in {having}; not in {', '.join(lacking)}"
            yield "unmatched_institution", "institutions", name, None, detail
