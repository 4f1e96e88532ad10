"""Champion against challenger: credit models and bubbles. Also the banks' distance to default."""

from datetime import date

import polars as pl

from srm_core.charts.colours import NOISE
from warehouse.database import Database
from warehouse.report.blocks import (
    Axis,
    Block,
    Heading,
    Intervals,
    Lines,
    Note,
    Section,
    Table,
    Text,
)
from warehouse.report.formats import (
    COUNT,
    NUMBER,
    PERCENT,
    PRECISE,
    RETURN,
    Format,
    counted,
    in_words,
    label,
    listed,
)
from warehouse.report.names import BankNames
from warehouse.report.returns import simple

_NAMES = {
    "champion": "Champion",
    "omitted_variable": "Added variable",
    "interactions": "Interactions",
    "link_function": "Complementary log-log link",
}
_DESIGNS = {"point_in_time": "Point in time", "through_the_cycle": "Through the cycle"}
_DIGITS = Format(".3g")
_MULTIPLIERS = {
    "multiplier": ("Multiplier", NUMBER),
    "range_multiplier": ("Range multiplier", NUMBER),
    "failed": ("Failed fits", COUNT),
}
_MULTIPLIER_NOTE = (
    "The multiplier is the 99th percentile of the deviation's size over its mean; the range "
    "multiplier takes off the 1st percentile."
)


def section(db: Database, day: date) -> Section | None:
    cases = [*_default_models(db), *_cycle_models(db), *_stress_test(db), *_bubbles(db)]
    banks = _distance_to_default(db, day)
    if not cases:
        return Section("Challenger models", banks) if banks else None
    lead = Note(
        "Each model in use, the champion, is refitted beside its challengers on resamples of the "
        "data. The gap between them is a reserve for model risk. These results use the whole "
        "sample, whatever the report's date."
    )
    warnings = db.query("FROM challenger_warnings")
    failures = Table("Models that could not be fitted", warnings, {"message": "What happened"})
    return Section("Challenger models", [*cases, failures, lead, *banks])


def _named(rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """Rows in the order of `_NAMES`, with the model in words under `name`."""
    ordered = rows.sort(pl.col(column).cast(pl.Enum(list(_NAMES))), maintain_order=True)
    return ordered.with_columns(name=pl.col(column).replace(_NAMES))


def _default_models(db: Database) -> list[Block]:
    models = _named(db.query("FROM default_models WHERE status = 'ok'"), "model")
    if models.is_empty():
        return []
    gains = _named(db.query("FROM default_deviations WHERE measure = 'aic'"), "challenger")
    champion, best = models.row(0, named=True), models.sort("aic").row(0, named=True)
    finding = "no challenger fits better than the logit champion."
    if best["model"] != "champion":
        finding = (
            f"the strongest challenger ({best['name'].lower()}) improves the logit champion's AIC "
            f"by {PERCENT(1 - best['aic'] / champion['aic'])}, and takes its AUC from "
            f"{PRECISE(champion['auc'])} to {PRECISE(best['auc'])}."
        )
    return [
        Heading("Default models"),
        Text(
            f"On {counted(champion['observations'], 'row')} with "
            f"{counted(champion['defaults'], 'default')}, {finding}"
        ),
        Intervals(
            "How much better each challenger fits",
            gains,
            category="name",
            value="mean",
            low="lower",
            high="upper",
            axis=Axis("Fall in AIC, % of the champion's", PERCENT, reference=0),
            note="The mean over the resamples, and the 1st to 99th percentile.",
        ),
        Table(
            "The default models",
            models.drop("failed").join(gains, on="name", how="left", maintain_order="left"),
            {"name": "Model", "aic": ("AIC", COUNT), "auc": ("AUC", PRECISE), **_MULTIPLIERS},
            note=_MULTIPLIER_NOTE,
        ),
        Table(
            "Blank and unusable rows",
            db.query("FROM default_treatments ORDER BY affected_rows DESC, column_name"),
            {"column_name": "Column", "affected_rows": ("Rows", COUNT), "treatment": "Treatment"},
        ),
        *_terms(db, "default"),
    ]


def _terms(db: Database, case: str) -> list[Block]:
    """Each variable by itself, and each model's coefficients."""
    variables = db.query(f"FROM {case}_variables ORDER BY auc DESC, variable")
    terms = db.query(f"FROM {case}_coefficients ORDER BY term = 'intercept', term")
    by = ("design",) if case == "cycle" else ()
    if by:
        variables, terms = _designed(variables), _designed(terms)
    error, p = ("clustered_error", "clustered_p_value") if by else ("standard_error", "p_value")
    return [
        Table(
            "Each variable by itself",
            variables,
            {
                "variable": "Variable",
                "auc": ("AUC", PRECISE),
                "riskier": "Riskier if",
                "missing_rate": ("Missing", PERCENT),
            },
            by=by,
            note="An AUC of 0.5 is no better than chance. It is over the rows that have a value.",
        ),
        Table(
            "Coefficients",
            _named(terms, "model").with_columns(model="name"),
            {
                "term": "Term",
                "coefficient": ("Coefficient", _DIGITS),
                error: ("Standard error", _DIGITS),
                p: ("p-value", PRECISE),
            },
            by=(*by, "model"),
            note=f"The errors take {'obligors' if by else 'rows'} to be independent.",
        ),
    ]


def _designed(rows: pl.DataFrame) -> pl.DataFrame:
    """Point in time first, with the design in words."""
    return rows.sort("design", maintain_order=True).with_columns(pl.col("design").replace(_DESIGNS))


def _cycle_models(db: Database) -> list[Block]:
    rates = _designed(db.query("FROM cycle_default_rates ORDER BY position"))
    if rates.is_empty():
        return []
    gains = db.query(
        """SELECT d.*, auc FROM cycle_deviations d
        JOIN cycle_models m ON m.design = d.design AND model = challenger WHERE measure = 'aic'"""
    )
    gains = _designed(_named(gains, "challenger"))
    short, long = rates["horizon"][0], rates["horizon"][-1]
    now, cycle = db.query("FROM cycle_models WHERE model = 'champion' ORDER BY design")["auc"]
    lines = rates.rename({"default_rate": "Observed", "predicted": "Champion"})
    return [
        Heading("Point in time and through the cycle"),
        Text(
            f"The point-in-time champion looks {counted(short, 'period')} ahead and has an AUC of "
            f"{PRECISE(now)}. The through-the-cycle one looks {counted(long, 'period')} ahead, "
            f"without the macroeconomic variables, and has {PRECISE(cycle)}."
        ),
        Lines(
            "Defaults within the horizon",
            lines.unpivot(["Observed", "Champion"], index=["design", "position"]),
            x="position",
            x_axis=Axis(f"Period, from {rates['period'][0]}", COUNT),
            y="value",
            series="variable",
            colours={"Observed": NOISE},
            axis=Axis("Defaults, % of the period's obligors", PERCENT, zero=True),
            by=("design",),
        ),
        Table(
            "How much better each challenger fits, by design",
            gains,
            {
                "design": "Design",
                "name": "Challenger",
                "auc": ("AUC", PRECISE),
                "mean": ("Fall in AIC", PERCENT),
                "lower": ("1st percentile", PERCENT),
                "upper": ("99th percentile", PERCENT),
                **_MULTIPLIERS,
            },
            groups=("design",),
            note="The design whose challengers gain more has the greater model risk.",
        ),
        *_terms(db, "cycle"),
    ]


def _stress_test(db: Database) -> list[Block]:
    rows = _named(db.query("FROM stress_deviations ORDER BY step"), "challenger")
    if rows.is_empty():
        return []
    totals = rows.filter(measure="cumulative_pd", step=pl.col("step").max())
    paths = rows.filter(measure="stressed_pd").with_columns(challenger="name")
    lines = pl.concat(
        [
            paths.select("challenger", "step", line=pl.lit("Champion"), value="champion_value"),
            paths.select(
                "challenger",
                "step",
                "lower_bound",
                "upper_bound",
                line=pl.lit("Challenger"),
                value="challenger_value",
            ),
        ],
        how="diagonal",
    )
    steps, champion, low, high = totals.select(
        pl.max("step", "champion_value"), pl.min("lower_bound"), pl.max("upper_bound")
    ).row(0)
    return [
        Heading("Stress test"),
        Text(
            f"Over the scenario's {counted(steps, 'step')}, the champion expects "
            f"{PERCENT(champion)} of the obligors to default. The challengers' bounds on that "
            f"figure run from {PERCENT(low)} to {PERCENT(high)}."
        ),
        Lines(
            "The default rate along the scenario",
            lines,
            x="step",
            x_axis=Axis("Step of the scenario", COUNT),
            y="value",
            low="lower_bound",
            high="upper_bound",
            series="line",
            colours={"Champion": NOISE},
            axis=Axis("Defaults, % of surviving obligors", PERCENT, zero=True),
            by=("challenger",),
            note="The band is the champion's rate, moved by the 1st and the 99th percentile of "
            "the challenger's deviation.",
        ),
        Table(
            "Defaults over the whole scenario",
            totals,
            {
                "name": "Challenger",
                "challenger_value": ("Its estimate", PERCENT),
                "lower_bound": ("Lower bound", PERCENT),
                "upper_bound": ("Upper bound", PERCENT),
                "reserve": ("Reserve", PERCENT),
                **_MULTIPLIERS,
            },
            note="Shares of the obligors. The reserve is the gap, up or down, that "
            "99% of resamples stay within.",
        ),
        *_terms(db, "stress"),
    ]


def _bubbles(db: Database) -> list[Block]:
    assets = db.query(
        """SELECT institution, alone.gamma AS alone, joint.gamma AS joint, joint.p_value,
            joint.bubble, joint.confidence AS level, champion_value, challenger_value, mean_size,
            multiplier, range_multiplier, deviations.failed
        FROM bubble_deviations deviations
        JOIN (FROM bubble_fits WHERE model = 'alone') alone USING (institution, series)
        JOIN (FROM bubble_fits WHERE model = 'joint') joint USING (institution, series)
        WHERE series = 'asset' ORDER BY joint.gamma DESC, institution"""
    ).with_columns(simple(pl.col("champion_value", "challenger_value"), is_log=False))
    if assets.is_empty():
        return []
    found = assets.filter("bubble")["institution"].to_list()
    verb = "show" if len(found) > 1 else "shows"
    gap = assets.select(pl.col("mean_size").max()).item()
    return [
        Heading("Bubbles"),
        Text(
            f"Of {counted(len(assets), 'asset')} tested, {listed(found) or 'none'} "
            f"{verb} the mark of a bubble: volatility that rises with the "
            "price (γ above 1). Fitting an asset jointly with the index changes its VaR by at "
            f"most {PERCENT(gap)} of that VaR, on average over the resamples."
        ),
        Table(
            f"Elasticity γ and one-day {label(assets['level'][0])} VaR, alone and with the index",
            assets,
            {
                "institution": "Asset",
                "alone": ("γ alone", NUMBER),
                "joint": ("γ joint", NUMBER),
                "p_value": ("p-value", PRECISE),
                "champion_value": ("VaR alone", RETURN),
                "challenger_value": ("VaR joint", RETURN),
                **_MULTIPLIERS,
            },
            note="The p-value tests the joint γ against 1. At 5% it finds a bubble by chance in "
            "5% of simulated assets that have none, and in 8% when volatility comes in spells. "
            f"{_MULTIPLIER_NOTE}",
        ),
    ]


def _distance_to_default(db: Database, day: date) -> list[Block]:
    banks = db.query(
        """SELECT *, liabilities / market_cap AS leverage, nullif(status, 'ok') AS reason
        FROM distance_to_default WHERE date = (
            SELECT max(date) FROM distance_to_default WHERE date <= ? AND status = 'ok'
        ) ORDER BY distance, institution""",
        [day],
    )
    if banks.is_empty():
        return []
    name = BankNames.of(db)[banks["institution"][0]]
    nearest = banks.row(0, named=True)
    return [
        Heading("Distance to default"),
        Text(
            f"On {in_words(nearest['date'])}, {name} was the nearest to default "
            f"by Merton's model, at {NUMBER(nearest['distance'])} standard deviations. The median "
            f"bank stood at {NUMBER(banks.select(pl.median('distance')).item())}."
        ),
        Table(
            "Each bank's distance to default within a year",
            banks,
            {
                "institution": "Bank",
                "distance": ("Distance", NUMBER),
                "equity_volatility": ("Equity volatility", PERCENT),
                "asset_volatility": ("Asset volatility", PERCENT),
                "leverage": ("Liabilities over market cap", NUMBER),
                **({"reason": "Why there is none"} if banks["reason"].count() else {}),
            },
            note="From the market cap and the last published liabilities. Use it to rank banks: "
            "the model knows nothing of runs, capital rules or rescues.",
        ),
    ]
