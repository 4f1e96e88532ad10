"""What the figures of a day rest on that may be wrong, in words for a reader."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from warehouse.database import Database
from warehouse.records.audit import last_settings
from warehouse.report.formats import in_words

_INPUTS = {"fx": "exchange rate", "market_caps": "market cap", "prices": "price"}
HOW_TO_CLEAR = (
    "Correct the data or, if a value is real, add it to srm.toml under [[checks.confirmed]], with "
    "its institution and date."
)


@dataclass(frozen=True)
class DataDoubts:
    marks: dict[str, list[str]]
    """For each listed institution with a doubtful value of its own, a sentence on each, newest
    first."""
    on_everyone: list[str]
    """The same for values that all figures rest on, such as the index's."""
    deliveries: list[str]
    """A sentence on each fault of a suspect delivery that was published, newest first."""
    restated_models: dict[str, list[str]]
    """The same for each model of `forecasts` whose past was changed, to go with its scores."""

    def of(self, name: str) -> list[str]:
        """Every mark on an institution's figures. `A+B` is a merged one, with the marks of both."""
        parts = [name] if name in self.marks else name.split("+")
        return [*(text for part in parts for text in self.marks.get(part, ())), *self.on_everyone]

    def warnings(self, most: int = 3) -> list[str]:
        """All that is not one institution's mark, with the newest `most` of each sort."""
        everyone = [f"All figures are marked. {text}" for text in self.on_everyone]
        sentences = []
        for texts in (self.deliveries, everyone, *self.restated_models.values()):
            sentences += texts[:most]
            if len(texts) > most:
                sentences[-1] += f" There are {len(texts) - most:,} more like it."
        return sentences


def data_doubts(
    db: Database, day: date, figures: Literal["recommended", "srisk"] | None = None
) -> DataDoubts:
    """For the one-day `recommended` figures, for the recommended `srisk`, or for both."""
    found = DataDoubts({}, [], [], {})
    if not db.value("SELECT count(*) FROM duckdb_tables() WHERE table_name = 'marks'"):
        return found  # An earlier release published it.
    until = f"{figures}_until" if figures else "greatest(recommended_until, srisk_until)"
    for institution, subject, value_date, input, detail in db.query(
        f"""SELECT institution, subject, value_date, input, detail FROM marks
        WHERE $1 BETWEEN shown_from AND {until}
            AND institution IN (SELECT institution FROM constituents WHERE date = $1)
        ORDER BY value_date DESC, institution, input, subject, kind""",
        [day],
    ).iter_rows():
        what = f"{subject} " if input == "fx" else ""
        what += _INPUTS.get(input, input.replace("_", " "))
        text = f"Doubtful {what} on {in_words(value_date)}: {detail}."
        if subject == institution:
            found.marks.setdefault(institution, []).append(text)
        elif text not in found.on_everyone:
            found.on_everyone.append(text)

    confirmed = last_settings(db).get("checks", {}).get("confirmed", ())
    real = {(value["institution"], value["date"]) for value in confirmed}
    for row in db.query(
        """FROM suspect_deliveries WHERE coalesce(first_date <= ?, true)
        ORDER BY run_id DESC, detail""",
        [day],
    ).iter_rows(named=True):
        how = "was accepted" if row["accepted"] else "was published with a warning"
        when = f"{how} on {in_words(row['started_at'].date())} (run {row['run_id']})"
        if row["input"] == "forecasts" and row["subject"]:
            found.restated_models.setdefault(row["subject"], []).append(
                f'The scores of "{row["subject"]}" may profit from hindsight. A change to its past '
                f"forecasts {when}: {row['detail']}"
            )
        elif (row["subject"], str(row["first_date"])) not in real:
            found.deliveries.append(
                f"These figures rest on a suspect delivery that {when}: {row['detail']}"
            )
    return found
