"""Turn the free-form `obligors` and `macro_scenario` inputs into regression arrays."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np
import polars as pl

from assets.studies.challengers.settings import (
    CreditModel,
    CycleSettings,
    DefaultModelSettings,
    PanelModel,
    StressTestSettings,
)
from srm_core.challengers.credit import Variables, defaults_within
from srm_core.challengers.stress import History
from srm_core.numerics.arrays import Bools, Floats, Ints
from warehouse.errors import UserError
from warehouse.intake.inputs import name_some

MAX_CATEGORIES = 50
_FLAGS = {"1": 1.0, "true": 1.0, "yes": 1.0, "0": 0.0, "false": 0.0, "no": 0.0}
# Text of this form and of one length sorts in time order.
_YEAR_FIRST = r"^\d{4}[-/ ]?([QH]\d|M?\d{2}([-/]\d{2}([ T][\d:.]+)?)?)$"


@dataclass(frozen=True)
class CaseInput:
    """A free-form input, with the names that messages give it and its settings."""

    frame: pl.DataFrame
    source: str
    section: str

    def column(self, name: str, setting: str) -> pl.Series:
        if self.frame.is_empty():
            raise UserError(f"{self.source} is missing or empty, and [{self.section}] needs it.")
        if name not in self.frame.columns:
            folded = {column.casefold(): column for column in self.frame.columns}
            close = get_close_matches(name.casefold(), folded, n=1)
            known = name_some([repr(column) for column in self.frame.columns], most=20)
            raise UserError(
                f"{self.source} has no column {name!r}, which {self.section}.{setting} names. "
                + (f"Did you mean {folded[close[0]]!r}?" if close else f"It has {known}.")
            )
        return self.frame[name]

    def filled(self, name: str, setting: str) -> pl.Series:
        """A column that may have no blanks."""
        column = self.column(name, setting)
        self.refuse(column, column.is_null(), "Fill it in, or remove the row.")
        return column

    def refuse(self, column: pl.Series, wrong: pl.Series, advice: str) -> None:
        """Raise for the first row that is `wrong`, if any."""
        if wrong.any():
            row = wrong.arg_true()[0]
            value = "blank" if column[row] is None else repr(labels(column)[row])
            raise UserError(
                f"{self.source}, data row {row + 1}: {column.name!r} is {value}. {advice}"
            )


class Treatment(NamedTuple):
    """What was done about some rows of a column."""

    column_name: str
    finding: str
    affected_rows: int
    treatment: str


@dataclass(frozen=True)
class ObligorSample:
    """The rows that every model of a case is fitted to."""

    defaults: Floats
    variables: Variables
    numeric: list[str]
    obligors: Ints
    rows: Ints
    """The positions of these rows in the input."""
    treatments: list[Treatment]
    columns: list[pl.Series]
    """The variables as they were given, on every row of the input."""
    outcomes: Floats
    """Those rows' outcomes; NaN where unknown or not at risk."""


def read_sample(sheet: CaseInput, settings: DefaultModelSettings) -> ObligorSample:
    """The sample of the default models."""
    defaults = _defaults(sheet, settings)
    named = settings.obligor
    obligors = _codes(sheet.filled(named, "obligor")) if named else np.arange(defaults.size)
    return _sample(sheet, settings, defaults, obligors, np.ones(defaults.size, np.bool_))


def read_panel(sheet: CaseInput, settings: StressTestSettings) -> tuple[ObligorSample, History]:
    """The sample of the hazard model. An obligor's rows after its first default are left out."""
    defaults, obligors, periods, at_risk = _histories(sheet, settings)
    sample = _sample(sheet, settings, defaults, obligors, at_risk)
    sample = _dropped(sample, settings.period, {"after the default": ~at_risk})
    entry = np.full(obligors.max() + 1, periods.max())
    np.minimum.at(entry, obligors, periods)

    book = np.flatnonzero((periods[sample.rows] == periods.max()) & (sample.defaults == 0))
    if not book.size:
        raise UserError(
            f"{sheet.source}: no obligor has a usable row without a default in the last "
            f"{settings.period!r}, so there is no portfolio to stress."
        )
    ages = (periods - entry[obligors] + 1).astype(np.float64)
    history = History(sample.defaults, sample.variables, sample.obligors, ages[sample.rows], book)
    return sample, history


def read_horizon(
    sheet: CaseInput, settings: CycleSettings, horizon: int
) -> tuple[ObligorSample, pl.Series]:
    """The sample whose outcome is a default within `horizon` periods, and its rows' periods."""
    defaults, obligors, periods, at_risk = _histories(sheet, settings)
    outcomes = defaults_within(horizon, defaults, obligors, periods)
    unknown = at_risk & np.isnan(outcomes)
    if not (at_risk & ~unknown).any():
        raise UserError(
            f"{sheet.source}: no obligor can be followed for {horizon} periods, of the "
            f"{periods.max() + 1} in {settings.period!r}. Shorten the horizon in [{sheet.section}]."
        )
    sample = _sample(sheet, settings, outcomes, obligors, at_risk & ~unknown)
    beyond = periods + horizon - 1 > periods.max()
    findings = {
        "after the default": ~at_risk,
        "horizon beyond the panel": unknown & beyond,
        "left within the horizon": unknown & ~beyond,
    }
    return _dropped(sample, settings.period, findings), sheet.frame[settings.period][sample.rows]


def read_scenario(
    sheet: CaseInput, settings: StressTestSettings, numeric: Iterable[str]
) -> tuple[list[str], dict[str, Floats]]:
    """Each step's label, and the path of each macro column and any other `numeric` one it has.

    The steps follow the period column if there is one, and otherwise the order of the rows.
    """
    others = [name for name in numeric if name in sheet.frame.columns]
    paths = {name: sheet.filled(name, "macro") for name in (*settings.macro, *others)}
    for path in paths.values():
        _require_numbers(sheet, path)
    periods = pl.Series(np.arange(1, sheet.frame.height + 1))
    if settings.period in sheet.frame.columns:
        periods = _periods(sheet, settings.period)
        sheet.refuse(periods, ~periods.is_first_distinct(), "Keep one row for each period.")
    order = periods.arg_sort()
    return labels(periods)[order].to_list(), {n: p[order].to_numpy() for n, p in paths.items()}


def labels(column: pl.Series) -> pl.Series:
    """A column as text, with whole numbers as they were written."""
    text = column.cast(pl.String)
    return text.str.strip_suffix(".0") if column.dtype.is_numeric() else text


def _histories(sheet: CaseInput, settings: PanelModel) -> tuple[Floats, Ints, Ints, Bools]:
    """Each row's flag, obligor and period, and whether it comes no later than a first default."""
    defaults = _defaults(sheet, settings)
    names = sheet.filled(settings.obligor, "obligor")
    obligors, periods = _codes(names), _codes(_periods(sheet, settings.period))
    repeated = ~pl.Series(obligors * (periods.max() + 1) + periods).is_first_distinct()
    sheet.refuse(names, repeated, f"It has another row with that {settings.period!r}. Keep one.")
    for name in settings.macro:
        _require_numbers(sheet, sheet.column(name, "macro"))
    exit_ = np.full(obligors.max() + 1, periods.max())
    np.minimum.at(exit_, obligors[defaults == 1], periods[defaults == 1])
    return defaults, obligors, periods, periods <= exit_[obligors]


def _dropped(sample: ObligorSample, column: str, findings: dict[str, Bools]) -> ObligorSample:
    noted = [
        Treatment(column, finding, int(rows.sum()), "rows dropped")
        for finding, rows in findings.items()
        if rows.any()
    ]
    return replace(sample, treatments=[*sample.treatments, *noted])


def _sample(
    sheet: CaseInput, settings: CreditModel, defaults: Floats, obligors: Ints, usable: Bools
) -> ObligorSample:
    columns = [
        sheet.column(name, "added" if name in settings.added else "predictors")
        for name in settings.variables
    ]
    blanks = {settings.default: np.isnan(defaults)}
    if settings.missing == "drop":
        blanks |= {column.name: column.is_null().to_numpy() for column in columns}
    treatments = [
        Treatment(name, "blank", int(np.count_nonzero(blank & usable)), "rows dropped")
        for name, blank in blanks.items()
    ]
    rows = np.flatnonzero(usable & ~np.any(list(blanks.values()), axis=0))
    if not rows.size:
        raise UserError(f"{sheet.source}: every row has a blank in a column of [{sheet.section}].")

    variables: Variables = {}
    markers: list[Floats] = []
    for whole in columns:
        column, name = whole[rows], whole.name
        if column.null_count() == rows.size or column.n_unique() == 1:
            raise UserError(
                f"{sheet.source}: {name!r} is blank or the same in every usable row, so it "
                f"explains nothing. Remove it from [{sheet.section}]."
            )
        if column.dtype.is_numeric():
            median = float(np.nanmedian(column.to_numpy()))
            variables[name] = {name: column.fill_null(median).to_numpy()}
            treatment = f"set to the median, {median:.6g}"
            marker = column.is_null().cast(pl.Float64).to_numpy()
            if settings.missing == "indicator" and marker.any():
                treatment += ", and marked by an indicator"
                # Columns that are blank together share one indicator.
                if not any(np.array_equal(marker, other) for other in markers):
                    variables[name][f"{name} is blank"] = marker
                    markers.append(marker)
        else:
            variables[name], treatment = _dummies(sheet, whole, rows), "a category of its own"
        treatments.append(Treatment(name, "blank", column.null_count(), treatment))
    numeric = [column.name for column in columns if column.dtype.is_numeric()]
    noted = [treatment for treatment in treatments if treatment.affected_rows]
    outcomes = np.where(usable, defaults, np.nan)
    return ObligorSample(
        defaults[rows], variables, numeric, obligors[rows], rows, noted, columns, outcomes
    )


def _dummies(sheet: CaseInput, whole: pl.Series, rows: Ints) -> dict[str, Floats]:
    """A 0/1 column for each category but the most frequent."""
    # A few stray words among numbers are a fault, not categories.
    if whole.cast(pl.Float64, strict=False).count() > 0.8 * whole.count():
        _require_numbers(sheet, whole)
    column = whole[rows].fill_null("(blank)")
    levels, codes, sizes = np.unique(column.to_numpy(), return_inverse=True, return_counts=True)
    if levels.size > MAX_CATEGORIES:
        raise UserError(
            f"{sheet.source}: {column.name!r} has {levels.size} categories, and a model takes at "
            f"most {MAX_CATEGORIES}. Group them, or remove it from [{sheet.section}]."
        )
    return {
        f"{column.name} = {level}": (codes == code).astype(np.float64)
        for code, level in enumerate(levels)
        if code != sizes.argmax()
    }


def _defaults(sheet: CaseInput, settings: CreditModel) -> Floats:
    column = sheet.column(settings.default, "default")
    flags = labels(column).str.to_lowercase()
    flags = flags.replace_strict(_FLAGS, default=None, return_dtype=pl.Float64)
    sheet.refuse(
        column, flags.is_null() & column.is_not_null(), "Use 1 for a default and 0 otherwise."
    )
    return flags.to_numpy()


def _periods(sheet: CaseInput, name: str) -> pl.Series:
    column = sheet.filled(name, "period")
    if not column.dtype.is_numeric():
        # With every digit as 0, all rows must read the same.
        forms = column.str.replace_all(r"\d", "0")
        sheet.refuse(
            column,
            ~column.str.contains(_YEAR_FIRST) | (forms != forms[0]),
            "Write every period in one form that sorts: 17, 2024Q1, 2024-03 or 2024-03-31.",
        )
    return column


def _require_numbers(sheet: CaseInput, column: pl.Series) -> None:
    if not column.dtype.is_numeric():
        is_number = column.cast(pl.Float64, strict=False).is_finite().fill_null(False)
        text = column.is_not_null() & ~is_number
        sheet.refuse(column, text if text.any() else column.is_not_null(), "It must be a number.")


def _codes(column: pl.Series) -> Ints:
    return (column.rank("dense").cast(pl.Int64) - 1).to_numpy()
