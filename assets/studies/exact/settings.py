"""The study has no section: it follows `[grid]` and `[simulation]`."""

from assets.study import Study

STUDY = Study(on_by_default=True)
