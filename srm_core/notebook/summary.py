"""What a result shows of itself: its last day, in a terminal or a notebook."""

import html
import re
import statistics
import textwrap
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from srm_core.charts.returns import simple_return
from srm_core.notebook.cases import Row, percent, riskiest_first, rows_of
from srm_core.notebook.given_frame import some
from srm_core.notebook.job import Job
from srm_core.notebook.tables import Tables
from srm_core.numerics.arrays import Ints

_MOST_ROWS = 12
_HEADER = ("Institution", "Recommended", "Its interval", "Variants' range", "Spread", "Buckets")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_CURES = {
    "short_history": "Pass later dates, longer prices, or shorter periods in Grid(periods=...).",
    "no_market": "The market needs a history too: give market_caps, shares or index from as early "
    "as the prices.",
}
_MORE = (
    "Tables: recommended, estimates, model_risk, attribution, buckets, bucket_shares, agreement, "
    "exclusions, parameters, market_index, constituents.",
    "Charts: plot.ranking(), plot.history(), plot.attribution(), plot.buckets(). "
    "Studies: srisk(), quantile_covar(), score(), exact(), intervals(), entropy(), dynamic(), "
    "capital(), networks(), risk_ratios(), sensitivity(), distance_to_default().",
)


class Summary(NamedTuple):
    title: str
    caption: str
    cells: list[list[str]]
    notes: list[str]

    def text(self) -> str:
        rows = [[*map(_visible, row)] for row in ([[*_HEADER], *self.cells] if self.cells else [])]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
            for row in rows
        ]
        above, below = (
            [textwrap.fill(line, 96) for line in lines]
            for lines in ((self.title, self.caption), (*self.notes, *_MORE))
        )
        return "\n\n".join("\n".join(part) for part in (above, table, below) if part)

    def html(self) -> str:
        def line(tag: str, row: list[str]) -> str:
            sides = ["left", *["right"] * (len(row) - 1)]
            style = "padding:2px 10px;white-space:nowrap;text-align:"
            cells = zip(sides, map(_escaped, row), strict=True)
            return "".join(f'<{tag} style="{style}{side}">{cell}</{tag}>' for side, cell in cells)

        body = "".join(f"<tr>{line('td', row)}</tr>" for row in self.cells)
        table = (
            f"<table><thead><tr>{line('th', [*_HEADER])}</tr></thead><tbody>{body}</tbody></table>"
        )
        # These classes keep a notebook from reading two dollar signs in a name as mathematics.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p><strong>{_escaped(self.title)}</strong><br>{_escaped(self.caption)}</p>"
            f"{table if body else ''}<p>{'<br>'.join(map(_escaped, self.notes))}</p>"
            f'<p style="font-size:90%;opacity:0.7">{"<br>".join(_MORE)}</p></div>'
        )


def summarise(result: Tables, job: Job, rows: Ints) -> Summary:
    universe, level = job.universe, job.simulation.confidences[0]
    first, last = universe.calendar[rows[[0, -1]]]
    case = {"date": last, "measure": "mes", "confidence": level}
    recommended, risk = rows_of(result.recommended, **case), rows_of(result.model_risk, **case)
    names = riskiest_first(recommended, risk, "mes")
    own, spreads = ({row["institution"]: row for row in part} for part in (recommended, risk))
    buckets: dict[Any, list[int]] = {}
    for row in rows_of(result.bucket_shares, **case):
        buckets.setdefault(row["institution"], []).append(row["bucket"])
    market = "an index of equal weights"
    if universe.weighted or universe.is_external:
        market = "the external index" if universe.is_external else "their index by market cap"
    days = f"on {last}" if first == last else f"on {len(rows):,} days from {first} to {last}"
    shown = f", the riskiest {_MOST_ROWS} of {len(names)}" if len(names) > _MOST_ROWS else ""
    return Summary(
        f"Systemic risk of {_counted(len(universe.names), 'institution')} under "
        f"{_counted(job.grid.size, 'variant')}, {days}",
        f"MES at {percent(level)} for the day after {last}{shown}. The market is {market}.",
        [
            _cells(n, own.get(n), spreads.get(n), buckets.get(n), job.is_log)
            for n in names[:_MOST_ROWS]
        ],
        list(_notes(result, case, recommended, risk)),
    )


def why_no_model_risk(result: Tables) -> str | None:
    """The reason, if on no day any institution has every variant."""
    if len(result.model_risk):
        return None
    message = "No institution has all variants on these dates, so there is no model risk."
    causes = Counter((row["reason"], row["period"]) for row in rows_of(result.exclusions))
    if not causes:
        return message
    reason, period = max(causes, key=lambda cause: (causes[cause], cause[1]))
    cause = f"The commonest reason in `exclusions` is {reason}, for the period {period}."
    return f"{message} {cause} {_CURES.get(reason, '')}".rstrip()


def _cells(
    name: Any, own: Row | None, risk: Row | None, buckets: list[int] | None, is_log: bool
) -> list[str]:
    def written(*returns: float) -> str:
        return " to ".join(f"{simple_return(value, is_log):.2%}" for value in returns)

    cells = [str(name), *[""] * (len(_HEADER) - 1)]
    if own:
        cells[1] = own["status"] if own["mes"] is None else written(own["mes"])
        cells[2] = "" if own["lower"] is None else written(own["lower"], own["upper"])
    if risk:
        cells[3] = written(risk["minimum"], risk["maximum"])
        cells[4] = f"{risk['spread']:.0%}" if _has_spread(risk) else "signs differ"
    if buckets:
        cells[5] = " to ".join(map(str, sorted({min(buckets), max(buckets)})))
    return cells


def _notes(result: Tables, case: Row, recommended: list[Row], risk: list[Row]) -> Iterator[str]:
    if spreads := {row["institution"]: row["spread"] for row in risk if _has_spread(row)}:
        parts: dict[str, float] = {}
        for row in rows_of(result.attribution, **case):
            part = row["contribution"] if row["institution"] in spreads else 0.0
            parts[row["parameter"]] = parts.get(row["parameter"], 0.0) + part
        driver = f" The choice that matters most is {max(parts, key=parts.__getitem__)}."
        median = statistics.median(spreads.values())
        finding = f"The variants' median spread is {median:.0%} of their mean."
        yield finding + driver if median > 0 else finding
    for row in rows_of(result.agreement, **case):
        if row["reason"]:
            yield f"There are no buckets: {row['reason']}."
        elif row["krippendorff_alpha"] is not None:
            yield (
                f"Two variants agree on a bucket {row['percent_agreement']:.0%} of the time "
                f"(Krippendorff's alpha is {row['krippendorff_alpha']:.2f}). "
                "Bucket 0 is the safest."
            )
    for row in [row for row in recommended if row["marks"]][:_MOST_ROWS]:
        yield f"{row['institution']} rests on doubtful data: {row['marks'].split('; ')[0]}."
    excluded = [(r["reason"], r["institution"]) for r in rows_of(result.exclusions, **case)]
    unfitted = [(r["status"], r["institution"]) for r in recommended if r["mes"] is None]
    for what, pairs in (("Excluded from variants", excluded), ("No recommended figure", unfitted)):
        for reason in dict(pairs):
            names = dict.fromkeys(str(name) for why, name in pairs if why == reason)
            yield f"{what} ({reason}): {some(names)}."


def _has_spread(risk: Row) -> bool:
    return risk["spread"] is not None and not risk["sign_conflict"]


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def _visible(text: str) -> str:
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def _escaped(text: str) -> str:
    return html.escape(_visible(text))
