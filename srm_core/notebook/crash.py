"""The study `crash` and its what-ifs, through the functions that a project calls."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from srm_core.arguments import number, require
from srm_core.crash.changes import mes_changes, shortfall_changes
from srm_core.crash.evidence import BETA_ONE, DCC_BETA, evidence_days, forecast_rows, score_results
from srm_core.crash.results import CrashStudy, CrashTask, with_eves
from srm_core.crash.rivals import rival_results
from srm_core.crash.srisk import Crash, counted_liabilities
from srm_core.crash.stress import stress_test
from srm_core.crash.what_if import SEPARATE_ACCOUNTS_SHARE, WORST_SIX_MONTHS, WhatIf
from srm_core.dynamic.capital import SriskOptions
from srm_core.judging.delivery import Finding
from srm_core.labelled import Labelled, parts_of, read_results
from srm_core.models.built_in import RECOMMENDED
from srm_core.notebook.frames import Frame, StudyTables
from srm_core.notebook.further_inputs import findings_on, published
from srm_core.notebook.given_frame import GivenFrame, some, text_of
from srm_core.notebook.judging import marks_on
from srm_core.notebook.keywords import options_given
from srm_core.notebook.reading import read
from srm_core.notebook.scoring import is_model, maker
from srm_core.notebook.studies import Studies
from srm_core.notebook.tables import INTERVAL
from srm_core.numerics.arrays import Floats, Ints
from srm_core.validation.precision import normal_quantile
from srm_core.validation.ranges import rank_and_bucket
from srm_core.watch.doubts import doubts_of
from srm_core.watch.options import WatchOptions
from srm_core.watch.results import Watch


class CrashStudies(Studies):
    def crash(
        self,
        liabilities: Frame = None,
        *,
        dates: Any = None,
        scenarios: Mapping[str, Mapping[str, Any]] | None = None,
        **options: Any,
    ) -> StudyTables:
        """The recommended SRISK: `recommended_srisk`, `crash_totals` and `scenario_shortfalls`.

        `liabilities` is as for `srisk`. Without it there is still an LRMES. `scenarios` has the
        keys of `[[crash.scenarios]]` by name: `{"mild": {"fall": 0.2}}`. The `options` are:

        - `capital_ratio`, `crash_threshold`, `crash_horizon`, `publication_lag` and
          `max_liabilities_age`, as under `[dynamic]`;
        - `capital_ratios` and `countries`, each by institution;
        - `separate_accounts`, which is dated like `liabilities`, and `separate_accounts_share`.
        """
        named = {name: options_given(WhatIf, {**keys}) for name, keys in (scenarios or {}).items()}
        require(WORST_SIX_MONTHS not in named, "a scenario's name", WORST_SIX_MONTHS, "another")
        rows = self._rows_for(dates)
        task = self._crash_task(with_eves(rows), liabilities, named, **options)
        universe, results = self._job.universe, dict(task.results(rows))
        found = self._findings(liabilities)
        lag = options.get("publication_lag", SriskOptions().publication_lag)
        [figures] = parts_of(results["recommended_srisk"])
        marks = marks_on(found, universe, rows, "srisk_until", lag)
        return self._tables(results | {"recommended_srisk": figures.adding(marks=marks)})

    def stress(
        self,
        liabilities: Frame = None,
        *,
        date: Any = None,
        fall: float | None = None,
        capital_ratio: float | None = None,
        raises: Mapping[Any, float] | None = None,
        mergers: Sequence[str] = (),
        **baseline: Any,
    ) -> Frame:
        """One day's scenario beside the baseline, with the columns of `srm stress --format csv`.

        `date` is by default the analysis's last. `raises` is new capital by institution, and
        `mergers` is as in `["A+B"]`. `baseline` takes the other options of `crash`.
        """
        require(not isinstance(mergers, str), "mergers", mergers, 'a list, such as ["A+B"]')
        raised = {text_of(label): amount for label, amount in (raises or {}).items()}
        what_if = WhatIf(fall=fall, capital_ratio=capital_ratio, raises=raised, mergers=mergers)
        days = self._crash_task(self._rows_for(date)[-1:], liabilities, {}, **baseline).days
        return self._frame(stress_test(days.positions, what_if, days.crash.fall))

    def changes(
        self, liabilities: Frame = None, *, since: Any = None, until: Any = None, **options: Any
    ) -> Frame:
        """What changed between two trading days and why, as in the view `changes`.

        `until` is by default the analysis's last day, and `since` the previous quarter's end. The
        `options` are those of `crash`. Add up `srisk_change` and its parts for a total.
        """
        job, calendar = self._job, self._job.universe.calendar
        last = self._rows_for(until)[-1]
        month = calendar[last].astype("datetime64[M]")
        first = max(np.searchsorted(calendar, month - month.astype(int) % 3) - 1, 0)
        ends = [first if since is None else self._rows_for(since)[-1], last]
        require(ends[0] <= last, "since", since, "a day before until")
        rows = np.unique(ends)
        places = [0, len(rows) - 1]
        days, found = (
            self._crash_task(rows, liabilities, {}, **options).days,
            job.recommendation(rows),
        )
        level = np.argmin(job.simulation.confidences)
        mes, error = (found.figures[name][level, places] for name in ("mes", "mes_error"))
        values = {
            "since": calendar[ends[0]],
            "country": np.array(
                self._by_institution(options.get("countries"), "countries"), object
            ),
            **shortfall_changes(days, places),
            **mes_changes(
                mes,
                normal_quantile(INTERVAL) * error,
                found.referee.es[level, places, None],
                *rank_and_bucket(mes, job.buckets, job.rank),
            ),
        }
        listed = days.positions.listed[0] | days.positions.listed[-1]
        return self._frame(Labelled(job.universe.axes(rows[-1:]), values, listed))

    def watch(
        self, liabilities: Frame = None, *, dates: Any = "all", **options: Any
    ) -> StudyTables:
        """Who needs a look, and why: `alerts`, `watch_list`, `halvings` and `watch_record`.

        The `options` are the keys of `[watch]`, and those of `crash`.
        """
        universe, keys = self._job.universe, options.keys() & vars(WatchOptions()).keys()
        chosen = options_given(WatchOptions, {key: options.pop(key) for key in keys})
        days = self._crash_task(np.arange(len(universe.calendar)), liabilities, {}, **options).days
        lag = options.get("publication_lag", SriskOptions().publication_lag)
        doubts = doubts_of(self._findings(liabilities), universe, lag)
        debts = np.where(universe.listed, days.liabilities, np.nan)
        watch = Watch(universe, days.shortfall, debts, doubts, chosen)
        return self._tables(watch.results(self._rows_for(dates)))

    def crash_scores(self, models: Mapping[str, Any] | None = None, *, fall: float = 0.4) -> Frame:
        """Every LRMES against the market's falls in all history, as in the table `crash_scores`.

        `models` has your own by name: each a frame of LRMES for this `fall`, or a
        `srm_core.models.Model` that gives `lrmes`.
        """
        job, universe = self._job, self._job.universe
        rows = forecast_rows(universe)
        days = self._crash_task(rows, None, {}, crash_threshold=-fall).days
        rivals = job.monthly(
            "DCC beta", rows, lambda known, part: {"rivals": rival_results(known, part, fall)}
        )
        columns = ["dcc_lrmes", "beta_one_lrmes"]
        by_dcc, by_one = read_results(rivals, "rivals", universe.axes(rows), columns)
        lrmes = {RECOMMENDED: days.lrmes, DCC_BETA: by_dcc, BETA_ONE: by_one}
        for name, model in (models or {}).items():
            require(name not in lrmes, "a model's name", name, "other than a built-in model's")
            lrmes[name] = self._own_lrmes(name, model, rows)
        dated = np.flatnonzero(evidence_days(universe))
        return job.library.frame(
            score_results(universe, dated, lrmes, days.beta.own_volatility, fall)
        )

    def _findings(self, liabilities: Frame) -> list[Finding]:
        universe = self._job.universe
        if liabilities is None:
            return universe.findings
        reports = read(GivenFrame(liabilities, "liabilities"), "liabilities").among(universe.names)
        return universe.findings + findings_on(universe, "liabilities", reports)

    def _own_lrmes(self, name: str, model: Any, rows: Ints) -> Floats:
        job, universe = self._job, self._job.universe
        if is_model(model):
            lrmes = job.run_class(name, maker(model), rows, str(job.library.backend)).lrmes
        else:
            given = read(GivenFrame(model, f"models, {name!r}"), "lrmes").among(universe.names)
            on_days = given.where(np.isin(given.date, universe.calendar))
            lrmes = on_days.panel(universe.calendar, len(universe.names))[rows]
        if lrmes is None or (lrmes > 1).any() or (lrmes < 0).sum() > (lrmes >= 0).sum():
            raise ValueError(
                f"models, {name!r}: give lrmes as a share of equity lost, such as 0.45."
            )
        return lrmes

    def _crash_task(
        self,
        rows: Ints,
        liabilities: Frame,
        scenarios: Mapping[str, WhatIf],
        *,
        capital_ratios: Mapping[Any, float] | None = None,
        countries: Mapping[Any, str] | None = None,
        separate_accounts: Frame = None,
        separate_accounts_share: float = SEPARATE_ACCOUNTS_SHARE,
        **options: Any,
    ) -> CrashTask:
        universe, shared = self._job.universe, options_given(SriskOptions, options)
        share = number(separate_accounts_share, "separate_accounts_share", _is_share, "from 0 to 1")
        ratios = np.array(self._by_institution(capital_ratios, "capital_ratios"), float)
        require(not ((ratios <= 0) | (ratios >= 1)).any(), "capital_ratios", ratios, "such as 0.08")
        debts, reported = published(universe, rows, liabilities, "liabilities", shared)
        held, _ = published(universe, rows, separate_accounts, "separate_accounts", shared)
        own_index = universe.index.log_return
        study = CrashStudy(
            universe=universe,
            crash=Crash(
                fall=-shared.crash_threshold,
                days=shared.crash_horizon,
                capital_ratio=shared.capital_ratio,
            ),
            own_ratios=ratios,
            countries=self._by_institution(countries, "countries"),
            other_market=own_index if universe.is_external else np.full(len(own_index), np.nan),
            scenarios=scenarios,
        )
        return study.days(rows, counted_liabilities(debts, held, share), reported)

    def _by_institution(self, given: Mapping[Any, Any] | None, argument: str) -> list[Any]:
        names = self._job.universe.names
        values = {text_of(label): value for label, value in (given or {}).items()}
        if unknown := sorted(values.keys() - {*names}):
            raise ValueError(f"{argument}: prices has no {some(unknown)}.")
        return [values.get(name) for name in names]


def _is_share(value: float) -> bool:
    return 0 <= value <= 1
