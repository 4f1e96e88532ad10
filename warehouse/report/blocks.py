"""What a section is made of.

Blocks take tidy Polars frames and show the rows in the order given. All text is plain text. A block
whose frame is empty is left out.

`by` names columns of which the reader sees one value at a time. `measure` and `confidence` follow
the page's controls, and on a bank's page `institution` is that bank; any other column gets a menu
on the block itself. A column `institution` holds codes, and is shown as names that link to the
banks' pages. So does a name in a sentence, which `BankNames` gives.

    Lines(
        "Spread through time", frame, y="spread", axis=Axis("Spread, % of the mean", SHARE),
        low="lower", high="upper", by=("measure", "confidence"),
    )
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import polars as pl

from srm_core.charts.colours import INK
from warehouse.report.formats import NUMBER, Format
from warehouse.report.money import MoneyUnit

CASE = ("measure", "confidence")


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Text:
    """A paragraph. `link` follows it, as its words and the name of a section."""

    text: str
    link: tuple[str, str] | None = None


@dataclass(frozen=True)
class Lead(Text):
    """A conclusion, in large type."""


@dataclass(frozen=True)
class Note(Text):
    """A paragraph in small type."""


@dataclass(frozen=True)
class Alert(Text):
    """A paragraph that the reader must not miss."""


@dataclass(frozen=True)
class Sentences:
    """A paragraph that follows the reader's choice: `write` makes it from a row of `frame`."""

    frame: pl.DataFrame
    write: Callable[[dict[str, Any]], str | None]
    by: Sequence[str] = CASE
    like: type[Text] = Text


@dataclass(frozen=True)
class Finding:
    """A card with a title. `write` makes its headline and its sentence from a row of `frame`."""

    title: str
    frame: pl.DataFrame
    write: Callable[[dict[str, Any]], tuple[str, str]]
    by: Sequence[str] = CASE

    @classmethod
    def fixed(cls, title: str, headline: str, sentence: str) -> "Finding":
        """One that follows no choice."""
        return cls(title, pl.DataFrame({"title": [title]}), lambda _: (headline, sentence), ())


@dataclass(frozen=True)
class Figure:
    """What tables and charts share. `note` goes beneath; two `half` figures stand side by side."""

    title: str
    frame: pl.DataFrame
    _: KW_ONLY
    by: Sequence[str] = ()
    note: str = ""
    half: bool = False


@dataclass(frozen=True)
class Shaded:
    """A table's number on a ground that darkens from 0 to `top`. NULL is left blank."""

    format: Callable[[float], str]
    top: float = 1


@dataclass(frozen=True)
class Span:
    """A table's number drawn as a dot, on a bar between two other columns."""

    low: str
    high: str


@dataclass(frozen=True)
class Between:
    """A table's number as the start of a range, which ends at the column `high`."""

    high: str
    format: Format | MoneyUnit


Style = Format | MoneyUnit | Shaded | Span | Between
Columns = Mapping[str, str | tuple[str, Style]]


@dataclass(frozen=True)
class Table(Figure):
    """`columns` maps each column shown to its heading, or to a heading and a number format.

    A long or `searchable` table can be filtered, and starts folded to its first rows. A table with
    `groups` is instead shown whole, and does not repeat those columns' values. A bank is marked *
    where the frame has a `caveat`.
    """

    columns: Columns
    _: KW_ONLY
    groups: Sequence[str] = ()
    searchable: bool = False


@dataclass(frozen=True)
class Axis:
    """A numeric axis. The title names the unit. `reference` draws a dotted line at that value."""

    title: str
    format: Format = NUMBER
    _: KW_ONLY
    log: bool = False
    zero: bool = False
    reference: float | None = None


@dataclass(frozen=True, kw_only=True)
class Chart(Figure):
    """`series` is a column with a colour for each value, which `colours` can set.

    Without one, the chart takes the colour of the chosen measure, or else `colour`.
    """

    axis: Axis
    series: str | None = None
    colours: Mapping[str, str] = field(default_factory=dict)
    colour: str = INK
    legend: bool = True
    height: int = 300


@dataclass(frozen=True, kw_only=True)
class Lines(Chart):
    """Lines, each with a band if `low` and `high` are given. NULL leaves a gap.

    `x` holds dates, behind which episodes are shaded, unless there is an `x_axis`. Keep a line to a
    few hundred points: aggregate long histories to months in SQL. `marks` has points to pick out,
    with the columns `x`, `y` and `by`, and a `label`. `dotted` names series to draw as dotted
    lines, and `points` those to draw without a line.
    """

    y: str
    x: str = "date"
    x_axis: Axis | None = None
    low: str | None = None
    high: str | None = None
    marks: pl.DataFrame | None = None
    dotted: Sequence[str] = ()
    points: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Bars(Chart):
    """Horizontal bars, one per category and series."""

    category: str
    value: str


@dataclass(frozen=True, kw_only=True)
class Intervals(Chart):
    """A dot for each row on its category's line, with a range if `low` and `high` are given.

    `name` is a column that names a dot under the pointer.
    """

    category: str
    value: str
    name: str | None = None
    low: str | None = None
    high: str | None = None


@dataclass(frozen=True, kw_only=True)
class Points(Chart):
    """A scatter plot. `name` is a column that names a point under the pointer."""

    x: str
    y: str
    x_axis: Axis
    name: str | None = None


@dataclass(frozen=True, kw_only=True)
class Histogram(Chart):
    """How many rows have each `value`. `counts` says what a row is."""

    value: str
    counts: str


@dataclass(frozen=True, kw_only=True)
class Heatmap(Chart):
    """A square of cells that darken with `value`, and have a dot where `marked` is true.

    Rows and columns have the same names, in the order in which `y` first gives them. A pair with
    no row, or with NULL, is blank. `axis` describes the scale of shades.
    """

    x: str
    y: str
    value: str
    marked: str
    x_title: str
    y_title: str


Block = Heading | Text | Sentences | Finding | Figure


@dataclass(frozen=True)
class Section:
    """A short title, which the page's menu shows too, and the blocks. Lead with the finding."""

    title: str
    blocks: Sequence[Block]
