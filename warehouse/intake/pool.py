"""Pools the parts read from all files, and refuses what is impossible or contradictory."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from warehouse.errors import UserError
from warehouse.intake.headings import heading
from warehouse.intake.inputs import empty_frame
from warehouse.intake.kinds import QUANTITIES, SERIES
from warehouse.intake.series import Part
from warehouse.ordering import distinct, in_order_of
from warehouse.tables.inputs import INPUT_TABLES

_SCHEMA = pl.Schema(
    {
        "date": pl.Date(),
        "name": pl.String(),
        "quantity": pl.String(),
        "value": pl.Float64(),
        "currency": pl.String(),
        "line": pl.UInt32(),
        "part": pl.Int32(),
    }
)
_MAY_BE_NEGATIVE = ("return", "delisting_return", "previous_close", "value", "equity")
_MUST_BE_POSITIVE = ("level", "rate", "ratio")

Record = dict[str, Any]


@dataclass(frozen=True)
class Pool:
    """Everything read. Rows carry `part` and `line`, so that a message can say where they were."""

    parts: list[Part]

    @cached_property
    def _observations(self) -> dict[tuple[str, bool], pl.DataFrame]:
        found: dict[tuple[str, bool], list[pl.DataFrame]] = {}
        for i, part in enumerate(self.parts):
            for quantity in part.quantities if part.kind in SERIES else ():
                rows = part.rows.filter(quantity=quantity).with_columns(part=pl.lit(i, pl.Int32))
                found.setdefault((quantity, part.kind == "returns"), []).append(rows)
        return {key: pl.concat(frames) for key, frames in found.items()}

    def series(self, quantity: str, of_returns: bool | None = None) -> pl.DataFrame:
        """The observations of one quantity, one per date and name, in that order.

        `of_returns` takes only those from, or not from, the input `returns`.
        """
        found = [
            rows
            for key, rows in self._observations.items()
            if key[0] == quantity and of_returns in (None, key[1])
        ]
        rows = pl.concat([pl.DataFrame(schema=_SCHEMA), *found])
        if rows.is_empty():
            return rows
        self._check_signs(rows, quantity)
        names = distinct(rows["name"])
        place = pl.col("name").cast(pl.Enum(names)).to_physical()
        rows = rows.with_columns(key=pl.col("date").cast(pl.Int64) * len(names) + place)
        rows = in_order_of(rows, rows["key"])
        again = rows["key"].eq_missing(rows["key"].shift())
        if (clashes := (again & (rows["value"] != rows["value"].shift())).arg_true()).len():
            one, other = rows.slice(clashes[0] - 1, 2).to_dicts()
            raise self._clash(
                f"{self.place(one, other)}: two {QUANTITIES[quantity][1]}s for {one['name']} on "
                f"{one['date']} ({one['value']:.15g} and {other['value']:.15g}). Keep one.",
                one,
                other,
            )
        return rows.drop("key").filter(~again)

    def listed(self, kind: str) -> pl.DataFrame:
        """The entries of a list. Two for one name are joined unless they disagree."""
        empty = empty_frame(kind)
        key = [column.name for column in INPUT_TABLES[kind].key]
        columns = empty.columns[len(key) :]
        found = [
            part.rows.with_columns(part=pl.lit(i))
            for i, part in enumerate(self.parts)
            if part.kind == kind
        ]
        if not found:
            return empty
        rows = pl.concat(found)
        repeated = rows.filter(pl.struct(key).is_duplicated())
        if repeated.is_empty():
            return rows.select(empty.columns).sort(key)
        for column in columns:
            stated = repeated.drop_nulls(column)
            stated = stated.unique([*key, column], keep="first", maintain_order=True)
            if (clashes := stated.filter(pl.struct(key).is_duplicated())).height:
                one, other = clashes.sort(key, maintain_order=True).head(2).to_dicts()
                whose = ", ".join(str(one[name]) for name in key)
                raise UserError(
                    f"{self.place(one, other)}: two values of '{column}' for {whose} "
                    f"({one[column]} and {other[column]}). Keep one."
                )
        return rows.group_by(key).agg(pl.col(columns).drop_nulls().first()).sort(key)

    def free_form(self, kind: str) -> pl.DataFrame:
        """The files of a free-form input, one below the other."""
        parts = [part for part in self.parts if part.kind == kind]
        for part in parts[1:]:
            if dict(part.rows.schema) != dict(parts[0].rows.schema):
                raise UserError(
                    f"{part.label}: its columns differ from those of {parts[0].label}. "
                    "Give both the same columns, or keep one file."
                )
        return pl.concat([p.rows for p in parts], how="diagonal") if parts else empty_frame(kind)

    def place(self, one: Record, other: Record | None = None) -> str:
        """Where one or two rows were read."""
        part = self.parts[one["part"]]
        unit = part.table.sheet.unit
        first = f"{part.label}, {unit} {one['line']}"
        if other is None or (one["part"], one["line"]) == (other["part"], other["line"]):
            return first
        if one["part"] == other["part"]:
            lines = sorted([one["line"], other["line"]])
            return f"{part.label}, {unit}s {lines[0]} and {lines[1]}"
        return f"{first}, and {self.place(other)}"

    def _clash(self, message: str, one: Record, other: Record) -> UserError:
        """The refusal guesses at what tells the two rows apart: a time, a name or a code."""
        part = self.parts[one["part"]]
        table, declared = part.table, part.context.declared
        if one["part"] != other["part"]:
            return UserError(message)
        first, second = (
            table.body.text.row(table.body.lines.index_of(r["line"]) or 0) for r in (one, other)
        )
        differing = [c for c, cell in enumerate(first) if cell != second[c]]
        read = table.find(*(title for titles in declared.columns.values() for title in titles))
        times = [c for c in differing if table.is_time(c) or c in table.date_columns]
        codes = [c for c in differing if c not in (*read, *times) and table.is_text(c)]
        if codes and declared.name:
            naming = {SERIES[part.kind].subject: table.refer(codes[0])}
            return part.context.refusal(message, name=None, columns=declared.columns | naming)
        if times:
            message += " The data is intraday: with its time declared, each day's last bar is read."
            timing = {"time": table.refer(times[0])}
            return part.context.refusal(message, columns=declared.columns | timing)
        if codes:
            cells, kind = table.body.column(codes[0]).fill_null(""), SERIES[part.kind]
            # The codes may name fields, as "Total assets" and "Total liabilities" do.
            named = ((kind.field_of(heading(cell)), cell) for cell in cells.unique())
            wanted = [(fit, cell) for fit, cell in named if fit and fit[0] == one["quantity"]]
            kept = min(wanted)[1] if wanted else cells.mode().sort()[0]
            keeping = {table.refer(codes[0])[0]: (kept,)}
            return part.context.refusal(message, where=declared.where | keeping)
        return part.context.refusal(message) if set(differing) - set(read) else UserError(message)

    def _check_signs(self, rows: pl.DataFrame, quantity: str) -> None:
        if quantity in _MAY_BE_NEGATIVE:
            return
        value = pl.col("value")
        wrong = rows.filter(value <= 0 if quantity in _MUST_BE_POSITIVE else value < 0)
        if wrong.height:
            row = wrong.sort("part", "line").row(0, named=True)
            raise UserError(
                f"{self.place(row)}: the {QUANTITIES[quantity][1]} of {row['name']} on "
                f"{row['date']} is {'negative' if row['value'] else 'zero'} ({row['value']:.15g}). "
                "Correct it, or leave it blank."
            )
