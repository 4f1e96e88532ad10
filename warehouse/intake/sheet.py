"""A grid of cells, which is what every file format is reduced to."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from warehouse.errors import UserError
from warehouse.intake.declaration import FileDeclaration
from warehouse.intake.settings import InputSettings

Row = tuple[str | None, ...]

SPACES = " \t\r\n\u00a0\u2007\u2009\u202f\u200b\u200e\u200f\u3000\ufeff"
_UNDECLARED = FileDeclaration(path="*")


class LayoutError(UserError):
    """A refusal that ends with a declaration by which the file was read."""


class UnclearError(UserError):
    """A refusal that a declaration may answer, with a guess that `advice` has yet to try."""

    def __init__(self, message: str, context: "Context", guess: FileDeclaration) -> None:
        super().__init__(message)
        self.context, self.guess = context, guess

    def entries(self) -> list[FileDeclaration]:
        """The guess, and the file's entries for other sheets and inputs."""
        others = (entry for entry in self.context.entries if entry != self.context.given)
        return [self.guess, *others]


@dataclass
class Context:
    """The settings of one reading, its warnings so far, and what is known of the present file."""

    settings: InputSettings
    warnings: list[str] = field(default_factory=list)
    given: FileDeclaration = _UNDECLARED
    """What was declared beforehand."""
    declared: FileDeclaration = _UNDECLARED
    """The same, with what detection has settled since."""
    sheet: "Sheet | None" = None
    entries: list[FileDeclaration] = field(default_factory=list)
    """All declarations of the file. `reread` reads it by others."""
    reread: Callable[[list[FileDeclaration], "Context"], Any] = lambda *_: []
    on_trial: bool = False
    """Whether the declaration is a guess, to be refused where a user's would only be warned of."""

    def about(self, given: FileDeclaration) -> "Context":
        return replace(self, given=given, declared=given)

    def setting(self, key: str) -> Any:
        """A key that `[input]` gives for all files, and a declaration for one."""
        return getattr(self.given, key) or getattr(self.settings, key)

    def settle(self, **keys: Any) -> None:
        self.declared = self.declared.model_copy(update=keys)

    def refusal(self, message: str, **guess: Any) -> UnclearError:
        return UnclearError(message, self, self.declared.model_copy(update=guess))

    def doubt(self, message: str) -> None:
        """Warn of values that can hardly be what they are declared as."""
        if self.on_trial:
            raise UserError(message)
        self.warn(message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def limit(self, label: str, size: float, what: str, setting: str) -> None:
        """Refuse a file whose `size` is above the limit named `setting`."""
        most = getattr(self.settings, setting)
        if size > most:
            raise UserError(
                f"{label}: it has more than {most:,} {what}. If that is as it should be, "
                f"raise {setting} under [input] in srm.toml."
            )

    def limit_shape(self, label: str, rows: int, columns: int) -> None:
        self.limit(label, rows, "rows", "max_rows")
        self.limit(label, columns, "columns", "max_columns")
        self.limit(label, rows * columns, "cells", "max_cells")


@dataclass(frozen=True)
class Sheet:
    """The cells of a text file, a worksheet or a Parquet file, headings included."""

    label: str
    """How messages name it."""
    name: str
    """The name of a series that it does not name itself."""
    form: str
    """The file format, in words."""
    text: pl.DataFrame
    """Every cell as trimmed text; null where blank."""
    lines: pl.Series
    """Each row's number in the file."""
    native: pl.DataFrame | None = None
    """The cells that the file stores as numbers; null elsewhere."""
    delimiter: str | None = None
    widths: pl.Series | None = None
    """The number of fields on each line of a text file."""
    margin: int = 0
    """The blank columns that were cut from the left."""
    title: str = ""
    """A worksheet's own name."""

    @property
    def unit(self) -> str:
        return "line" if self.delimiter else "row"

    def take(self, rows: pl.Series | slice) -> "Sheet":
        """The rows in a slice, or those marked by a mask."""
        picked = rows if isinstance(rows, slice) else rows.arg_true()
        return replace(
            self,
            text=self.text[picked],
            lines=self.lines[picked],
            native=None if self.native is None else self.native[picked],
            widths=None if self.widths is None else self.widths[picked],
        )

    def tidied(self) -> "Sheet":
        """Without blank rows, and without blank columns on the left."""
        if self.text.is_empty():
            return self
        filled = self.text.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
        sheet = self if filled.all() else self.take(filled)
        cut = next((c for c, cells in enumerate(sheet.text) if cells.count()), 0)
        return replace(
            sheet,
            text=sheet.text[:, cut:],
            native=None if sheet.native is None else sheet.native[:, cut:],
            widths=None if sheet.widths is None else sheet.widths - cut,
            margin=sheet.margin + cut,
        )

    def transposed(self) -> "Sheet":
        native = None if self.native is None else self.native.cast(pl.Float64).transpose()
        lines = pl.int_range(1, self.text.width + 1, dtype=pl.UInt32, eager=True) + self.margin
        label, text = f"{self.label}, transposed", self.text.transpose()
        return Sheet(label, self.name, self.form, text, lines, native, self.delimiter).tidied()

    def headless(self) -> "Sheet":
        """With a blank row 0, to stand for the headings that it lacks."""
        return replace(
            self,
            text=pl.concat([self.text.clear(1), self.text]),
            lines=pl.concat([pl.Series([0], dtype=pl.UInt32), self.lines]),
            native=None if self.native is None else pl.concat([self.native.clear(1), self.native]),
            widths=None if self.widths is None else pl.concat([self.widths[:1], self.widths]),
        )

    def letters(self, column: int) -> str:
        return _letters(self.margin + column)

    def column(self, position: int) -> pl.Series:
        return self.text.to_series(position)

    def place(self, row: int, column: int | None = None) -> str:
        place = f"{self.label}, {self.unit} {self.lines[row]}"
        return place if column is None else f"{place}, column {self.letters(column)}"


def stack(frame: pl.DataFrame, columns: Sequence[int]) -> pl.Series:
    """Columns one below the other, so that thousands of them are parsed in one pass."""
    return pl.concat([frame.to_series(column) for column in columns], rechunk=True)


def trimmed(cells: pl.Expr) -> pl.Expr:
    """Cells without surrounding space, visible or not; null where nothing else is left."""
    text = cells.str.strip_chars(SPACES)
    return pl.when(text != "").then(text)


def _letters(position: int) -> str:
    """A column as a spreadsheet names it: A, B, ..., Z, AA."""
    before, last = divmod(position, 26)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)


def quote(cell: str | None) -> str:
    """A cell for a message: short, and with control characters made visible."""
    text = cell or ""
    return repr(text if len(text) <= 40 else text[:37] + "...")
