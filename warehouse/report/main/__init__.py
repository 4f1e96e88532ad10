"""The sections around the studies', by the name under which the page links to each."""

from warehouse.report.main import (
    agreement,
    drivers,
    market,
    overview,
    provenance,
    quality,
    ranking,
    spread,
)
from warehouse.report.subject import Sections

MODEL_RISK: Sections = {
    "overview": overview.section,
    "ranking": ranking.section,
    "spread": spread.section,
    "drivers": drivers.section,
    "agreement": agreement.section,
}
CLOSING: Sections = {
    "market": market.section,
    "quality": quality.section,
    "provenance": provenance.section,
}
