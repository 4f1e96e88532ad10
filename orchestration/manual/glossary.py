"""The glossary, from the terms that the report explains."""

from orchestration.manual.markdown import Lines, grid, heading, paragraph
from warehouse.report.glossary import TERMS


def pages() -> dict[str, Lines]:
    opening = (
        "The report and the terminal say “bank” for whatever the column `institution` names. "
        "Tables hold one-day figures as returns, where a loss is negative; the briefing shows "
        "them as the share of value lost."
    )
    rows = [(f"**{term.name}**", term.meaning, f"`{term.in_sql}`") for term in TERMS]
    table = grid(["Term", "Means", "In SQL"], rows)
    return {"glossary.md": heading(1, "Glossary") + paragraph(opening) + table}
