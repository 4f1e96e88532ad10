"""One file on its own: how it is understood, and what it covers."""

from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import polars as pl

from warehouse.errors import UserError
from warehouse.intake.advice import advising
from warehouse.intake.assemble import assemble
from warehouse.intake.book import plan_sheets, read_book
from warehouse.intake.dates import frequency
from warehouse.intake.declaration import FileDeclaration
from warehouse.intake.folder import declarations_of, files_below
from warehouse.intake.formats import FORMATS, SUFFIXES, load, open_book, stem_of
from warehouse.intake.inputs import PER_INSTITUTION
from warehouse.intake.kinds import SERIES, kind_named
from warehouse.intake.placing import holdings_of
from warehouse.intake.prices import require_daily
from warehouse.intake.series import Part
from warehouse.intake.settings import InputSettings
from warehouse.intake.sheet import Context
from warehouse.layout import Layout


@dataclass(frozen=True)
class Inspection:
    """The sheets that were read, the inputs they give, and what a user should know."""

    parts: list[Part]
    frames: dict[str, pl.DataFrame]
    warnings: list[str]

    def values(self) -> pl.DataFrame:
        """Date, institution and each value column; for other inputs, their own columns."""
        held = [self.frames[name] for name in ("prices", *PER_INSTITUTION)]
        frames = [frame.drop("currency", strict=False) for frame in held if frame.height]
        if not frames:
            filled = (frame for frame in self.frames.values() if frame.height)
            return next(filled, self.frames.get(self.parts[0].kind, pl.DataFrame()))
        key = ["date", "institution"]
        joined = reduce(lambda a, b: a.join(b, on=key, how="full", coalesce=True), frames)
        if "close" in joined.columns and joined["close"].equals(joined["price"]):
            joined = joined.drop("close")
        return joined.sort(key)


@advising()
def inspect_file(path: Path, settings: InputSettings) -> Inspection:
    """Read a file, or a folder of files, as it is declared or named, or else by what is in it."""
    context = Context(settings.accepting_returns())
    files = [file for file in files_below(path) if file == path or file.suffix.lower() in SUFFIXES]
    if not files:
        raise UserError(f"{path}: the folder has no input. Inputs are {FORMATS}.")
    parts = [part for file in files for part in _read(file, context)]
    if not parts:
        raise UserError(f'{path}: it is declared to hold "nothing".')
    if settings.returns == "off" and any(part.kind == "returns" for part in parts):
        context.warn("Shown as simple returns. To run on them, set returns under [input].")
    frames = assemble(parts, context)
    try:
        require_daily(parts)
    except UserError as refusal:
        context.warn(f"`srm run` will refuse {refusal}")
    return Inspection(parts, frames, context.warnings)


def coverage(part: Part) -> pl.DataFrame:
    """Each series' span and range, and the dates within its span that only other series have."""
    rows = part.rows.unique(["date", "name", "quantity"])
    held = set(rows["quantity"].unique())
    main = rows.filter(quantity=next(q for q in (*SERIES[part.kind].fields, *held) if q in held))
    step = pl.col("date").rank("dense").cast(pl.Int64)
    date, value = pl.col("date"), pl.col("value")
    return (
        main.with_columns(step=step)
        .sort("name", "date")
        .group_by("name", maintain_order=True)
        .agg(
            first=date.first(),
            last=date.last(),
            values=pl.len(),
            missing=pl.col("step").last() - pl.col("step").first() + 1 - pl.len(),
            longest_gap=date.diff().dt.total_days().max(),
            lowest=value.min(),
            highest=value.max(),
        )
    )


def span(part: Part) -> str:
    """A part's dates in words."""
    dates = part.rows["date"].unique().sort()
    return f"{len(dates):,} dates from {dates[0]} to {dates[-1]}, {frequency(dates)}"


def data_folder_of(path: Path) -> Path | None:
    """The project's `data/` that a file lies in, if any. A project need not have `srm.toml`."""
    for inner in (path.absolute(), *path.absolute().parents):
        as_input = inner == path.absolute() or kind_named(inner.name)
        if inner.parent.name == "data" and (as_input or Layout(inner.parents[1]).settings.exists()):
            return inner.parent
    return None


def _read(path: Path, context: Context) -> list[Part]:
    data = data_folder_of(path)
    within = path.absolute().relative_to(data) if data else Path(path.name)
    given = declarations_of(within.as_posix(), context.settings)
    opening = context.about(given[0]) if given else context
    book = open_book(load(path, str(path), context), str(path), stem_of(path), opening)
    names = (*within.parts[:-1][:1], path.absolute().parent.name, stem_of(path))
    kind = next(filter(None, map(kind_named, names)), None)
    if not (kind or given or plan_sheets(book, None, set(), Context(context.settings))):
        found = holdings_of(book)
        base = context.settings.base_currency
        if len({held.kind for held in found}) > 1 or any(held.base for held in found):
            given = [
                FileDeclaration(
                    path="*",
                    sheet=held.sheet or None,
                    holds=held.kind,
                    currency=held.base if base == "auto" else None,
                )
                for held in found
            ]
        else:
            kind = found[0].kind if found else "prices"
    return read_book(book, within.as_posix(), kind, given, context)
