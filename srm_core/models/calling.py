"""Asking a model for one day's forecasts, with nothing but the past in its reach."""

import linecache
import random
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum, auto
from importlib import import_module
from types import FrameType
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from srm_core.market.returns import ReturnKind
from srm_core.market.universe import Universe
from srm_core.models.answers import ImplausibleAnswer, InvalidAnswer, read_answer
from srm_core.models.protocol import MEASURES, Forecasts, Model, Past
from srm_core.numerics.arrays import Bools, Dates, Floats, Ints
from srm_core.numerics.seeds import stream_key

_SHORT_HISTORY = 60
"""With fewer returns, an implausible answer is left out but is not counted as a failure."""


class CallStatus(StrEnum):
    """How a model's day ended."""

    OK = auto()
    NO_FIGURE = auto()
    """It chose to give none, which is no failure."""
    RAISED = auto()
    INVALID = auto()
    TIMED_OUT = auto()
    CRASHED = auto()
    NOT_CALLED = auto()


class CodeLine(NamedTuple):
    file: str
    number: int

    def quoted(self, place: str | None = None) -> str:
        """Such as `models/mine.py, line 7: return 1 / 0`. `place` stands in for the whole path."""
        linecache.checkcache(self.file)
        text = linecache.getline(self.file, self.number).strip()
        return f"{place or self.file}, line {self.number}: {text}"


class DayResult(NamedTuple):
    """What came of asking a model for one day."""

    status: CallStatus
    figures: Floats | None = None
    """(measures, confidences, institutions), with the measures in the order of `MEASURES`."""
    reason: str | None = None
    stack: Sequence[CodeLine] = ()
    """The calls that led to a failure, innermost first."""
    version: str | None = None

    @property
    def has_failed(self) -> bool:
        return self.status not in (CallStatus.OK, CallStatus.NO_FIGURE)


@dataclass(frozen=True)
class MarketHistory:
    """Returns on every trading day, from which each day's `Past` is cut."""

    dates: Dates
    names: Sequence[str]
    returns: Floats
    """(days, institutions)."""
    market: Floats
    """(days,)."""
    quoted: Bools
    """(days, institutions): whether an institution has had a price by that day."""

    @classmethod
    def of(cls, universe: Universe, kind: ReturnKind) -> "MarketHistory":
        return cls(universe.calendar, universe.names, *universe.returns(kind), universe.quoted_yet)

    def until(self, row: int) -> "MarketHistory":
        """What is known at the close of a row. The first day has no return, and is left out."""
        days, known = slice(1, row + 1), self.quoted[row]
        return MarketHistory(
            self.dates[days],
            [name for name, is_known in zip(self.names, known, strict=True) if is_known],
            self.returns[days, known],
            self.market[days],
            self.quoted[days, known],
        )

    def as_past(self, frames: str) -> Past:
        """A copy in frames of "pandas" or "polars", which shares no memory with this."""
        library = import_module(frames)  # Only a caller who has the library asks for it.
        returns, market = np.array(self.returns, order="F"), self.market.copy()
        if frames == "pandas":
            index = library.DatetimeIndex(self.dates.astype("M8[us]"), name="date")
            returns = library.DataFrame(returns, index, list(self.names), copy=False)
            return Past(
                self.dates[-1].item(), returns, library.Series(market, index, name="market")
            )
        columns = {"date": self.dates.copy(), **dict(zip(self.names, returns.T, strict=True))}
        return Past(
            self.dates[-1].item(),
            library.DataFrame(columns, nan_to_null=True),
            library.Series("market", market, nan_to_null=True),
        )


class Question(NamedTuple):
    """All that a model is told on one day."""

    known: MarketHistory
    confidences: Sequence[float]
    frames: str
    seed: int


def ask(create: Callable[[], Model], question: Question) -> DayResult:
    """Call a new model from `create` at each confidence. If one call fails, the day has no figure.

    LRMES has no confidence level, so that of the lowest level's call stands for all.
    """
    known, answers, called = question.known, [], list[FrameType]()
    try:
        for confidence in question.confidences:
            past = known.as_past(question.frames)
            with _seeded(stream_key(question.seed, "model", str(past.date), str(confidence))):
                forecast = create().forecast
                with _noting_first_call(called):
                    answer = forecast(past, confidence)
            answers.append(_read(answer, known.names))
    except InvalidAnswer as error:
        is_early = isinstance(error, ImplausibleAnswer) and len(known.dates) < _SHORT_HISTORY
        status = CallStatus.NO_FIGURE if is_early else CallStatus.INVALID
        returned_at = [CodeLine(frame.f_code.co_filename, frame.f_lineno) for frame in called[-1:]]
        return DayResult(status, None, f"{error}.", returned_at)
    except (Exception, SystemExit) as error:
        return result_of_error(error)
    figures = np.stack(answers, axis=1)
    lrmes = figures[MEASURES.index("lrmes")]
    lrmes[:] = lrmes[np.argmin(question.confidences)]
    if np.isnan(figures).all():
        return DayResult(CallStatus.NO_FIGURE, None, "It returned no figure.")
    return DayResult(CallStatus.OK, figures)


def result_of_error(error: BaseException) -> DayResult:
    calls = traceback.walk_tb(error.__traceback__)
    stack = [CodeLine(frame.f_code.co_filename, number) for frame, number in calls]
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        stack.append(CodeLine(error.filename, error.lineno))
    text = traceback.format_exception_only(error)[-1 if isinstance(error, SyntaxError) else 0]
    text = " ".join(text.encode(errors="replace").decode().split())[:400]
    return DayResult(CallStatus.RAISED, None, f"It raised {text.rstrip('.')}.", stack[::-1])


def gather(
    name: str, results: Sequence[DayResult], universe: Universe, rows: Ints, confidences: int
) -> Forecasts:
    """The results of these rows as panels, which hold the figures of listed institutions alone."""
    quoted, listed = universe.quoted_yet[rows], universe.listed[rows]
    panels = np.full((len(MEASURES), confidences, *listed.shape), np.nan)
    for day, result in enumerate(results):
        if result.figures is not None:
            panels[:, :, day, quoted[day]] = result.figures
    panels[..., ~listed] = np.nan
    given = {
        m: panel for m, panel in zip(MEASURES, panels, strict=True) if np.isfinite(panel).any()
    }
    lrmes = given.pop("lrmes", None)
    return Forecasts(name, given, lrmes=None if lrmes is None else lrmes[0])


def _read(answer: object, names: Sequence[str]) -> Floats:
    try:
        return read_answer(answer, names)
    except nw.exceptions.NarwhalsError as error:  # As for two columns of one name.
        raise InvalidAnswer(f"Its result cannot be read: {' '.join(str(error).split())}") from None


@contextmanager
def _seeded(key: int) -> Iterator[None]:
    """Seed the global generators of Python and NumPy, and give them their state back afterwards."""
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(key)
    np.random.seed(key % 2**32)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002


@contextmanager
def _noting_first_call(called: list[FrameType]) -> Iterator[None]:
    """Add the next call's frame to `called`. It knows on which line the function returned."""
    profiler = sys.getprofile()

    def note(frame: FrameType, event: str, _argument: Any) -> None:
        if event == "call":
            called.append(frame)
            sys.setprofile(None)

    if profiler is None:
        sys.setprofile(note)
    try:
        yield
    finally:
        if profiler is None:
            sys.setprofile(None)
