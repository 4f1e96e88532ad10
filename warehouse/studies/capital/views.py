"""Study `capital`."""

from warehouse.schema import View
from warehouse.studies.capital.tables import LRMES_SPREADS, MODEL, SRISK_SPREADS, TOTAL_SPREADS
from warehouse.tables.columns import DATE, INSTITUTION, meanings
from warehouse.tables.grids import attribution_view

BUCKET_REVIEWS = View(
    "bucket_reviews",
    "Each bucket at a yearly review, beside that of the year before. A review is the last day of "
    "`[capital] review_month` in `buffers`.",
    meanings(DATE, INSTITUTION, MODEL)
    | {
        "previous_bucket": "The bucket a year before.",
        "bucket": "The bucket now.",
        "rate_change": "The change in the buffer, as a fraction of risk-weighted assets.",
    },
    """WITH reviews AS (
        FROM buffer_variants WHERE date IN (
            SELECT max(date) FROM buffer_variants WHERE in_review_month GROUP BY year(date)
        )
    )
    SELECT b.date, b.institution, b.model, a.bucket AS previous_bucket, b.bucket,
        b.rate - a.rate AS rate_change
    FROM reviews a JOIN reviews b
        ON a.institution = b.institution AND a.model = b.model
            AND year(a.date) + 1 = year(b.date)""",
)

TURNOVER = [
    View(
        name,
        f"How often a bucket in `bucket_reviews` changes, for each {' and '.join(columns)}.",
        columns
        | {
            "reviews": "Buckets that can be compared with the year before.",
            "changes": "Reviews at which the bucket changed.",
            "share_changed": "changes / reviews.",
            "share_jumped": "The share of reviews with a move of two buckets or more.",
            "mean_rate_change": "The mean size of the change in the buffer, 0 included.",
        },
        f"""SELECT {", ".join(columns)}, count(*) AS reviews,
            count(*) FILTER (bucket <> previous_bucket) AS changes,
            changes / reviews AS share_changed,
            count(*) FILTER (abs(bucket - previous_bucket) > 1) / reviews AS share_jumped,
            avg(abs(rate_change)) AS mean_rate_change
        FROM bucket_reviews GROUP BY {", ".join(columns)}""",
    )
    for name, columns in (
        ("bucket_turnover", meanings(MODEL)),
        ("bank_bucket_turnover", meanings(INSTITUTION, MODEL)),
    )
]

ATTRIBUTION = [attribution_view(of) for of in (LRMES_SPREADS, SRISK_SPREADS, TOTAL_SPREADS)]
