"""Every study of banks, through the functions that a project's assets call."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from srm_core.arguments import flag, require, whole
from srm_core.capital import buffers, srisk, system
from srm_core.capital.options import CapitalOptions
from srm_core.challengers import distance
from srm_core.comparison.score import ScoreWeights
from srm_core.dynamic.results import DynamicOptions, multi_period_results, one_day_results
from srm_core.dynamic.shortfalls import Lrmes
from srm_core.entropy.results import EntropyOptions, bound_results
from srm_core.estimation.parameters import ParameterPanel
from srm_core.exact.results import exact_estimates, scale_and_shape
from srm_core.intervals.results import IntervalOptions, interval_results
from srm_core.labelled import Labelled, Results, gathered, read_results
from srm_core.main_job import Chunk, Rivals
from srm_core.market.universe import Universe
from srm_core.networks import results as networks
from srm_core.networks.windows import NetworkOptions, network_days
from srm_core.notebook.frames import Frame, StudyTables
from srm_core.notebook.further_inputs import published, state_variables
from srm_core.notebook.given_frame import text_of
from srm_core.notebook.job import Variants
from srm_core.notebook.keywords import changed, comparisons, dynamic_options, options_given
from srm_core.notebook.running import by_month
from srm_core.notebook.tables import Tables
from srm_core.numerics.arrays import Ints
from srm_core.options import altered
from srm_core.quantile_covar.daily import QuantileCovarOptions, Regressions
from srm_core.risk_ratios import history
from srm_core.risk_ratios import results as ratios
from srm_core.risk_ratios.options import RiskRatioOptions
from srm_core.sensitivity.results import Scenarios, ranking_results
from srm_core.sensitivity.scenarios import ComparedVariant, PriceChanges, Quotes, Side
from srm_core.volatility.schedule import Refit


class Studies(Tables):
    """In each, `dates` is as in `analyse`, and by default the analysis's own."""

    def srisk(
        self, liabilities: Frame, *, dates: Any = None, simulate: bool = True, **options: Any
    ) -> Frame:
        """LRMES and SRISK by three methods, as in the table `srisk`.

        `liabilities` is wide or long, dated at each reporting period's end, and in the currency
        of the market caps. `dates` is as in `analyse`, and by default the analysis's own.
        Without `simulate`, the slow method `simulated` is left out, and so are the buckets.

        The `options` are keys of `[dynamic]`: `capital_ratio`, `crash_horizon`, `crash_threshold`,
        `publication_lag`, `max_liabilities_age`, `paths`, `precision` and `max_gain`; and `fit` and
        `tail`, which take `dynamic.FitOptions` and `dynamic.TailOptions`.
        """
        require(liabilities is not None, "liabilities", liabilities, "a pandas or Polars DataFrame")
        chosen = dynamic_options(options)
        crash = {"horizons": [chosen.crash_horizon], "thresholds": [chosen.crash_threshold]}
        return self._frame(
            self._dynamic(liabilities, dates, simulate, altered(chosen, **crash))["srisk"]
        )

    def quantile_covar(self, states: Frame = None, *, dates: Any = None, **options: Any) -> Frame:
        """VaR, CoVaR and ΔCoVaR by quantile regression, as in the table `quantile_covar`.

        `states` has a column for each state variable, or the columns `variable` and `value`.
        `dates` is as in `analyse`, and by default the analysis's own. The `options` are keys of
        `[quantile_covar]`: `confidence`, `horizon`, `window`, `min_observations`, `frozen_days` and
        `refit`. With `refit="full_sample"` the figures look ahead, as a column says.
        """
        universe, chosen = self._job.universe, options_given(QuantileCovarOptions, options)
        regressions = Regressions(universe, *state_variables(universe, states), chosen)
        found = self._job.monthly(
            "Quantile CoVaR",
            self._rows_for(dates),
            lambda _, rows: regressions.results(rows),
            looks_ahead=chosen.refit == Refit.FULL_SAMPLE,
        )
        return self._frame(found["quantile_covar"])

    def dynamic(
        self, liabilities: Frame = None, *, dates: Any = None, simulate: bool = True, **options: Any
    ) -> StudyTables:
        """GARCH and DCC forecasts of MES, LRMES and, with `liabilities`, SRISK.

        The arguments are those of `srisk`, and `historical_window`, `horizons` and `thresholds`.
        """
        return self._tables(self._dynamic(liabilities, dates, simulate, dynamic_options(options)))

    def exact(self, *, dates: Any = None) -> StudyTables:
        """The variants without simulation noise: `exact_estimates`, `exact_buckets` and so on."""
        job = self._job

        def compute(chunk: Chunk, panel: ParameterPanel, _: Ints) -> Results:
            estimates = exact_estimates(chunk, panel, job.simulation)
            rivals = Rivals.of(estimates, job.grid, "exact_")
            split = scale_and_shape(rivals, chunk, panel, job.simulation)
            compared = rivals.compared(job.buckets, job.rank)
            return {"exact_estimates": estimates, **compared, "exact_scale_shape": split}

        return self._tables(*job.with_parameters("Exact", self._rows_for(dates), compute))

    def intervals(self, *, dates: Any = None, **options: Any) -> StudyTables:
        """Bootstrap intervals for estimates and ranks. `options` are keys of `[intervals]`."""
        job, chosen = self._job, changed(IntervalOptions(), options)

        def compute(universe: Universe, rows: Ints) -> Results:
            return interval_results(
                universe, rows, chosen, job.estimation, job.simulation, job.rank
            )

        return self._tables(job.monthly("Intervals", self._rows_for(dates), compute))

    def entropy(self, *, dates: Any = None, **options: Any) -> StudyTables:
        """Bounds on MES over every model near a variant. `options` are keys of `[entropy]`."""
        job, chosen = self._job, changed(EntropyOptions(), options)

        def compute(chunk: Chunk, panel: ParameterPanel, _: Ints) -> Results:
            return bound_results(chunk, panel, job.simulation, chosen)

        return self._tables(*job.with_parameters("Entropy", self._rows_for(dates), compute))

    def networks(self, *, dates: Any = None, **options: Any) -> StudyTables:
        """Spillovers, Granger networks and absorption. `options` are keys of `[networks]`."""
        job, chosen = self._job, changed(NetworkOptions(), options)
        method = job.simulation.returns, job.estimation.min_coverage, job.simulation.seed

        def compute(universe: Universe, rows: Ints) -> Results:
            days = network_days(universe, rows, chosen, *method)
            found = networks.spillover_results(days) | networks.granger_results(days)
            found |= networks.absorption_results(days)
            read, axes = partial(read_results, found), universe.axes(rows)
            return found | networks.comparison_results(read, axes, chosen, job.buckets)

        return self._tables(job.monthly("Networks", self._rows_for(dates), compute))

    def risk_ratios(
        self, states: Frame = None, *, dates: Any = None, **options: Any
    ) -> StudyTables:
        """Six models' forecasts and their risk ratios. `options` are keys of `[risk_ratios]`.

        With `dates="all"` the backtests come too. For those, `states` may have a volatility index.
        """
        job, rows, chosen = self._job, self._rows_for(dates), changed(RiskRatioOptions(), options)
        universe, simulation = job.universe, job.simulation
        require(ratios.INDEX not in universe.names, "a label of prices", ratios.INDEX, "another")
        names, known = state_variables(universe, states, history.MAX_STATE_AGE)
        portfolio = ratios.ValuePortfolio.of(universe, chosen.portfolio_size)

        def compute(past: Universe, rows: Ints) -> Results:
            found = ratios.forecast_results(past, rows, chosen)
            if universe.weighted:
                found |= portfolio.results(rows, chosen)
            if chosen.portfolio_trials:
                found |= ratios.portfolio_results(past, rows, chosen, simulation.seed)
            return found

        found = job.monthly("Risk ratios", rows, compute)
        if len(rows) < len(universe.calendar):
            return self._tables(found)
        read = partial(read_results, found | self._variants_for(rows).results)
        method = job.grid, simulation.confidences, simulation.returns
        return self._tables(
            found,
            history.var_backtest_results(read, universe, chosen),
            history.mes_backtest_results(read, universe, *method, chosen.tail_window),
            history.causality_results(
                read, universe, dict(zip(names, known.T, strict=True)), chosen
            ),
        )

    def capital(
        self,
        liabilities: Frame = None,
        rwa: Frame = None,
        *,
        dates: Any = None,
        countries: Mapping[Any, str] | None = None,
        dynamic: Mapping[str, Any] | None = None,
        score: Mapping[str, float] | None = None,
        **options: Any,
    ) -> StudyTables:
        """What the choice of model means in money: buffers, SRISK by model, and system stress.

        `liabilities` and `rwa`, the risk-weighted assets, are dated as for `srisk`. `countries`
        gives totals by country. `options` are keys of `[capital]`. `dynamic` has options of
        `srisk`, and `score` the keys of `[sensitivity.score]`.
        """
        job, rows, chosen = self._job, self._rows_for(dates), changed(CapitalOptions(), options)
        universe, shared = job.universe, dynamic_options({**(dynamic or {})})
        weights = changed(ScoreWeights(), {**(score or {})})
        level = chosen.level(job.simulation.confidences)
        models = chosen.models(shared.crash_threshold)
        require(len(chosen.rates) == job.buckets, "rates", chosen.rates, "one for each bucket")
        require(
            options.get("confidence", level) == level,
            "confidence",
            chosen.confidence,
            "a level of the analysis",
        )
        require(
            len(models.methods) > 0, "methods", chosen.methods, "fit for a crash other than 40%"
        )
        debts, _ = published(universe, rows, liabilities, "liabilities", shared)
        assets = published(universe, rows, rwa, "rwa", shared)

        lrmes = partial(
            srisk.lrmes_results,
            models=models,
            options=chosen.crash(shared),
            seed=job.simulation.seed,
        )
        found, axes = job.monthly("LRMES", rows, lrmes), universe.axes(rows)
        rivals = Rivals.joined(self._variants_for(rows).rivals)
        advised = Labelled(
            [{"confidence": job.simulation.confidences}, *axes], job.recommendation(rows).figures
        )
        earlier = found | rivals.buckets(job.buckets, job.rank) | {"reactive_forecasts": advised}
        read = partial(read_results, earlier)
        found |= buffers.buffer_results(read, axes, assets, None, chosen, job.grid, level, job.rank)
        if rwa is not None:
            found |= buffers.system_buffer_results(
                partial(read_results, found), universe, rows, None, job.grid
            )
        if liabilities is not None:
            homes = {text_of(label): country for label, country in (countries or {}).items()}
            sheets = srisk.BalanceSheets(debts, homes, None)
            found |= srisk.srisk_results(read, universe, rows, sheets, chosen, shared, job.buckets)
        sizes = universe.weight[rows], universe.market_cap[rows], debts
        scores = system.score_results(rivals, *sizes, weights, job.buckets, job.rank)
        return self._tables(found, system.stress_results(rivals, universe.weight[rows]), scores)

    def sensitivity(
        self,
        scenarios: Mapping[str, Mapping[str, Mapping[str, Any]]] | None = None,
        *,
        dates: Any = None,
        model: Mapping[str, Any] | None = None,
        score: Mapping[str, float] | None = None,
    ) -> StudyTables:
        """Each scenario's estimates beside its baseline's, and `rankings`.

        `scenarios` takes the place of the built-in ones: `{"gaps": {"prices": {"remove": 0.2}}}`.
        `model` and `score` have the keys of `[sensitivity.model]` and `[sensitivity.score]`.
        """
        job, rows, universe = self._job, self._rows_for(dates), self._job.universe
        variant = changed(ComparedVariant(), {**(model or {})})
        rules = changed(ScoreWeights(), {**(score or {})}), job.buckets, job.rank
        own = Side(PriceChanges(), universe.choices, job.estimation, job.simulation, variant)
        quotes = Quotes(universe.calendar, universe.names, universe.quotes)
        chosen = Scenarios(comparisons(own, scenarios), quotes, universe.external)
        chunks = by_month(rows, universe.calendar)
        found = job.runner.run("Scenarios", chunks, lambda part: chosen.on(part).results)
        read = partial(read_results, Rivals.joined(self._variants_for(rows).rivals).spreads())
        ranks = ranking_results(read, universe, rows, job.simulation.confidences, *rules)
        return self._tables(*found, ranks)

    def distance_to_default(
        self,
        liabilities: Frame,
        *,
        dates: Any = None,
        window: int = distance.WINDOW,
        **options: Any,
    ) -> Frame:
        """Merton's measure, as in the table `distance_to_default`.

        `window` is the trading days behind the equity's volatility. `liabilities` and the `options`
        `publication_lag` and `max_liabilities_age` are as for `srisk`.
        """
        job, rows = self._job, self._rows_for(dates)
        known = published(job.universe, rows, liabilities, "liabilities", dynamic_options(options))
        method = whole(window, "window", 20), job.estimation.min_coverage
        found = distance.distance_results(job.universe, rows, known, *method)
        return self._frame(found["distance_to_default"])

    def _dynamic(
        self, liabilities: Frame, dates: Any, simulate: bool, options: DynamicOptions
    ) -> Results:
        job, rows, simulate = self._job, self._rows_for(dates), flag(simulate, "simulate")
        known = published(job.universe, rows, liabilities, "liabilities", options)

        def compute(universe: Universe, rows: Ints) -> Results:
            found = one_day_results(universe, rows, options)
            if simulate:
                found |= multi_period_results(universe, rows, options, job.simulation.seed)
            return found

        found = job.monthly("Dynamic", rows, compute, options.looks_ahead)
        lrmes = Lrmes.read(partial(read_results, found), job.universe.axes(rows), options)
        found |= lrmes.lrmes_results(job.buckets)
        if liabilities is not None:
            cap = job.universe.market_cap[rows]
            found |= lrmes.srisk_results(cap, known, options.capital_ratio, job.buckets)
        return found

    def _rows_for(self, dates: Any) -> Ints:
        return self._rows if dates is None else self._job.universe.rows(dates)

    def _variants_for(self, rows: Ints) -> Variants:
        return self._variants if np.array_equal(rows, self._rows) else self._job.variants(rows)

    def _tables(self, *results: Results) -> StudyTables:
        return StudyTables(gathered(results), self._job.library)
