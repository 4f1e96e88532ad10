"""What a refusal offers: a declaration that has read the file, or else the file's columns."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl

from warehouse.errors import UserError
from warehouse.intake.assemble import assemble
from warehouse.intake.declaration import FileDeclaration
from warehouse.intake.prices import require_daily
from warehouse.intake.sheet import Context, LayoutError, Sheet, UnclearError, quote
from warehouse.intake.table import Table, fullest_row

# A guess may only lead to the next refusal, and each sheet of a workbook may need its own.
_MOST_TRIALS = 60


@contextmanager
def advising() -> Iterator[None]:
    """Follow a refusal's guesses until one reads the file, and only then offer it."""
    try:
        yield
    except UnclearError as unclear:
        raise _advised(unclear) from None


def _advised(first: UnclearError) -> UserError:
    context, seen = first.context, set[str]()
    fault: UserError = first
    while isinstance(fault, UnclearError) and len(seen) < _MOST_TRIALS:
        if (text := "\n\n".join(entry.toml() for entry in fault.entries())) in seen:
            break
        seen.add(text)
        try:
            shown = "\n".join(_trial(text, context))
        except UserError as refusal:
            fault = refusal
            continue
        exists = any(entry.path == context.given.path for entry in context.settings.files)
        where = "in place of the file's entry" if exists else "at the end"
        if fault.guess.holds == "returns" and context.settings.returns == "off":
            where = f'{where}, with returns = "simple" or "log" under [input],'
        return LayoutError(
            f"{first}\nThe declaration below was tried, and gives:\n{shown}\n"
            f"If that is right, paste it {where} in srm.toml:\n\n{text}"
        )
    lines = [str(first), "No declaration was found that reads it."]
    if str(fault) != str(first):
        lines[-1] += f" The likeliest meets another fault: {fault}"
    return UserError("\n".join([*lines, *(_columns(context.sheet) if context.sheet else ())]))


def _trial(text: str, context: Context) -> list[str]:
    """Read the file by the very text that would be pasted. Gives some rows, and the warnings."""
    trial = Context(context.settings.accepting_returns(), on_trial=True)
    entries = [FileDeclaration(**keys) for keys in tomllib.loads(text)["input"]["files"]]
    parts = context.reread(entries, trial)
    frames = assemble(parts, trial)
    require_daily(parts)
    extents = [f"{part.label}: {part.notes['Data']}" for part in parts if "Data" in part.notes]
    return [f"  {line}" for line in (*first_and_last(frames), *extents, *trial.warnings)]


def first_and_last(frames: dict[str, pl.DataFrame]) -> Iterator[str]:
    """The first and the last row of each input that has any, in words."""
    for name, frame in frames.items():
        for i in sorted({0, frame.height - 1}) if frame.height else ():
            row = {key: cell for key, cell in frame.row(i, named=True).items() if cell is not None}
            if row.get("close") == row.get("price"):
                row.pop("close", None)
            cells = (f"{k} {v:.12g}" if isinstance(v, float) else str(v) for k, v in row.items())
            yield f"{name}, row {i + 1:,}: {', '.join(list(cells)[:8])}"


def _columns(sheet: Sheet) -> Iterator[str]:
    table = Table.under(sheet, fullest_row(sheet))
    for c, title in enumerate(table.headings[:20]):
        cells = ", ".join(map(quote, table.body.column(c).drop_nulls().head(3)))
        yield f"  {table.letter(c)}, {quote(title)}: {cells}"
