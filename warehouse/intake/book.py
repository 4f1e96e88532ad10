"""Decides which input each sheet of a file holds, and reads it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from warehouse.errors import UserError
from warehouse.intake.declaration import FileDeclaration, matches
from warehouse.intake.formats import Book
from warehouse.intake.headings import heading, is_one_of, key_of, split_heading
from warehouse.intake.inputs import FREE_FORM
from warehouse.intake.kinds import LISTS, SERIES, keys_of, kind_named, kind_with_unit
from warehouse.intake.lists import read_free_form, read_list
from warehouse.intake.series import Part, read_series
from warehouse.intake.sheet import Context, Sheet, quote
from warehouse.intake.table import dates_across, has_dates
from warehouse.intake.undated import without_undated_rows

# Sheets by name, each with keys of its declaration.
Plan = list[tuple[str, dict[str, Any]]]


def read_sheet(sheet: Sheet, context: Context) -> Part:
    """The one way from a sheet to its values, whether much of it is declared or little."""
    given, kind = context.given, context.given.holds or "prices"
    for key in sorted({*given.columns, *given.scale, *given.missing} - set(keys_of(kind))):
        raise UserError(
            f"srm.toml, [[input.files]] for {given.path}: {kind} has no field {quote(key)}. "
            f"Its fields are {', '.join(keys_of(kind)) or 'named by the study that uses it'}."
        )
    if sheet.text.is_empty():
        raise UserError(f"{sheet.label}: it is empty. Fill it, or remove it.")
    context.sheet = sheet
    if given.transposed or _is_statement(sheet, kind):
        context.settle(transposed=True)
        sheet = without_undated_rows(sheet, context).transposed()
    sheet = sheet.headless() if given.heading_row == 0 and sheet.lines[0] else sheet
    read = read_free_form if kind in FREE_FORM else read_list if kind in LISTS else read_series
    part = read(sheet, kind, context)
    for key in given.scale.keys() - context.declared.columns.keys():
        raise context.refusal(
            f"{sheet.label}: a scale is declared for {key}, but no column is read as that. Add one."
        )
    return part


def _is_statement(sheet: Sheet, kind: str) -> bool:
    """Whether it is a balance sheet, with a row for each item and a column for each date."""
    items = (heading(cell).role for cell in sheet.column(0).head(1000))
    is_wanted = kind in ("liabilities", "rwa", "shares") and SERIES[kind].fields[0] in items
    return is_wanted and dates_across(sheet) is not None and not has_dates(sheet)


def read_book(
    book: Book, path: str, kind: str | None, given: list[FileDeclaration], context: Context
) -> list[Part]:
    """Read a file as it is declared, or as the input `kind`, or by the names of its sheets."""
    given = [entry.model_copy(update={"path": path}) for entry in given]
    context = replace(context, reread=partial(read_book, book, path, kind))
    chosen: list[tuple[str, FileDeclaration]] = []
    for entry in (entry for entry in given if entry.sheet is not None):
        if not (names := [name for name in book if matches(name, entry.sheet or "")]):
            raise context.about(entry).refusal(
                f"data/{path}: it has no sheet {quote(entry.sheet)}, only "
                f"{', '.join(map(quote, book))}. Rename one.",
                sheet=next(iter(book)) or None,
            )
        for name in names:
            holds = entry.holds or kind_with_unit(name)[0] or kind
            chosen.append((name, entry.model_copy(update={"holds": holds})))
    settled, declared = {name for name, _ in chosen}, {entry.holds for _, entry in chosen}
    blank = FileDeclaration.model_construct(path=path)
    for entry in [entry for entry in given if entry.sheet is None] or [blank]:
        holds = entry.holds or kind
        if holds == "nothing":
            continue
        for name, keys in plan_sheets(book, None if holds in declared else holds, settled, context):
            # What is declared for one input does not hold for a sheet that is named for another.
            base = entry if entry.holds in (None, keys["holds"]) else blank
            if (name, found := base.model_copy(update=keys)) not in chosen:
                chosen.append((name, found))
    entries = [entry for _, entry in chosen]
    is_unsaid = not (entries or kind) and given and not any(entry.holds for entry in given)
    if is_unsaid or not all(entry.holds for entry in entries):
        raise context.about(given[0]).refusal(
            f"data/{path}: nothing says which input it holds. Name it for one.", holds="prices"
        )
    # Advice names every sheet, as to declare one for an input leaves the undeclared unread.
    placed = [(n, e.model_copy(update={"sheet": n if len(book) > 1 else None})) for n, e in chosen]
    context.entries = [entry for _, entry in placed]
    context.entries += [e for e in given if (e.holds, e.sheet) == ("nothing", None)]
    return [read_sheet(book[n](), context.about(e)) for n, e in placed if e.holds != "nothing"]


def plan_sheets(book: Book, kind: str | None, settled: set[str], context: Context) -> Plan:
    """What the sheets hold that no declaration has `settled`."""
    if kind and len(book) == 1:
        return [(name, {"holds": kind}) for name in book if name not in settled]
    plan = [*_toolbox(book), *_datastream_request(book)]
    done = settled | {name for name, _ in plan}
    plain = {kind_named(name) for name in book}
    for name in (name for name in book if name not in done):
        found = kind_with_unit(name)[0]
        if found and (kind_named(name) or found not in plain):
            done.add(name)
            plan += [] if book[name]().text.is_empty() else [(name, {"holds": found})]
    if not (plan or kind or settled):
        return []
    toolbox = any(is_one_of("toolbox_panels", name) for name in book)
    is_open = kind is not None and all(keys["holds"] != kind for _, keys in plan)
    for name, load in book.items():
        if name in done or (toolbox and is_one_of("toolbox_unused", name)):
            continue
        if (sheet := load()).text.is_empty():
            continue
        # A sheet per institution or per year; of a list, only the first sheet.
        is_other_field = heading(name).role in ("unused", "high", "low") and not name.isupper()
        if is_open and not is_other_field and (kind not in SERIES or has_dates(sheet)):
            plan.append((name, {"holds": kind}))
            is_open = kind in SERIES
        elif not settled or has_dates(sheet):
            context.warn(f"{sheet.label}: it was not read. To use it, name the sheet for an input.")
    if not (plan or settled):
        # No sheet has a dated table. Reading the largest says what it lacks.
        return [(max(book, key=lambda name: book[name]().text.height), {"holds": kind})]
    return [(name, keys) for name, keys in plan if name not in settled]


def _toolbox(book: Book) -> Iterator[tuple[str, dict[str, Any]]]:
    """In the toolbox's workbook `Shares` holds prices, with the index in the first column.

    That extra column, which its other sheets lack, tells it from a sheet of share counts.
    """
    shares = next((name for name in book if key_of(name) == "shares"), None)
    panel = next((name for name in book if is_one_of("toolbox_panels", name)), None)
    if shares and panel and "prices" not in map(kind_named, book):
        own, other = (book[name]().text.head(1).rows() for name in (shares, panel))
        if own and other and len(own[0]) > 2 and own[0][2:] == other[0][1:] and own[0][1]:
            index = own[0][1]
            yield shares, {"holds": "prices", "skip": (index,)}
            yield shares, {"holds": "index", "name": index, "columns": {"level": (index,)}}


def _datastream_request(book: Book) -> Iterator[tuple[str, dict[str, Any]]]:
    """A sheet of an index's constituents, beside sheets with one index or interest rate each."""
    for name, load in book.items() if "constituents" in map(key_of, book) else ():
        if key_of(name) == "constituents" and has_dates(load()):
            yield name, {"holds": "prices"}
        elif kind_named(name) is None and load().text.width == 2 and load().text.height:
            corner, title = load().text.row(0)
            if key_of(corner) == "name" and (cut := split_heading(title or "")):
                is_rate = heading(cut[1]).role == "rate"
                yield name, {"holds": "state_variables" if is_rate else "index"}
