"""Detectors of suspicious input data. They flag, and never alter."""

from math import log

import polars as pl

from srm_core.market.cleaning import PLAUSIBLE_LEVERAGE
from warehouse.currency import HUNDREDTHS
from warehouse.judging.splits import split_breaks
from warehouse.ordering import in_order_of
from warehouse.tables.quality import DATA_QUALITY

Frames = dict[str, pl.DataFrame]
INPUTS_CHECKED = (
    "prices",
    "shares",
    "market_caps",
    "liabilities",
    "rwa",
    "institutions",
    "reported_splits",
)

# Sizes of moves are log ratios, so that a rise and the fall that undoes it are equally large.
JUMP = log(1.25)
UNITS, UNIT_TOLERANCE = (100, 1000), 0.15
SPLITS, SPLIT_TOLERANCE = (2, 3, 4, 5, 10, 20), 0.015
SMALLEST_SPLIT, OFFSET_TOLERANCE = log(1.4), 0.1
# A share count can be announced a little before a split, or with the next quarterly report.
COUNT_DAYS_AFTER_SPLIT = (-10, 100)
FROZEN_QUOTES = 20
GAP_WEEKDAYS = 10
PLAUSIBLE_RWA = {"liabilities": (0.02, 10), "market cap": (0.1, 1000)}

_KEY = ["institution", "date"]
_DATE, _PRICE, _MOVE = pl.col("date"), pl.col("price"), pl.col("move")


def find_flags(frames: Frames) -> pl.DataFrame:
    """The rows of `data_quality` for the frames of `Inputs`."""
    split_moves = split_breaks(frames["prices"], frames["reported_splits"])
    frames = _coded(frames)
    quotes = _quotes(frames)
    moves = quotes.filter(_MOVE.abs() >= JUMP)
    counts = quotes.filter(pl.col("count_move").abs() >= JUMP)
    splits = _splits_with_counts(moves, counts)
    explained = splits.select("institution", date="count_date")
    # One move gets one flag: the first of these that fits it.
    jumps = pl.concat(
        [
            _flag(
                split_moves,
                "unadjusted_split",
                "{}, which fits the split of {} on {}",
                _step(),
                _figure("ratio"),
                "split_date",
            ),
            _flag(
                splits,
                "unadjusted_split",
                "{} as the share count goes from {} to {}",
                _step(),
                _figure("count_before"),
                _figure("count"),
            ),
            _flag(moves.filter(_near(UNITS, UNIT_TOLERANCE)), "unit_break", "{}", _step()),
            _reversals(moves),
            _round_splits(moves),
        ]
    ).unique(_KEY, keep="first", maintain_order=True)
    caps = _caps(quotes, frames)
    leverage = _leverage(caps, frames)
    found = [
        jumps,
        _frozen(quotes),
        _gaps(frames),
        _cap_jumps(counts.join(explained, on=_KEY, how="anti")),
        _unmatched(frames),
        leverage,
        _rwa_unit(caps, frames, leverage["institution"]),
    ]
    return pl.concat(found).sort("institution", "date", "flag")


def summarise(flags: pl.DataFrame, flag: str) -> str | None:
    """The rows of `data_quality` with this flag in a sentence or two; None if there are none."""
    rows = flags.filter(flag=flag).sort("date", "institution")
    if rows.is_empty():
        return None
    last = rows.row(-1, named=True)
    when = f" on {last['date']}" if last["date"] else ""
    example = f"{last['institution']}{when}: {last['detail']}."
    if rows.height == 1:
        return example
    count = rows["institution"].n_unique()
    return (
        f"{rows.height:,} cases in {count} institution{'s' * (count > 1)}, listed in the table "
        f"`data_quality`. {'The latest' if when else 'One'} is {example}"
    )


def _coded(frames: Frames) -> Frames:
    """The inputs with institutions as codes, and each institution's prices together."""
    given = {name: frames[name] for name in INPUTS_CHECKED}
    names = pl.concat([rows["institution"].unique() for rows in given.values()]).unique().sort()
    coded = {name: rows.cast({"institution": pl.Enum(names)}) for name, rows in given.items()}
    prices = coded["prices"]
    return coded | {"prices": in_order_of(prices, prices["institution"].to_physical())}


def _shifted(values: pl.Expr, rows: int = 1) -> pl.Expr:
    """Like `shift` over each institution, and much quicker, where its rows lie together."""
    institution = pl.col("institution").to_physical()
    return pl.when(institution == institution.shift(rows)).then(values.shift(rows))


def _quotes(frames: Frames) -> pl.DataFrame:
    """Each positive quote with its share count and cap, and the moves since the quote before."""
    quotes = frames["prices"].filter(_PRICE > 0, pl.col("close") > 0)
    quotes = quotes.join_asof(frames["shares"], on="date", by="institution", check_sortedness=False)
    caps = frames["market_caps"].filter(pl.col("market_cap") > 0)
    quotes = quotes.join(caps, on=_KEY, how="left", maintain_order="left")
    count = pl.coalesce(pl.col("market_cap") / pl.col("close"), "shares")
    quotes = quotes.with_columns(count=pl.when(count > 0).then(count))
    quotes = quotes.with_columns(cap=pl.col("count") * pl.col("close"))
    # The last known count may be of the institution before, which is none.
    institution = pl.col("institution").to_physical()
    is_own = pl.when(pl.col("count") > 0).then(institution).forward_fill().shift() == institution
    quotes = quotes.with_columns(
        pl.when(is_own).then(pl.col("count", "cap").forward_fill().shift()).name.suffix("_before"),
        price_before=_shifted(_PRICE),
        after=_shifted(_PRICE, -1),
    )
    return quotes.with_columns(
        move=(_PRICE / pl.col("price_before")).log(),
        count_move=(pl.col("count") / pl.col("count_before")).log(),
    ).with_columns(move_before=_shifted(_MOVE))


def _splits_with_counts(moves: pl.DataFrame, counts: pl.DataFrame) -> pl.DataFrame:
    changes = counts.select("institution", "count", "count_before", "count_move", count_date="date")
    lag = (pl.col("count_date") - _DATE).dt.total_days()
    # A crash and a share issue can offset each other by chance, but seldom in a whole ratio.
    ratio = pl.col("count_move").abs().exp()
    is_whole = (ratio / ratio.round() - 1).abs() < 2 * SPLIT_TOLERANCE
    return (
        moves.filter(_MOVE.abs() >= SMALLEST_SPLIT)
        .select(*_KEY, "price", "price_before", "move")
        .join(changes, on="institution")
        .filter(
            (lag == 0) | (is_whole & lag.is_between(*COUNT_DAYS_AFTER_SPLIT)),
            (_MOVE + pl.col("count_move")).abs() < OFFSET_TOLERANCE,
        )
        .sort(*_KEY, lag.abs(), "count_date")
    )


def _reversals(moves: pl.DataFrame) -> pl.DataFrame:
    undone = _undoes(_MOVE, (pl.col("after") / _PRICE).log())
    return _flag(
        moves.filter(undone), "jump_reversal", "{} and back to {}", _step(), _figure("after")
    )


def _round_splits(moves: pl.DataFrame) -> pl.DataFrame:
    way_back = _undoes(pl.col("move_before"), _MOVE).fill_null(False)
    found = moves.filter(_near(SPLITS, SPLIT_TOLERANCE), ~way_back)
    ratio = _MOVE.abs().exp().round().cast(pl.Int64)
    return _flag(found, "unadjusted_split", "{}, a factor of {}", _step(), ratio)


def _frozen(quotes: pl.DataFrame) -> pl.DataFrame:
    starts = quotes["price"].ne_missing(quotes["price_before"]).arg_true()
    lengths = starts.shift(-1, fill_value=len(quotes)) - starts
    starts, lengths = (part.filter(lengths >= FROZEN_QUOTES) for part in (starts, lengths))
    runs = quotes[starts].with_columns(quotes=lengths, last=quotes["date"][starts + lengths - 1])
    text = "the price is {} on {} quotes in a row, until {}"
    return _flag(runs, "frozen_price", text, _figure("price"), "quotes", "last")


def _gaps(frames: Frames) -> pl.DataFrame:
    """Counted in weekdays, so that a month which every institution lacks is found too."""
    delistings = frames["institutions"].select("institution", "delisted")
    following, first_missing = pl.col("following"), _DATE + pl.duration(days=1)
    until = pl.coalesce(following, pl.min_horizontal("delisted", "end"))
    gaps = (
        frames["prices"]
        .with_columns(following=_shifted(_DATE, -1), end=_DATE.max() + pl.duration(days=1))
        .filter(((following - _DATE).dt.total_days() > GAP_WEEKDAYS).fill_null(True))
        .join(delistings, on="institution", how="left")
        .with_columns(weekdays=pl.business_day_count(first_missing, until))
        .filter(_PRICE > 0, pl.col("weekdays") >= GAP_WEEKDAYS)
    )
    end = pl.format("until {}", following).fill_null("nor later, and no delisting date fits")
    text = "no quote for {} weekdays after this day, {}"
    return _flag(gaps, "long_gap", text, "weekdays", end)


def _cap_jumps(counts: pl.DataFrame) -> pl.DataFrame:
    factor = pl.col("cap") / pl.col("cap_before")
    return _flag(
        counts.filter(factor.log() * pl.col("count_move").sign() >= JUMP),
        "cap_jump",
        "the share count goes from {} to {}, and the market cap changes by a factor of {}",
        _figure("count_before"),
        _figure("count"),
        factor.round_sig_figs(3),
    )


def _unmatched(frames: Frames) -> pl.DataFrame:
    def names(*inputs: str) -> set[str]:
        return {name for input_ in inputs for name in frames[input_]["institution"].unique()}

    members = {
        "prices": names("prices"),
        "shares or market_caps": names("shares", "market_caps"),
        "liabilities": names("liabilities"),
        "rwa": names("rwa"),
        "institutions": names("institutions"),
    }
    given = {label: found for label, found in members.items() if found}
    rows = []
    for name in set().union(*given.values()):
        if lacking := [label for label, found in given.items() if name not in found]:
            having = ", ".join(label for label in given if label not in lacking)
            rows.append((name, f"in {having}; not in {', '.join(lacking)}"))
    found = pl.DataFrame(rows, {"institution": pl.String, "detail": pl.String}, orient="row")
    return _flag(found.with_columns(date=None), "unmatched_institution", "{}", "detail")


def _caps(quotes: pl.DataFrame, frames: Frames) -> pl.DataFrame:
    """In pounds where prices are in pence, as balance sheets are."""
    in_pence = frames["institutions"].filter(pl.col("currency").is_in(list(HUNDREDTHS)))
    unit = (
        pl.when(pl.col("institution").is_in(in_pence["institution"].implode()))
        .then(100)
        .otherwise(1)
    )
    return quotes.select(*_KEY, cap=pl.coalesce("market_cap", pl.col("cap") / unit)).drop_nulls()


def _leverage(caps: pl.DataFrame, frames: Frames) -> pl.DataFrame:
    typical = (
        frames["liabilities"]
        .filter(pl.col("liabilities") > 0)
        .join_asof(caps, on="date", by="institution", check_sortedness=False)
        .group_by("institution")
        .agg(leverage=(pl.col("liabilities") / pl.col("cap")).median())
        .filter(~pl.col("leverage").is_between(*PLAUSIBLE_LEVERAGE))
        .with_columns(date=None)
    )
    text = "liabilities are typically {} times the market cap"
    return _flag(typical, "implausible_leverage", text, pl.col("leverage").round_sig_figs(3))


def _rwa_unit(caps: pl.DataFrame, frames: Frames, doubted: pl.Series) -> pl.DataFrame:
    """Each report is judged, as a unit can change midway: by liabilities, or else by the cap.

    The liabilities of the `doubted` institutions are no yardstick, as their own unit is flagged.
    """
    reports = frames["rwa"].filter(pl.col("rwa") > 0)
    trusted = ~pl.col("institution").cast(pl.String).is_in(doubted.implode())
    for sizes in (frames["liabilities"].filter(pl.col("liabilities") > 0, trusted), caps):
        reports = reports.join_asof(
            sizes, on="date", by="institution", strategy="nearest", check_sortedness=False
        )
    ratio, has_debts = pl.col("ratio"), pl.col("liabilities").is_not_null()
    low, high = (
        pl.when(has_debts).then(one).otherwise(other)
        for one, other in zip(*PLAUSIBLE_RWA.values(), strict=True)
    )
    odd = (
        reports.with_columns(
            ratio=pl.col("rwa") / pl.coalesce("liabilities", "cap"),
            size=pl.when(has_debts).then(pl.lit("liabilities")).otherwise(pl.lit("market cap")),
        )
        .filter(~ratio.is_between(low, high))
        .group_by("institution")
        .agg(pl.col("date", "ratio", "size").first(), reports=pl.len())
    )
    text = "risk-weighted assets are {} times the {}; reports out of line from this one on: {}"
    return _flag(odd, "implausible_rwa", text, ratio.round_sig_figs(3), "size", "reports")


def _undoes(first: pl.Expr, second: pl.Expr) -> pl.Expr:
    return (first + second).abs() < first.abs() / 5


def _near(factors: tuple[int, ...], tolerance: float) -> pl.Expr:
    return pl.any_horizontal((_MOVE.abs() - log(factor)).abs() < tolerance for factor in factors)


def _step() -> pl.Expr:
    return pl.format("the price goes from {} to {}", _figure("price_before"), _figure("price"))


def _figure(column: str) -> pl.Expr:
    return pl.col(column).round_sig_figs(6).cast(pl.String).str.strip_suffix(".0")


def _flag(rows: pl.DataFrame, flag: str, text: str, *figures: pl.Expr | str) -> pl.DataFrame:
    detail = pl.format(text, *figures)
    flagged = rows.with_columns(flag=pl.lit(flag), detail=detail).select(DATA_QUALITY.names)
    return flagged.cast({"date": pl.Date, "institution": pl.String})
