"""Putting pages of sections together as one HTML file."""

import base64
import gzip
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from importlib import resources
from itertools import groupby
from typing import Any

import jinja2
import polars as pl

from srm_core.charts import colours
from warehouse.report import charts, tables
from warehouse.report.blocks import (
    CASE,
    Block,
    Chart,
    Figure,
    Finding,
    Heading,
    Section,
    Sentences,
    Table,
    Text,
)
from warehouse.report.choices import Options, key, options, places
from warehouse.report.formats import in_words, label
from warehouse.report.glossary import TERMS, terms_in
from warehouse.report.names import BankNames
from warehouse.report.subject import Subject

_TEMPLATES = resources.files("warehouse.report") / "templates"
_LONG_TABLE = 15
_INLINE_CHARACTERS = 100_000
"""A block with more HTML is compressed, and is unpacked when the reader comes to it."""


@dataclass(frozen=True)
class Page:
    """What the reader sees at one time, under the address `#name`."""

    name: str
    layer: str
    """`briefing`, `banks`, `evidence` or `model`."""
    sections: Mapping[str, Section]
    """By their addresses."""


@dataclass
class PreparedBlock:
    """A block as the template takes it. Its content for each choice is in `parts` or `packed`."""

    kind: str
    block: Any
    parts: dict[str, str] = field(default_factory=dict)
    packed: str = ""
    menus: dict[str, Options] = field(default_factory=dict)
    first: str = ""
    head: str = ""
    searchable: bool = False

    @property
    def row(self) -> str:
        """Neighbours of one kind of row stand side by side."""
        if self.kind == "finding":
            return "findings"
        return "halves" if getattr(self.block, "half", False) else "whole"

    @property
    def words(self) -> str:
        """Enough of its text to tell which terms it uses."""
        if isinstance(self.block, Heading | Text):
            return self.block.text
        around = [getattr(self.block, name, "") for name in ("title", "note", "axis")]
        if "measure" in self.block.by:
            around += map(label, self.block.frame["measure"].unique())
        return " ".join([*map(str, around), self.head, *self.parts.values()])


class Typesetter:
    """Text and tables become HTML; charts are drawn by the page's script."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.controls = {c: options(subject.cases, c) for c in CASE if len(subject.cases)}
        self.chosen = {column: next(iter(values)) for column, values in self.controls.items()}

    def page(self, page: Page) -> dict[str, Any]:
        sections, words, finding = [], [], ""
        for name, section in page.sections.items():
            blocks = [b for b in (self._prepare(b, page) for b in section.blocks) if b]
            rows = [(row, list(group)) for row, group in groupby(blocks, lambda one: one.row)]
            sections.append({"name": name, "title": section.title, "rows": rows})
            words += [block.words for block in blocks]
            finding = finding or _opening_sentence(blocks)
        # The briefing explains its terms as it goes.
        terms = [] if page.layer == "briefing" else terms_in(" ".join(words))
        return vars(page) | {"sections": sections, "terms": terms, "finding": finding}

    def _prepare(self, block: Block, page: Page) -> PreparedBlock | None:
        if isinstance(block, Heading | Text):
            return PreparedBlock(type(block).__name__.lower(), block)
        if block.frame.is_empty():
            return None
        shown = self._content(block, page)
        shown.menus = self._menus(block.frame, block.by, follows_bank=page.name == "bank")
        first = {column: next(iter(values)) for column, values in shown.menus.items()}
        shown.first = key([(self.chosen | first).get(column) for column in block.by])
        if "institution" in block.by or sum(map(len, shown.parts.values())) > _INLINE_CHARACTERS:
            shown.packed = shown.packed or _packed(json.dumps(shown.parts, ensure_ascii=False))
            shown.parts = dict(list(shown.parts.items())[:1])  # A sample, for `words`.
        return shown

    def _content(self, block: Sentences | Finding | Figure, page: Page) -> PreparedBlock:
        if isinstance(block, Chart):
            content = charts.as_json(block, self.subject.episodes, self.subject.names)
            return PreparedBlock("chart", block, packed=_packed(content))
        if isinstance(block, Table):
            names = self.subject.names
            if page.layer == "model" and "institution" in block.columns:  # It has no banks' pages.
                named = block.frame.with_columns(pl.col("institution").replace(names))
                block, names = replace(block, frame=named), BankNames()
            parts = tables.bodies(block, names)
            is_long = max(part.count("<tr>") for part in parts.values()) > _LONG_TABLE
            searchable = block.searchable or (is_long and not block.groups)
            return PreparedBlock(
                "table", block, parts, head=tables.head(block), searchable=searchable
            )
        assert isinstance(block, Sentences | Finding)
        rows, parts = block.frame.to_dicts(), {}
        for choice, own in places(block.frame, block.by).items():
            if isinstance(block, Finding):
                headline, sentence = map(escape, block.write(rows[own[0]]))
                parts[choice] = f"<strong>{headline}</strong> {sentence}"
            elif text := " ".join(filter(None, (block.write(rows[row]) for row in own))):
                parts[choice] = escape(text)
        return PreparedBlock(type(block).__name__.lower(), block, parts)

    def _menus(
        self, frame: pl.DataFrame, by: Sequence[str], follows_bank: bool
    ) -> dict[str, Options]:
        """The block's own menus: for each column whose values the page's controls do not match."""
        menus = {column: options(frame, column) for column in by}
        if banks := menus.pop("institution", None):
            named = {code: self.subject.names[code] for code in banks}
            menus |= {} if follows_bank else {"institution": named}
        return {c: own for c, own in menus.items() if own.keys() != self.controls.get(c, {}).keys()}


def to_html(subject: Subject, title: str, pages: Sequence[Page]) -> str:
    typesetter = Typesetter(subject)
    typeset = [typesetter.page(page) for page in pages]
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_template),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    plotly = resources.files("plotly") / "package_data" / "plotly.min.js"
    own = [_template(f"{name}.js") for name in ("downloads", "tables", "charts", "banks", "report")]
    return environment.get_template("page.html").render(
        title=title,
        day=in_words(subject.day),
        simulated=subject.db.meta("data") == "simulated",
        pages=typeset,
        contents_terms=terms_in(
            " ".join(p["finding"] for p in typeset if p["layer"] == "evidence")
        ),
        controls=typesetter.controls,
        chosen=typesetter.chosen,
        colours=colours.MEANINGS,
        banks=list(subject.names.items()) if any(page.name == "bank" for page in pages) else [],
        not_banks=[term.name for term in TERMS],
        style=_template("report.css"),
        scripts=[plotly.read_text("utf-8"), *own],
    )


def _opening_sentence(blocks: Sequence[PreparedBlock]) -> str:
    """As HTML, for the list of contents."""
    for shown in blocks:
        if shown.kind in ("text", "lead", "sentences"):
            text = shown.parts.get(shown.first) or escape(getattr(shown.block, "text", ""))
            return re.split(r"(?<=[^A-Z]\.) (?=[A-ZΔ])", text)[0]
    return ""


def _packed(text: str) -> str:
    return base64.b64encode(gzip.compress(text.encode(), 5, mtime=0)).decode()


def _template(name: str) -> str:
    return (_TEMPLATES / name).read_text("utf-8")
