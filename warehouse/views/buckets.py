"""Buckets and bands."""

from warehouse.schema import View
from warehouse.tables.columns import CONFIDENCE, DATE, INSTITUTION, MEASURE, meanings

_STATISTICS = {"mean": "avg", "std": "stddev_samp", "minimum": "min", "maximum": "max"}
_METRICS = {"alpha": "krippendorff_alpha", "agreement": "percent_agreement"}
BUCKET_RANGE = {
    "lowest_bucket": "The safest bucket that any variant gives.",
    "highest_bucket": "The riskiest bucket that any variant gives.",
    "modal_bucket": "The bucket that most variants give; the higher one in a tie.",
    "modal_share": "The share of variants that give the modal bucket.",
}
BAND = {
    "optimistic": "The smallest loss that any variant gives, as a return.",
    "average": "The mean over the variants.",
    "pessimistic": "The largest loss that any variant gives, as a return.",
}


def bucket_views(prefix: str) -> tuple[View, ...]:
    """Summaries of `<prefix>agreement` and `<prefix>bucket_shares`."""
    statistics = {
        f"{metric}_{name}": (f"{function}({column})", f"The {name} of `{column}` over the days.")
        for metric, column in _METRICS.items()
        for name, function in _STATISTICS.items()
    }
    return (
        View(
            f"{prefix}agreement_summary",
            f"Statistics of `{prefix}agreement`: Table 6 of Pasieczna-Dixit (2025).",
            meanings(MEASURE, CONFIDENCE)
            | {name: meaning for name, (_, meaning) in statistics.items()}
            | {"days": "Days with a ranking."},
            f"""SELECT measure, confidence,
                {", ".join(f"{sql} AS {name}" for name, (sql, _) in statistics.items())},
                count(percent_agreement) AS days
            FROM {prefix}agreement GROUP BY ALL ORDER BY measure DESC, confidence""",
        ),
        View(
            f"{prefix}monthly_agreement",
            f"Monthly means of `{prefix}agreement`.",
            {"month": "The month's first day."}
            | meanings(MEASURE, CONFIDENCE)
            | {
                "krippendorff_alpha": "The month's mean alpha.",
                "percent_agreement": "The month's mean share of agreeing pairs.",
                "days": "Days with a ranking.",
            },
            f"""SELECT date_trunc('month', date)::DATE AS month, measure, confidence,
                avg(krippendorff_alpha) AS krippendorff_alpha,
                avg(percent_agreement) AS percent_agreement, count(percent_agreement) AS days
            FROM {prefix}agreement GROUP BY ALL""",
        ),
        View(
            f"{prefix}bucket_ranges",
            f"Each institution's lowest and highest bucket in `{prefix}buckets`.",
            meanings(DATE, INSTITUTION, MEASURE, CONFIDENCE) | BUCKET_RANGE,
            # Not from `share`, whose window function would take longer than all the rest.
            f"""SELECT date, institution, measure, confidence,
                min(bucket) AS lowest_bucket, max(bucket) AS highest_bucket,
                arg_max(bucket, variants * 1000 + bucket) AS modal_bucket,
                max(variants) / sum(variants) AS modal_share
            FROM {prefix}bucket_shares GROUP BY ALL""",
        ),
    )


BUCKET_VIEWS = bucket_views("")

BANDS = View(
    "bands",
    "Each institution's measures as a band over the variants.",
    meanings(DATE, INSTITUTION, MEASURE, CONFIDENCE) | BAND,
    """SELECT date, institution, measure, confidence,
        maximum AS optimistic, average, minimum AS pessimistic
    FROM model_risk""",
)

SYSTEM_BANDS = View(
    "system_bands",
    "The institutions' bands, averaged with their index weights.",
    meanings(DATE, MEASURE, CONFIDENCE)
    | {
        "optimistic": "The system's figure with every institution at its smallest loss.",
        "average": "The system's figure with every institution at its mean.",
        "pessimistic": "The system's figure with every institution at its largest loss.",
        "weight_covered": "The index weight of the institutions that have a band.",
    },
    """SELECT date, measure, confidence,
        sum(weight * optimistic) / sum(weight) AS optimistic,
        sum(weight * average) / sum(weight) AS average,
        sum(weight * pessimistic) / sum(weight) AS pessimistic,
        sum(weight) AS weight_covered
    FROM bands JOIN constituents USING (date, institution) WHERE weight > 0 GROUP BY ALL""",
)
