"""A folder for each study, found by its name: `tables`, `views` and `report`.

`report` has `section(db: Database, day: date) -> Section | None`, which is None while the study has
no results. `warehouse.report.blocks` has the parts of a section.
"""
