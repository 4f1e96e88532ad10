"""One estimate of a run's rows and memory, from the settings and the inputs, and its limits.

It counts the cells of tables and of the largest arrays, as if every institution were always listed.
"""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from assets.engine.step import Step
from assets.project import Project
from assets.registry import MAIN, groups
from assets.sizes import FLOAT, Amount, Counts, Size
from assets.study import studies
from warehouse.errors import UserError
from warehouse.schema import Table

MOST_VARIANTS = 2000
_GB = 1e9
_PANEL_ARRAYS = 30  # Of (days, institutions): the inputs, their hashes, returns and the index.
_ROW_COPIES = 3  # A chunk's rows exist as arrays, as a frame and in the database's buffers.


class Estimate(NamedTuple):
    rows: Amount
    """In all tables, over all days."""
    memory: Amount
    """The most bytes at one time, with one thread."""
    variants: Amount
    """The most models or cases that one study computes one by one."""


def refuse_large_panel(project: Project) -> None:
    """Refuse prices too large to lay out. It comes first, as all else needs them laid out."""
    _refuse_memory(_panel_memory(Counts(project.settings, project.inputs)), project)


def refuse_oversized(project: Project, steps: Iterable[Step]) -> None:
    """Refuse to run these steps if they or their upstream are past a limit."""
    rows, memory, variants = estimate(project, steps)
    if variants.value > MOST_VARIANTS:
        need = f"make {variants.value:,.0f} variants or cases, and the most is {MOST_VARIANTS:,}"
        raise _refusal(variants, need)
    _refuse_memory(memory, project)
    if rows.value > (most := project.settings.compute.max_rows):
        need = f"store about {rows.value:,.0f} rows, and the most is {most:,}"
        raise _refusal(rows, need, "max_rows")


def estimate(project: Project, steps: Iterable[Step]) -> Estimate:
    count = Counts(project.settings, project.inputs)
    main = _main_size(count)
    rows, peaks, variants = Amount(0), [Amount(0)], [Amount(0)]
    for step in dict.fromkeys(s for asked in steps for s in asked.lineage_in(project)):
        group = groups()[step]
        size = main if group == MAIN else _study_size(group, step, count, main)
        days, at_once = _days(step, project, count)
        peak = size.memory
        for table in step.tables:
            each_day = _rows_per_day(table, {**main.columns, **size.columns})
            width = len(table.stored if table.packed else table.columns)
            rows += each_day * days
            peak += each_day * at_once * width * FLOAT * _ROW_COPIES
        peaks.append(peak)
        variants.append(size.variants)
    return Estimate(rows, _panel_memory(count) + max(peaks), max(variants))


def _main_size(count: Counts) -> Size:
    banks, grid = count.institutions, ("dependences", "distributions", "window_types", "periods")
    # Each period's windows hold about 20 matrices of sums and correlations.
    matrices = 20 * FLOAT * count.listed("grid", "periods") * banks * banks
    draws = 12 * count.number("simulation.draws") * (banks + 10)  # Three arrays of singles.
    columns: dict[str, Amount | int] = {
        "institution": banks,
        "confidence": count.listed("simulation", "confidences"),
        "bucket": count.number("buckets.count"),
        "measure": 2,
        "parameter": len(grid),
    }
    columns |= {key.removesuffix("s"): count.listed("grid", key) for key in grid}
    return Size(columns=columns, variants=count.listed("grid", *grid), memory=matrices + draws)


def _study_size(name: str, step: Step, count: Counts, main: Size) -> Size:
    """By the study's rule. Without one, it is taken to combine all the lists in its section."""
    study = studies()[name]
    if study.size:
        return study.size(count)
    section = dict(count.setting(name)) if study.section else {}
    lists = [key for key, value in section.items() if isinstance(value, tuple) and value]
    variants, known = count.listed(name, *lists), {"date", *main.columns}
    own = [column.name for column in step.table.key if column.name not in known]
    return Size(columns=dict.fromkeys(own[:1], variants), variants=variants)


def _days(step: Step, project: Project, count: Counts) -> tuple[Amount, Amount]:
    """How many days the step has, and how many of them it computes at a time."""
    if not step.daily:
        return Amount(1), Amount(1)
    days = int(step.days(project).sum())
    causes = count.number("compute.chunk_days").causes
    return Amount(days, count.days.causes), Amount(min(step.chunk_days(project), days), causes)


def _rows_per_day(table: Table, columns: dict[str, Amount | int]) -> Amount:
    rows = Amount(1)
    for column in table.key:
        rows *= columns.get(column.name, 1)
    return rows


def _panel_memory(count: Counts) -> Amount:
    return _PANEL_ARRAYS * FLOAT * count.days * count.institutions


def _refuse_memory(memory: Amount, project: Project) -> None:
    if memory.value > (most := project.settings.compute.max_memory_gb) * _GB:
        need = f"need about {memory.value / _GB:,.1f} GB of memory, and the most is {most:g} GB"
        raise _refusal(memory, need, "max_memory_gb")


def _refusal(amount: Amount, need: str, limit: str = "") -> UserError:
    """Name the causes that are larger than usual, the one that does most harm first."""
    repeats = Counter(amount.causes)
    harm = {cause: cause.growth**times for cause, times in repeats.items()}
    worst, *others = sorted(harm, key=harm.__getitem__, reverse=True)
    also = [f"{c.place.removeprefix('srm.toml, ')} ({c.stated})" for c in others if c.growth > 1]
    together = f", with {' and '.join(also)}," if also else ""
    way_out = f", or raise {limit} under [compute] if the machine can take it" if limit else ""
    return UserError(f"{worst.place}: {worst.stated}{together} would {need}. Use fewer{way_out}.")
