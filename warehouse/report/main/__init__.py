"""The sections around the studies', by the name under which the page links to each."""

from collections.abc import Callable

from warehouse.report.blocks import Section
from warehouse.report.main import (
    agreement,
    answer,
    bank,
    doubts,
    drivers,
    holes,
    market,
    overview,
    provenance,
    quality,
    ranking,
    spread,
)
from warehouse.report.subject import Subject

Sections = dict[str, Callable[[Subject], Section | None]]

OPENING: Sections = {
    "holes": holes.section,
    "doubts": doubts.section,
    "answer": answer.section,
    "overview": overview.section,
    "ranking": ranking.section,
    "bank": bank.section,
    "spread": spread.section,
    "drivers": drivers.section,
    "agreement": agreement.section,
    "market": market.section,
}
CLOSING: Sections = {"quality": quality.section, "provenance": provenance.section}
