"""`analyse`, and its result."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal

from srm_core.arguments import choice, flag, instance, require, whole
from srm_core.comparison.ranks import Ranking
from srm_core.estimation.parameters import EstimationOptions
from srm_core.estimation.variants import Grid
from srm_core.market.index import ShareChanges
from srm_core.notebook import scoring
from srm_core.notebook.charts import Charts
from srm_core.notebook.crash import CrashStudies
from srm_core.notebook.frames import Frame, Library
from srm_core.notebook.job import Job
from srm_core.notebook.keywords import options_given
from srm_core.notebook.reading import warn
from srm_core.notebook.running import Runner
from srm_core.notebook.summary import summarise, why_no_model_risk
from srm_core.notebook.universe import read_universe
from srm_core.simulation import SimulationOptions
from srm_core.validation.evidence import EvidenceOptions

_GRID, _ESTIMATION, _SIMULATION = Grid(), EstimationOptions(), SimulationOptions()


class Analysis(CrashStudies):
    """What `analyse` returns: tables named as in a warehouse, charts, and further studies."""

    @cached_property
    def plot(self) -> Charts:
        """Plotly figures: `plot.ranking()`, `.history()`, `.attribution()` and `.buckets()`."""
        return Charts(self, self._job, self._rows)

    def score(
        self,
        forecasts: Frame = None,
        *,
        model: str = "own",
        confidence: float | None = None,
        dates: Any = "all",
        frames: str | None = None,
        **options: Any,
    ) -> Frame:
        """Test every model against outcomes, yours among them, as in the table `model_scores`.

        `forecasts` has the columns `date`, `institution`, `model`, `confidence`, and any of `mes`,
        `var`, `covar` and `market_var`; or it has a column of MES for each institution. The
        arguments `model` and `confidence` stand in for those columns. A row dated d forecasts the
        next trading day's return, so a loss is negative.

        It may also be a `srm_core.models.Model`, as under `[[models]]`: the class, or an instance.
        That is named by `model`, is asked at every confidence of the analysis, and is handed
        `frames` of "pandas" or "polars", by default as the prices are. It runs in this process,
        with no time limit.

        Every variant is simulated for each of `dates`, by default all history. The `options` are
        `significance`, `min_tail_days` and `replicates`, as under `[validation]`.
        """
        job = self._job
        chosen = options_given(EvidenceOptions, {"seed": job.simulation.seed} | options)
        require(0 < chosen.significance < 0.5, "significance", chosen.significance, "such as 0.05")
        whole(chosen.replicates, "replicates", 100)
        whole(chosen.min_tail_days, "min_tail_days", 10)
        instance(model, "model", str)
        frames = frames or str(job.library.backend)
        require(frames in ("pandas", "polars"), "frames", frames, '"pandas" or "polars"')
        own = scoring.OwnModel(forecasts, model, confidence, frames)
        return scoring.score(job, self._rows_for(dates), own, chosen)

    def __repr__(self) -> str:
        return summarise(self, self._job, self._rows).text()

    def _repr_html_(self) -> str:
        return summarise(self, self._job, self._rows).html()


def analyse(
    prices: Frame,
    market_caps: Frame = None,
    *,
    shares: Frame | Mapping[Any, float] = None,
    index: Frame = None,
    delisted: Mapping[Any, Any] | None = None,
    dates: Any = None,
    grid: Grid = _GRID,
    estimation: EstimationOptions = _ESTIMATION,
    simulation: SimulationOptions = _SIMULATION,
    buckets: int = 6,
    rank: Ranking | str = Ranking.LOSS,
    share_changes: ShareChanges | str = ShareChanges.PAPER,
    max_gap: int = 60,
    weekends: Literal["keep", "drop"] | None = None,
    thin_days: Literal["keep", "fold"] = "keep",
    threads: int | None = None,
    progress: bool = True,
) -> Analysis:
    """MES and ΔCoVaR under every variant, their model risk, and the recommended figures.

    Frames are pandas or Polars, wide or long, and are aligned by date and label. Results are of
    the library of `prices`. They equal those of a project with the same data and no `srm.toml`.

    - `prices`: daily closes. A blank is a day without a quote, and 0 is an exit.
    - `market_caps`, `shares`: weight the index, each value holding until the next. `shares` may be
      one number per institution. With neither, the weights are equal.
    - `index`: the levels of an external index, which is then the market.
    - `delisted`: the day on which an institution left the market, by its label.
    - `dates`: a trading day, a list of them, `slice(first, last)` with both ends included,
      `"month_ends"` or `"all"`. By default the last day. Each rests on all prices up to it. A day
      on which the market was closed means the last trading day before it.
    - `grid`, `estimation`, `simulation`: the variants and the method's settings.
    - `buckets`, `rank`: the keys `count` and `rank` of `[buckets]`.
    - `share_changes`, `max_gap`: as under `[index]`. `srm init` writes `"neutral"` for the first.
    - `weekends`: by default they are left out where they were only filled in.
    - `thin_days`: as under `[input]`. With `"fold"`, a day with few quotes is no trading day.
    - `threads`: by default one per core. They change no result.
    - `progress`: show a bar on standard error once the work has taken two seconds.
    """
    instance(grid, "grid", Grid)
    instance(estimation, "estimation", EstimationOptions)
    instance(simulation, "simulation", SimulationOptions)
    require(weekends in ("keep", "drop", None), "weekends", weekends, "'keep', 'drop' or None")
    require(thin_days in ("keep", "fold"), "thin_days", thin_days, "'keep' or 'fold'")
    universe = read_universe(
        prices,
        market_caps=market_caps,
        shares=shares,
        index=index,
        delisted=delisted,
        share_changes=choice(ShareChanges, share_changes, "share_changes"),
        max_gap=max_gap,
        weekends=weekends,
        thin_days=thin_days,
    )
    job = Job(
        universe=universe,
        grid=grid,
        estimation=estimation,
        simulation=simulation,
        buckets=whole(buckets, "buckets", 2),
        rank=choice(Ranking, rank, "rank"),
        runner=Runner(
            None if threads is None else whole(threads, "threads", 1), flag(progress, "progress")
        ),
        library=Library.of(prices, universe.labels),
    )
    result = Analysis(job, universe.rows(dates))
    if cause := why_no_model_risk(result):
        warn(cause)
    return result
