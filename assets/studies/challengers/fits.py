"""What a credit case reports of its fits to the whole sample."""

import numpy as np
import polars as pl
from scipy import special

from assets.studies.challengers.obligors import ObligorSample
from assets.studies.challengers.rows import Row, frame, outcome
from srm_core.challengers.credit import Contest, auc
from srm_core.numerics.arrays import Floats
from warehouse.schema import Table
from warehouse.studies.challengers.tables import CreditTables


def fit_frames(
    tables: CreditTables, contest: Contest, sample: ObligorSample, **key: str
) -> dict[Table, pl.DataFrame]:
    """Every row starts with `key`."""
    rows = (
        _models(contest, sample),
        _coefficients(contest, sample),
        [treatment._asdict() for treatment in sample.treatments],
        [_variable(column, sample.outcomes) for column in sample.columns],
    )
    return {t: frame(t, (key | row for row in own)) for t, own in zip(tables, rows, strict=True)}


def _models(contest: Contest, sample: ObligorSample) -> list[Row]:
    counts = {
        "observations": sample.defaults.size,
        "obligors": np.unique(sample.obligors).size,
        "defaults": int(sample.defaults.sum()),
    }
    rows = [{"model": name} | outcome(error) | counts for name, error in contest.unfitted.items()]
    for name, regression in contest.regressions.items():
        figures = {
            "parameters": regression.fit.coefficients.size,
            "log_likelihood": regression.fit.log_likelihood,
            "aic": regression.fit.aic,
            "auc": contest.auc(name),
            "relative_entropy": contest.relative_entropy(name),
            "pseudo_r2": regression.pseudo_r2,
        }
        rows.append({"model": name} | outcome(contest.refits[name]) | counts | figures)
    return rows


def _coefficients(contest: Contest, sample: ObligorSample) -> list[Row]:
    rows: list[Row] = []
    for name, regression in contest.regressions.items():
        fit, clustered = regression.fit, regression.clustered_errors(sample.obligors)
        columns = {
            "term": regression.terms,
            "coefficient": fit.coefficients,
            "standard_error": fit.standard_errors,
            "p_value": _wald(fit.coefficients, fit.standard_errors),
            "clustered_error": clustered,
            "clustered_p_value": _wald(fit.coefficients, clustered),
        }
        rows += pl.DataFrame(columns).with_columns(model=pl.lit(name)).to_dicts()
    return rows


def _wald(estimates: Floats, errors: Floats) -> Floats:
    return np.asarray(2 * special.ndtr(-np.abs(estimates / errors)))


def _variable(column: pl.Series, outcomes: Floats) -> Row:
    """How well a column alone ranks the rows that have it, before any blank is treated."""
    known = pl.DataFrame({"value": column, "outcome": outcomes}).drop_nans("outcome")
    given = known.drop_nulls("value")
    row: Row = {"variable": column.name, "missing_rate": 1 - len(given) / len(known)}
    if given["outcome"].n_unique() < 2:
        return row
    defaults = given["outcome"].to_numpy()
    if not column.dtype.is_numeric():
        rates = given.select(pl.mean("outcome").over("value")).to_series()
        return row | {"auc": auc(defaults, rates.to_numpy())}
    area = auc(defaults, given["value"].to_numpy())
    return row | {"auc": max(area, 1 - area), "riskier": "higher" if area >= 0.5 else "lower"}
