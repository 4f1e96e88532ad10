"""The report's three layers: the briefing, the banks, and the evidence."""

from datetime import date
from functools import partial

from warehouse.database import Database
from warehouse.discovery import study_modules, study_names
from warehouse.report import one_model
from warehouse.report.blocks import Note, Section
from warehouse.report.front import BANKS, BRIEFING
from warehouse.report.main import CLOSING, MODEL_RISK
from warehouse.report.subject import Sections, Subject, as_of
from warehouse.report.typesetting import Page, to_html

_FIRST_STUDIES = ("crash", "validation", "watch")
"""They hold the evidence for the briefing."""
_MONTH_ENDS = Note("In a panel this large, spreads “over all days” are those of month ends.")


def render(db: Database, day: date | None = None, only: str | None = None) -> str:
    """The report for the last day with results up to `day`; with `only`, just that section."""
    subject = as_of(db, day)

    def made(makers: Sections) -> dict[str, Section]:
        sections = {name: make(subject) for name, make in makers.items() if only in (None, name)}
        return {name: section for name, section in sections.items() if section}

    studies: Sections = {name: partial(_study, name) for name in sorted(study_names())}
    first = {name: studies.pop(name) for name in _FIRST_STUDIES if name in studies}
    pages = [Page("briefing", "briefing", made(BRIEFING))]
    pages += [Page(name, "banks", {name: section}) for name, section in made(BANKS).items()]
    is_sampled = subject.keep_month_ends()
    for name, section in made(first | MODEL_RISK | studies | CLOSING).items():
        notes = [_MONTH_ENDS] if is_sampled and name in (*MODEL_RISK, "exact") else []
        pages.append(
            Page(name, "evidence", {name: Section(section.title, [*section.blocks, *notes])})
        )
    return to_html(subject, "Systemic risk briefing", [page for page in pages if page.sections])


def render_model(db: Database, model: str, day: date | None = None) -> str:
    """The validation report on one model."""
    subject = as_of(db, day)
    page = Page("model", "model", one_model.sections(subject, model))
    return to_html(subject, f"Validation of the model “{model}”", [page])


def _study(name: str, subject: Subject) -> Section | None:
    modules = study_modules(name, "report")
    return next((module.section(subject.db, subject.day) for module in modules), None)
