"""Completes a declaration from a table's headings: whose series each column holds, and of what."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain

from warehouse.intake.cells import currency_of, is_missing
from warehouse.intake.columns import is_pattern, name_above, no_heading
from warehouse.intake.declaration import matches
from warehouse.intake.headings import (
    Heading,
    fits,
    heading,
    is_one_of,
    key_of,
    series_name,
    split_heading,
)
from warehouse.intake.kinds import DATE_PARTS, QUANTITIES, RANGE, Kind, kind_named
from warehouse.intake.meaning import in_range
from warehouse.intake.numbers import share_of_numbers
from warehouse.intake.rates import mostly_pairs, pair_of
from warehouse.intake.sheet import Context, quote
from warehouse.intake.table import Table, best_guess, likely_closes
from warehouse.intake.vendors import meanings_of, vendors_of

Columns = dict[str, tuple[str, ...]]


def detect(table: Table, kind: Kind, context: Context) -> None:
    """Settle what is not declared. A table is long if a column names the series; else it is by
    field if its headings say what is measured; else it is wide."""
    given = context.given
    parts = {k: v for k, v in context.declared.columns.items() if k in (*DATE_PARTS, "time")}
    aside = {*table.date_columns, *table.find(*given.skip, *chain(*parts.values()))}
    positions = [c for c in range(len(table.headings)) if c not in aside and _is_content(table, c)]
    values = {k: v for k, v in given.columns.items() if k in (*kind.fields, *kind.stated)}
    values = values or _by_position(table, kind, context)
    wide = any(is_pattern(table, title) for titles in values.values() for title in titles)
    columns: Columns = {}
    named = given.name is not None or given.name_row is not None
    if not (wide or named) and (found := _name_column(table, positions, kind, context)) is not None:
        columns[kind.subject], named = table.refer(found), True
        positions = [c for c in positions if c != found]
    elif not values:
        row = _field_row(table, positions, kind, context)
        if row is None and not named:
            wide, values = True, _wide(table, positions, kind, context)
        elif row not in (None, table.main) and row is not None:
            context.settle(name_row=given.name_row or table.sheet.lines[_name_row(table, row)[0]])
            table, named = replace(table, main=row, headings=table.head[row]), True
    if not wide:
        money = [c for c in positions if heading(table.headings[c]).role == "currency"]
        if money and kind.subject != "currency" and given.currency is None:
            columns["currency"] = table.refer(money[0])
        positions = [c for c in positions if c not in money[:1]]
        # Several declared columns without a field's heading are several series.
        listed = any(len(v) > 1 and not heading(v[0]).is_field for v in values.values())
        if not (named or listed):
            _find_names(table, positions, context)
        values = values or _by_field(table, positions, kind, context)
    dates = table.refer(*table.date_columns)
    if heading(dates[0]).role != "date" and (len(dates) > 1 or heading(dates[0]).is_field):
        dates = tuple(map(table.letter, table.date_columns))
    columns = parts | {"date": dates} | columns | values | given.columns
    context.settle(heading_row=table.sheet.lines[table.main], columns=columns)
    _add_vendors(table, context)


def _add_vendors(table: Table, context: Context) -> None:
    """What a vendor's layout says of the columns that are read."""
    for vendor in vendors_of(table.headings):
        known = context.declared
        own = {field for field, titles in known.columns.items() if vendor.reads(field, titles)}
        where = {}
        for title, kept in vendor.where.items():
            for c in table.find(title)[:1]:
                cells = set(table.body.column(c).unique())
                if cells & set(kept) and cells - set(kept):
                    where[table.refer(c)[0]] = kept
        context.settle(
            scale={k: v for k, v in vendor.scale.items() if k in own} | known.scale,
            missing={k: v for k, v in vendor.missing.items() if k in own} | known.missing,
            where=known.where or where,
            fx_quote=known.fx_quote or (vendor.fx_quote if known.holds == "fx" else None),
        )
        if "price" in own and known.absolute_prices is None:
            context.settle(absolute_prices=vendor.absolute_prices)
        if "previous_close" in own and known.ex_rights is None:
            context.settle(ex_rights=vendor.ex_rights)


def _by_position(table: Table, kind: Kind, context: Context) -> Columns:
    """A quote under headings in an unknown language, by a vendor's order of columns."""
    fit = kind.field_of(heading("price"))
    for vendor in vendors_of(table.headings):
        found = [
            c for key in ("price", "low", "high") for c in table.find(*vendor.columns.get(key, ()))
        ]
        known = any(m.role in ("price", "adj_close") for m in meanings_of(table.headings))
        percent = table.body.column(len(table.headings) - 1).str.ends_with("%").any()
        if fit and percent and not known and len(found) == 3:
            inside = in_range(table, found, context)
            return {fit[0]: table.refer(found[0])} if inside.sum() > 0.9 * inside.size else {}
    return {}


def _is_content(table: Table, c: int) -> bool:
    """Not remarks, a data frame's row numbers, or an empty column without a heading."""
    title, cells = table.headings[c], table.body.column(c)
    if c < table.date_columns[0] and fits("row_numbers", key_of(title)):
        return not cells.str.contains(r"^\d+$").all()
    if title is None:
        return not all(map(is_missing, cells.unique()))
    if is_one_of("calendar", title) and cells.str.contains(r"^Q?\d{1,4}$").all():
        return False
    if is_one_of("remarks", title) and share_of_numbers(cells) < 0.5:
        return False
    return not fits("no_content", title)


def _name_column(table: Table, positions: list[int], kind: Kind, context: Context) -> int | None:
    if titles := context.given.columns.get(kind.subject):
        return table.require(titles, context)[0]
    meanings = meanings_of(table.headings)
    if kind.subject == "variable":
        named = [c for c in positions if is_one_of("variables", table.headings[c])]
    else:
        named = [c for c in positions if meanings[c].role == kind.subject]
        named.sort(key=lambda c: meanings[c].rank)
    if kind.subject == "currency":
        tickers = (c for c in positions if meanings[c].role == "institution")
        named += [c for c in tickers if mostly_pairs(table.body.column(c).unique())]
    # A column of prices may be headed "Bank"; a column of numeric ids has fields beside it.
    declared = context.given.columns.keys() - {"date", "time", *DATE_PARTS}
    has_field = declared or any(meanings[c].is_field for c in positions)
    for c in named:
        cells = table.body.column(c).head(1000)
        is_id = meanings[c].key == "institution" or not cells.str.contains("[.,]").any()
        if (has_field and is_id) or share_of_numbers(cells) < 0.5:
            return c
    return None


def _field_row(table: Table, positions: list[int], kind: Kind, context: Context) -> int | None:
    """The row of headings such as Open and Close, if there is one."""
    main, meanings = table.headings, meanings_of(table.headings)
    numeric = [c for c in positions if meanings[c].role not in ("currency", "date")]
    known = [c for c in numeric if meanings[c].is_field]
    wanted = [c for c in known if kind.field_of(meanings[c]) and meanings[c].role not in RANGE]
    roles = {meanings[c].role for c in known}
    if wanted and (roles >= set(RANGE) or roles >= {"liabilities", "assets"}):
        return table.main
    if kind.subject == "variable":
        # Any word can name a variable, so only a lone value or a quote's fields are fields.
        if len(known) == len(numeric) and roles & {"price", "value"}:
            return table.main
    elif len(known) > len(numeric) / 2 or any(is_one_of("surely_prices", main[c]) for c in wanted):
        return table.main
    elif wanted and len(known) >= len(numeric) / 4 and context.given.name is None:
        others = [c for c in numeric if c not in known]
        raise context.refusal(
            f"{table.place}: {quote(main[wanted[0]])} says what is measured, but "
            f"{quote(main[others[0]])} is not a known heading. If it tells institutions apart, "
            "head it 'institution'; if it is not needed, remove it; if every column is an "
            f"institution, rename {quote(main[wanted[0]])}.",
            **best_guess(table, context),
        )
    elif wanted and context.given.name is None:
        context.warn(
            f"{table.place}: {quote(main[wanted[0]])} was read as the name of an institution, "
            "like the headings beside it."
        )
    for r, row in reversed(list(enumerate(table.head))):
        if r != table.main and positions and all(heading(row[c]).is_field for c in positions):
            return r
    return None


def _name_row(table: Table, field_row: int, several: bool = False) -> list[int]:
    """The rows that may say whose the fields are, the likeliest first."""
    others = [r for r in reversed(range(len(table.head))) if r != field_row]
    found = [r for r in others if is_one_of("tickers", table.head[r][0])]
    found += [table.main] if table.main != field_row else []
    for r in others:
        cells = [cell for cell in table.head[r] if cell]
        tickers = cells and all(fits("ticker", cell) for cell in cells)
        if tickers or (several and len(cells) > 1 and not any(heading(c).is_field for c in cells)):
            found.append(r)
    return found


def _find_names(table: Table, positions: list[int], context: Context) -> None:
    """Whose fields they are: from a row of tickers, else from the name of the file or sheet."""
    meanings = [heading(table.headings[c]) for c in positions]
    # "Change" and "% Change" have one key, but are not the columns of two banks.
    keys = [meaning.key for meaning in meanings if meaning.role not in (None, "unused")]
    several = len(table.date_columns) > 1 or len(set(keys)) < len(keys)
    for r in _name_row(table, table.main, several):
        if any(name_above(table, table.head[r], c) for c in positions):
            return context.settle(name_row=table.sheet.lines[r])
    name, dates = table.sheet.name, table.body.column(table.date_columns[0]).drop_nulls()
    if several and not context.given.columns:
        raise context.refusal(
            f"{table.place}: headings repeat, and nothing says whose values each column holds. "
            "Put the institutions' names in a row above them.",
            **best_guess(table, context),
        )
    if kind_named(name) and dates.n_unique() < 0.75 * len(dates) and not context.given.where:
        raise context.refusal(
            f"{table.place}: dates repeat, but there is no column 'institution' to say whose each "
            "row is. Add it, or keep one row a day.",
            **best_guess(table, context),
        )
    if kind_named(name) or fits("nameless", name):
        patterns = [p for vendor in vendors_of(table.headings) for p in vendor.name_in]
        titles = (re.search(p, row[0] or "") for p in patterns for row in table.head[: table.main])
        name = next((title[1] for title in titles if title), name)
    return context.settle(name=series_name(name))


def _by_field(table: Table, positions: list[int], kind: Kind, context: Context) -> Columns:
    meanings = meanings_of(table.headings)
    # A value without a heading may have moved the others, unless the day's range vouches for them.
    if not {meaning.role for meaning in meanings} >= set(RANGE):
        for c in (c for c in positions if table.headings[c] is None):
            raise no_heading(table, c, context, **best_guess(table, context))
    line = context.declared.name_row
    names = None if line is None else table.sheet.text.row(table.sheet.lines.index_of(line) or 0)
    fields = {
        c: (names and name_above(table, names, c), meanings[c], table.headings[c] or "")
        for c in positions
    }
    return _choose(table, fields, kind, context)


def _choose(
    table: Table, fields: Mapping[int, tuple[object, Heading, str]], kind: Kind, context: Context
) -> Columns:
    """For each series and field, the title of the column whose heading fits best."""
    ranked = sorted((*fit, c) for c, (_, m, _) in fields.items() if (fit := kind.field_of(m)))
    best: dict[tuple[object, str], tuple[tuple[int, int], int]] = {}
    columns: Columns = {}
    for field, rank, c in ranked:
        name, _, title = fields[c]
        lead, rival = best.setdefault((name, field), (rank, c))
        if rival == c and title not in columns.get(field, ()):
            columns[field] = (*columns.get(field, ()), title)
        rivals = (
            lead == rank and title != fields[rival][2] and field not in (*RANGE, "previous_close")
        )
        if rivals and not table.body.column(c).equals(table.body.column(rival)):
            raise context.refusal(
                f"{table.place}: both {quote(table.headings[rival])} and "
                f"{quote(table.headings[c])} hold the {QUANTITIES[field][1]}. Keep one.",
                **best_guess(table, context),
            )
    first = kind.fields[0]
    enough = {"price": {"adj_close"}, "liabilities": {"assets", "equity"}}.get(first)
    if first not in columns and not (enough and enough <= set(columns)):
        titles = ", ".join(dict.fromkeys(quote(table.headings[c]) for c in list(fields)[:12]))
        raise context.refusal(
            f"{table.place}: no column holds the {QUANTITIES[first][1]}"
            f"{f' (there are {titles})' if titles else ''}. Head that column '{first}'.",
            **best_guess(table, context),
        )
    # A vendor's adjustments hold for its own figures only.
    own = any(field == first and rank[1] < 0 for field, rank, _ in ranked)
    return {key: columns[key] for key in (*kind.fields, *kind.stated * own) if key in columns}


def _wide(table: Table, positions: list[int], kind: Kind, context: Context) -> Columns:
    main, first = table.headings, kind.fields[0]
    titles = {c: title for c in positions if (title := main[c])}
    if not positions:
        raise context.refusal(
            f"{table.place}: there is no column beside the dates. Add the values.",
            **best_guess(table, context),
        )
    for pattern in (p for vendor in vendors_of(main) for p in vendor.name_in):
        if found := [name for title in titles.values() if (name := re.search(pattern, title))]:
            return {first: tuple(f"{m.string[: m.start(1)]}*{m.string[m.end(1) :]}" for m in found)}
    if kind.subject == "currency" and mostly_pairs(titles.values()):
        titles = {c: title for c, title in titles.items() if pair_of(title) or currency_of(title)}
        positions = list(titles)
    # Datastream leaves the field out of the heading of a plain price.
    datastream = is_one_of("corner", main[0]) and first == "price"
    at_spaces = len(titles) > 1 and not datastream
    cuts = {c: cut for c, title in titles.items() if (cut := split_heading(title, at_spaces))}
    owners = {name for name, _, _ in cuts.values()}
    if len(owners) > 1 and any(heading(name).role == "price" for name in owners):
        cuts = {}  # "Price open" and "Price mean" are no banks called Price and Mean.
    columns: Columns = {first: ("*",)}
    unread = sorted(set(range(len(main))) - {*positions, *table.date_columns})
    typed = cuts or any(" - " in title for title in titles.values())
    if kind.subject != "variable" and typed and (datastream or len(cuts) == len(positions)):
        plain = {c: title for c, title in titles.items() if c not in cuts}
        names = {*plain.values(), *(name for name, _, _ in cuts.values())}
        for c, title in plain.items():
            # A security's name with an unknown datatype after it is no second security.
            owner = re.split(r" - |\((?=\w+\)(?:~\S+)?$)", title)[0]
            is_datatype = owner != title and owner in names
            cuts[c] = (owner, "", title) if is_datatype else (title, "price", "*")
        fields = {c: (name, heading(field), title) for c, (name, field, title) in cuts.items()}
        columns = _choose(table, fields, kind, context)
        read = {title for patterns in columns.values() for title in patterns}
        unread = [*unread, *(c for c in cuts if cuts[c][2] not in read)]
        unread = [c for c in unread if any(matches(main[c] or "", title) for title in read)]
    else:
        for c in (c for c in titles if table.is_text(c)):
            repeats = table.body.column(table.date_columns[0]).is_duplicated().any()
            is_wide = not repeats and not likely_closes(table, positions)
            raise context.refusal(
                f"{table.body.place(0, c)} ({main[c]}): {quote(table.body.text[0, c])} is not a "
                "number. If the column tells series apart, head it "
                f"'{kind.subject}'; if it is not needed, remove it.",
                **({"skip": table.refer(c)} if is_wide else best_guess(table, context)),
            )
        for title in (title for title in titles.values() if is_one_of("totals", title)):
            context.warn(
                f"{table.place}: {quote(title)} was read as a series of its own. "
                "If it sums up the other columns, remove it."
            )
    filled = (c for c in unread if main[c] or table.body.column(c).count())
    skip = (*context.given.skip, *(title for c in filled for title in table.refer(c)))
    context.settle(skip=tuple(dict.fromkeys(skip)))
    return columns
