"""The study `exact`: how much of the measured model risk is simulation noise, or scale."""

from warehouse.schema import View
from warehouse.storage.packing import cells_name, from_list, lists_name
from warehouse.studies.exact.tables import EXACT_ESTIMATES
from warehouse.tables.columns import CONFIDENCE, DATE, DEPENDENCE, DISTRIBUTION, MEASURE, meanings
from warehouse.tables.estimation import ESTIMATES
from warehouse.views.buckets import bucket_views
from warehouse.views.spread import spread_views

EXACT_SPREAD_VIEWS = spread_views("exact_")
EXACT_BUCKET_VIEWS = bucket_views("exact_")


def _noise(name: str, description: str, keys: dict[str, str]) -> View:
    """Simulated beside exact figures, over the rows that both have, grouped by `keys`."""
    by = ", ".join(keys)
    return View(
        name,
        description,
        keys
        | {
            "simulated_spread": "The median spread of the simulated estimates.",
            "exact_spread": "The median spread of the exact estimates.",
            "noise_share": "1 - exact_spread / simulated_spread. Negative where noise happened to "
            "narrow the spread.",
            "simulated_conflicts": "Rows whose simulated estimates differ in sign.",
            "exact_conflicts": "Rows whose exact estimates differ in sign.",
            "observations": "Rows: one per institution and day.",
            "simulated_alpha": "The mean Krippendorff's alpha of the simulated buckets.",
            "exact_alpha": "The mean Krippendorff's alpha of the exact buckets.",
            "simulated_agreement": "The mean share of pairs of simulated variants that agree.",
            "exact_agreement": "The mean share of pairs of exact variants that agree.",
        },
        f"""
        WITH spreads AS (
            SELECT {by}, median(s.spread) AS simulated_spread, median(e.spread) AS exact_spread,
                1 - exact_spread / nullif(simulated_spread, 0) AS noise_share,
                count(*) FILTER (s.sign_conflict) AS simulated_conflicts,
                count(*) FILTER (e.sign_conflict) AS exact_conflicts, count(*) AS observations
            FROM model_risk s
            JOIN exact_model_risk e USING (date, institution, measure, confidence) GROUP BY {by}
        ), agreements AS (
            SELECT {by},
                avg(s.krippendorff_alpha) AS simulated_alpha,
                avg(e.krippendorff_alpha) AS exact_alpha,
                avg(s.percent_agreement) AS simulated_agreement,
                avg(e.percent_agreement) AS exact_agreement
            FROM agreement s JOIN exact_agreement e USING (date, measure, confidence) GROUP BY {by}
        )
        SELECT * FROM spreads LEFT JOIN agreements USING ({by})
        ORDER BY {by.replace("measure", "measure DESC")}""",
    )


NOISE = _noise(
    "noise",
    "How much of the measured model risk is simulation noise, over all institutions and days.",
    meanings(MEASURE, CONFIDENCE),
)

DAILY_NOISE = _noise(
    "daily_noise",
    "How much of the measured model risk is simulation noise, day by day.",
    meanings(DATE, MEASURE, CONFIDENCE),
)


def _error(measure: str) -> str:
    simulated = from_list(ESTIMATES, measure, "s.{}[s_at]")
    return f"{simulated} / nullif({from_list(EXACT_ESTIMATES, measure, 'e.{}[e_at]')}, 0) - 1"


SIMULATION_ERROR = View(
    "simulation_error",
    "How far a single simulated estimate lies from the exact one, as a share of the exact one.",
    meanings(MEASURE, CONFIDENCE, DEPENDENCE, DISTRIBUTION)
    | {
        "median_error": "The median of simulated / exact - 1: below 0 if losses are understated.",
        "median_absolute_error": "The median of abs(simulated / exact - 1).",
    },
    """
    SELECT measure, confidence, dependence, distribution,
        median(error) AS median_error, median(abs(error)) AS median_absolute_error
    FROM (
        SELECT confidence, dependence, distribution, s.mes / nullif(e.mes, 0) - 1 AS mes,
            s.delta_covar / nullif(e.delta_covar, 0) - 1 AS delta_covar
        FROM estimates s JOIN exact_estimates e
            USING (date, institution, dependence, distribution, window_type, period, confidence)
    ) UNPIVOT (error FOR measure IN (mes, delta_covar))
    GROUP BY ALL ORDER BY measure DESC, confidence, dependence, distribution
    """,
    f"""
    WITH pairs AS MATERIALIZED (
        SELECT s.layout AS s_layout, e.layout AS e_layout, s.position AS s_at, e.position AS e_at,
            confidence, dependence, distribution,
            dense_rank() OVER (ORDER BY confidence, dependence, distribution) AS label
        FROM {cells_name(ESTIMATES)} s JOIN {cells_name(EXACT_ESTIMATES)} e
            USING (dependence, distribution, window_type, period, confidence)
    ), errors AS (
        SELECT label, {_error("mes")} AS mes, {_error("delta_covar")} AS delta_covar
        FROM (FROM {lists_name(ESTIMATES)} SEMI JOIN market_index USING (date)) s
        JOIN {lists_name(EXACT_ESTIMATES)} e USING (date, institution)
        JOIN pairs ON s.layout = s_layout AND e.layout = e_layout
    ), medians AS (
        SELECT label, unnest(['mes', 'delta_covar']) AS measure,
            unnest([median(mes), median(delta_covar)]) AS median_error,
            unnest([median(abs(mes)), median(abs(delta_covar))]) AS median_absolute_error
        FROM errors GROUP BY label
    )
    SELECT measure, confidence, dependence, distribution, median_error, median_absolute_error
    FROM medians JOIN (SELECT DISTINCT label, confidence, dependence, distribution FROM pairs)
        USING (label)
    WHERE median_error IS NOT NULL ORDER BY measure DESC, confidence, dependence, distribution
    """,
)

SCALE_SHAPE_SUMMARY = View(
    "scale_shape_summary",
    "How much of the exact spread is due to the t variants' larger variance, over all month ends.",
    meanings(MEASURE, CONFIDENCE)
    | {
        "median_spread": "The median exact spread.",
        "unit_variance_spread": (
            "The median exact spread, with the t variants rescaled to unit variance."
        ),
        "mean_scale": "The mean of `scale`, over the rows without a sign conflict.",
        "mean_shape": (
            "The mean of `shape`. With `mean_scale` it sums to the distribution's mean Shapley "
            "value."
        ),
        "scale_share": "`mean_scale` as a share of the mean spread without sign conflicts.",
        "shape_share": "`mean_shape` as a share of the mean spread without sign conflicts.",
        "observations": "Rows: one per institution and month end.",
    },
    """
    SELECT measure, confidence, median(spread) AS median_spread,
        median(unit_variance_spread) AS unit_variance_spread,
        avg(scale) FILTER (NOT sign_conflict) AS mean_scale,
        avg(shape) FILTER (NOT sign_conflict) AS mean_shape,
        mean_scale / nullif(avg(spread) FILTER (NOT sign_conflict), 0) AS scale_share,
        mean_shape / nullif(avg(spread) FILTER (NOT sign_conflict), 0) AS shape_share,
        count(*) AS observations
    FROM exact_scale_shape JOIN exact_model_risk USING (date, institution, measure, confidence)
    GROUP BY measure, confidence ORDER BY measure DESC, confidence
    """,
)
