"""The first two layers of the report, by the name under which the page links to each section."""

from warehouse.report.front import bank, banks, briefing, trust
from warehouse.report.subject import Sections

BRIEFING: Sections = {
    "warnings": trust.warnings,
    "cost": briefing.cost,
    "changes": briefing.changes,
    "watch_list": briefing.watch_list,
    "trust": trust.section,
}
BANKS: Sections = {"banks": banks.section, "bank": bank.section}
