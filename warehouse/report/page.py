"""Putting the sections together as one HTML page."""

import base64
import gzip
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from importlib import resources
from itertools import groupby
from typing import Any

import jinja2
import polars as pl

from srm_core.charts import colours
from warehouse.database import Database
from warehouse.discovery import study_modules, study_names
from warehouse.report import charts, tables
from warehouse.report.blocks import (
    CASE,
    Block,
    Chart,
    Finding,
    Heading,
    Section,
    Sentences,
    Table,
    Text,
)
from warehouse.report.choices import Options, key, options, split
from warehouse.report.formats import in_words
from warehouse.report.main import CLOSING, OPENING
from warehouse.report.main.ranking import bank_options, first_bank
from warehouse.report.subject import Subject, as_of

_TEMPLATES = resources.files("warehouse.report") / "templates"


@dataclass
class PreparedBlock:
    """A block as the template takes it. `parts` holds its content for each choice."""

    kind: str
    block: Any
    parts: dict[str, Any] = field(default_factory=dict)
    menus: dict[str, Options] = field(default_factory=dict)
    first: str = ""
    headers: list[tables.Header] = field(default_factory=list)
    searchable: bool = False
    chart: int = 0

    @property
    def row(self) -> str:
        """Neighbours of one kind of row stand side by side."""
        if self.kind == "finding":
            return "findings"
        return "halves" if getattr(self.block, "half", False) else "whole"


class Page:
    """Collects the blocks. Text and tables become HTML; charts are drawn by the page's script."""

    def __init__(self, subject: Subject) -> None:
        self.episodes = subject.db.query("FROM input_episodes")
        self.controls = {c: options(subject.cases, c) for c in CASE if len(subject.cases)}
        self.chosen = {column: next(iter(values)) for column, values in self.controls.items()}
        if self.controls and (banks := bank_options(subject)):
            self.controls["institution"] = banks
            self.chosen["institution"] = first_bank(subject)
        self.charts: list[dict[str, Any]] = []

    def rows(self, section: Section) -> list[tuple[str, list[PreparedBlock]]]:
        shown = filter(None, map(self._show, section.blocks))
        return [(row, list(blocks)) for row, blocks in groupby(shown, lambda one: one.row)]

    def _show(self, block: Block) -> PreparedBlock | None:
        if isinstance(block, Heading | Text):
            return PreparedBlock(type(block).__name__.lower(), block)
        if block.frame.is_empty():
            return None
        shown = self._content(block)
        shown.menus = self._menus(block.frame, list(block.by))
        first = self.chosen | {
            column: next(iter(values))
            for column, values in shown.menus.items()
            if self.chosen.get(column) not in values
        }
        shown.first = key([first[column] for column in block.by])
        return shown

    def _content(self, block: Any) -> PreparedBlock:
        if isinstance(block, Chart):
            self.charts.append(charts.figures(block, self.episodes))
            return PreparedBlock("chart", block, chart=len(self.charts) - 1)
        parts = split(block.frame, block.by)
        if isinstance(block, Table):
            cells = {choice: tables.rows(block, part) for choice, part in parts.items()}
            searchable = tables.is_searchable(block, parts)
            return PreparedBlock(
                "table", block, cells, headers=tables.headers(block), searchable=searchable
            )
        assert isinstance(block, Sentences | Finding)
        texts = {
            choice: [block.write(row) for row in part.iter_rows(named=True)]
            for choice, part in parts.items()
        }
        return PreparedBlock(type(block).__name__.lower(), block, texts)

    def _menus(self, frame: pl.DataFrame, by: list[str]) -> dict[str, Options]:
        """The block's own menus: for each column whose values the page's controls do not match."""
        menus = {column: options(frame, column) for column in by}

        def follows(column: str) -> bool:
            offered = self.controls.get(column, {}).keys()
            return menus[column].keys() == offered or (column == "institution" and bool(offered))

        return {column: values for column, values in menus.items() if not follows(column)}


def render(db: Database, day: date | None = None, only: str | None = None) -> str:
    """The report for the last day with results up to `day`; with `only`, just that section."""
    subject = as_of(db, day)
    page = Page(subject)
    made = {name: make() for name, make in _makers(subject).items() if only in (None, name)}
    studies = _studies(subject)
    shown = [
        {"name": name, "title": s.title, "rows": page.rows(s), "is_study": name in studies}
        for name, s in made.items()
        if s is not None
    ]
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_template),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    figures = json.dumps(page.charts, separators=(",", ":"), allow_nan=False).encode()
    plotly = resources.files("plotly") / "package_data" / "plotly.min.js"
    return environment.get_template("page.html").render(
        day=in_words(subject.day),
        simulated=db.meta("data") == "simulated",
        sections=shown,
        controls=page.controls,
        chosen=page.chosen,
        colours=colours.MEANINGS,
        figures=base64.b64encode(gzip.compress(figures, 6, mtime=0)).decode(),
        style=_template("report.css"),
        scripts=[plotly.read_text("utf-8"), _template("tables.js"), _template("report.js")],
    )


def _makers(subject: Subject) -> dict[str, Callable[[], Section | None]]:
    makers: dict[str, Callable[[], Section | None]] = {}
    makers |= {name: partial(make, subject) for name, make in OPENING.items()}
    for study in _studies(subject):
        for module in study_modules(study, "report"):
            makers[study] = partial(module.section, subject.db, subject.day)
    return makers | {name: partial(make, subject) for name, make in CLOSING.items()}


def _studies(subject: Subject) -> list[str]:
    """The studies, in the order of their settings; any without come first."""
    places = {name: place for place, name in enumerate(subject.settings)}
    return sorted(study_names(), key=lambda name: places.get(name, -1))


def _template(name: str) -> str:
    return (_TEMPLATES / name).read_text("utf-8")
