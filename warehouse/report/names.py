"""What the report calls each bank."""

from collections import Counter
from collections.abc import Iterable

from warehouse.database import Database


class BankNames(dict[str, str]):
    """Each code's full name. A code without one, or of no bank, stands for itself."""

    @classmethod
    def of(cls, db: Database) -> "BankNames":
        rows = db.query(
            """SELECT institution, coalesce(name, institution) AS shown
            FROM (SELECT DISTINCT institution FROM prices)
            LEFT JOIN input_institutions USING (institution) ORDER BY lower(shown), institution"""
        ).rows()
        uses = Counter(name for _, name in rows)
        return cls({code: name if uses[name] == 1 else f"{name} ({code})" for code, name in rows})

    def __missing__(self, code: str) -> str:
        return code

    def each(self, codes: Iterable[str]) -> list[str]:
        return [self[code] for code in codes]
