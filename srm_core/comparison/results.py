"""Spread, attribution, buckets and agreement over any grid of named choices, as results.

A `grid` has the values of each choice. Its variants are their `combinations`. `cases` are the
other axes of the figures, the dates first. The tables' names begin with `prefix`.
"""

from collections.abc import Sequence

import numpy as np

from srm_core.comparison.buckets import Field, agreement, count_votes, meaningful_buckets
from srm_core.comparison.model_risk import attribution, summarise
from srm_core.comparison.ranks import Ranking
from srm_core.labelled import Axis, Labelled, Nullable, Results, combinations, reasons
from srm_core.numerics.arrays import Floats, Ints


def spread_results(prefix: str, values: Floats, grid: Axis, cases: Sequence[Axis]) -> Results:
    """From `values` of (variants, *cases). A case that lacks a variant gets no rows."""
    parts = np.moveaxis(attribution(values, tuple(map(len, grid.values()))), 0, -1)
    return {
        f"{prefix}model_risk": Labelled(cases, summarise(values)),
        f"{prefix}attribution": Labelled([*cases, {"parameter": [*grid]}], {"contribution": parts}),
    }


def bucket_results(
    prefix: str,
    values: Floats,
    variants: Axis,
    cases: Sequence[Axis],
    count: int,
    figures: Floats | None = None,
) -> Results:
    """From `values` of (variants, *cases), which are larger for the riskier.

    The institutions are the last of `cases`. `figures` is as in `meaningful_buckets`.
    """
    chosen, field = meaningful_buckets(-values, count, Ranking.LOSS, figures=figures)
    agreed = agreement_result(count_votes(chosen, count), cases[:-1], field)
    return vote_results(prefix, chosen, variants, cases, count) | {f"{prefix}agreement": agreed}


def vote_results(
    prefix: str, chosen: Floats, variants: Axis, cases: Sequence[Axis], count: int
) -> Results:
    """The buckets that were `chosen`, of (variants, *cases), and the votes for each."""
    votes = count_votes(chosen, count)
    given = np.where(votes > 0, votes, np.nan)
    shares = {"variants": Nullable(given), "share": given / len(chosen)}
    return {
        f"{prefix}buckets": Labelled([variants, *cases], {"bucket": Nullable(chosen)}),
        f"{prefix}bucket_shares": Labelled([*cases, {"bucket": range(count)}], shares),
    }


def agreement_result(
    votes: Floats | Ints, cases: Sequence[Axis], field: Field, **before_reason: object
) -> Labelled:
    """A row for each case with an institution, from votes of (*cases, institutions, buckets)."""
    counts = np.nan_to_num(votes).astype(np.int64)
    scores = [agreement(case) for case in counts.reshape(-1, *counts.shape[-2:])]
    alpha, percent = np.transpose(scores).reshape(2, *counts.shape[:-2])
    values = {
        "krippendorff_alpha": alpha,
        "percent_agreement": percent,
        "institutions": field.institutions,
        **before_reason,
        "reason": reasons(field.status, ok=None),
    }
    return Labelled(cases, values, field.institutions > 0)


def variant_labels(grid: Axis) -> Axis:
    """The variants in one column, for tables that several grids share: `period=250, lags=1`."""
    named = {name: [f"{name}={value}" for value in values] for name, values in grid.items()}
    return {"variant": [", ".join(row) for row in zip(*combinations(named).values(), strict=True)]}


def model_names(grid: Axis) -> list[str]:
    """The variants as `model_forecasts` names them: `independent/normal/rolling/250`."""
    return ["/".join(map(str, row)) for row in zip(*combinations(grid).values(), strict=True)]
