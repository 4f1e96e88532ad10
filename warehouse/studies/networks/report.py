"""Who passes stress to whom: the total against its floor, and the day's links."""

from datetime import date
from typing import Any

from srm_core.charts import colours
from warehouse.database import Database
from warehouse.report.blocks import (
    Alert,
    Axis,
    Bars,
    Block,
    Heatmap,
    Intervals,
    Lines,
    Section,
    Sentences,
)
from warehouse.report.formats import NUMBER, PERCENT, SHARE, counted, in_words

_SERIES, _CHANCE = ("series",), "By chance"
_FLOOR = ("floor", "floor_upper")
_CAUSES = {
    "short_history": "The window is longer than the banks' history.",
    "too_few_days": "Least squares needs more days than banks × (lags + 1).",
}
_NOTES = {
    "spillover_index": "Lines are the variants' means, and bands their ranges. The grey band is "
    "what independent banks would show, up to its 95th percentile. Each variant has its own floor.",
    "granger_density": "The share of pairs in which one bank's return leads the other's.",
    "absorption": "The share of the banks' variance in a few common factors.",
    "turbulence": "How unusual the latest returns were, given the rest of the window.",
}


def section(db: Database, day: date) -> Section | None:
    latest = db.value("SELECT max(date) FROM absorption WHERE status = 'ok' AND date <= ?", [day])
    if latest is None:
        return None
    totals = db.query(
        """SELECT date, series, min(total_spillover) AS low, max(total_spillover) AS high,
            min(floor) AS low_floor, max(floor) AS high_floor, count(*) AS variants,
            count(*) FILTER (total_spillover > floor_upper) AS above
        FROM spillover_index WHERE date = ? AND status = 'ok' GROUP BY ALL ORDER BY series""",
        [latest],
    )
    unfit = db.query(
        """SELECT status, count(*) FROM spillover_index
        WHERE date = ? AND series = 'return' AND status <> 'ok' GROUP BY ALL ORDER BY ALL""",
        [latest],
    )
    alerts = [
        Alert(
            f"{counted(count, 'variant')} of the spillovers could not be fitted on the last day. "
            + _CAUSES.get(status, "Fewer than two banks have returns throughout the window.")
        )
        for status, count in unfit.rows()
    ]
    chance = ("chance_density", "chance_upper")
    blocks: list[Block] = [Sentences(totals, _finding, by=_SERIES), *alerts]
    blocks += [
        _history(db, "Total spillover", "spillover_index", "total_spillover", *_FLOOR),
        _links(db, latest),
        _banks(db, latest),
        _history(db, "Granger density", "granger_density", "density", *chance),
        _history(db, "Absorption ratio", "absorption", "absorption_ratio", *_FLOOR),
        _history(db, "Turbulence", "turbulence", "turbulence", "1", "1"),
        Bars(
            "What drives the total spillover's spread",
            db.query(
                """SELECT replace(measure, '_total_spillover', '') AS series, parameter, share
                FROM network_system_attribution_summary WHERE measure LIKE '%total_spillover'"""
            ),
            category="parameter",
            value="share",
            axis=Axis("Share of the mean spread", SHARE),
            by=_SERIES,
            half=True,
        ),
    ]
    return Section("Networks", blocks)


def _finding(row: dict[str, Any]) -> str:
    return (
        f"On {in_words(row['date'])}, other banks' shocks explained {SHARE(row['low'])} to "
        f"{SHARE(row['high'])} of the surprises in the average bank's {row['series']}, depending "
        f"on the variant. Independent banks would show {SHARE(row['low_floor'])} to "
        f"{SHARE(row['high_floor'])}, and the total is beyond chance in {row['above']} of "
        f"{counted(row['variants'], 'variant')}."
    )


def _history(db: Database, title: str, table: str, figure: str, mean: str, upper: str) -> Lines:
    """A figure through time, beside the mean and the upper bound of what chance gives."""
    by = _SERIES if table == "spillover_index" else ()
    lines = " UNION ALL ".join(
        f"""SELECT {", ".join(["date", *by])}, '{name}' AS line, avg({column}) AS middle,
            min({column}) AS low, max({top}) AS high
        FROM {table} WHERE status = 'ok' GROUP BY ALL"""
        for name, column, top in (("Measured", figure, figure), (_CHANCE, mean, upper))
    )
    return Lines(
        title,
        db.query(f"FROM ({lines}) ORDER BY {', '.join([*by, 'line DESC', 'date'])}"),
        y="middle",
        low="low",
        high="high",
        axis=Axis(title, NUMBER if table == "turbulence" else PERCENT, zero=True),
        series="line",
        colours={"Measured": colours.SERIES[0], _CHANCE: colours.NOISE},
        dotted=[_CHANCE],
        by=by,
        half=not by,
        note=_NOTES[table],
    )


def _links(db: Database, day: date) -> Heatmap:
    frame = db.query(
        """WITH pairs AS (FROM spillover_links WHERE date = $1), order_of AS (
            SELECT series, source AS target, sum(average) AS given FROM pairs GROUP BY ALL
        ), links AS (
            SELECT series, series || ' spillovers' AS network, source, target, average AS strength,
                agreeing = variants AS agreed FROM pairs
            UNION ALL SELECT series, 'Granger links', source, target,
                coalesce(g.agreeing / g.variants, 0), coalesce(g.agreeing = g.variants, false)
            FROM pairs LEFT JOIN granger_links g USING (date, source, target)
            WHERE series = 'return'
        )
        FROM links JOIN order_of USING (series, target)
        ORDER BY network = 'Granger links', network, given DESC, target, source""",
        [day],
    )
    return Heatmap(
        f"Who passes stress to whom on {in_words(day)}",
        frame,
        x="source",
        y="target",
        value="strength",
        marked="agreed",
        x_title="From",
        y_title="To",
        axis=Axis("Strength of the link", PERCENT),
        colour=colours.SERIES[1],
        by=("network",),
        note="A dot marks a link that passes its test in every variant; a few do so by chance. "
        "A spillover's shade is the column's mean share in the row's variance. A Granger "
        "link's is the share of variants that find it. Banks that pass on most come first.",
    )


def _banks(db: Database, day: date) -> Intervals:
    frame = db.query(
        """SELECT series, institution, avg(spillover_net) AS net, min(spillover_net) AS low,
            max(spillover_net) AS high
        FROM spillovers WHERE date = ? AND status = 'ok' GROUP BY ALL
        ORDER BY series, net DESC, institution""",
        [day],
    )
    return Intervals(
        f"Net spillover on {in_words(day)}",
        frame,
        category="institution",
        value="net",
        low="low",
        high="high",
        axis=Axis("Passed on, less received; % of one bank's variance", SHARE, reference=0),
        by=_SERIES,
        note="Where the variants' range crosses 0, they disagree on the direction.",
    )
