"""A day's simulation: draw, combine, select, measure.

`draws` draws. `bivariate` and `multivariate` combine the draws into returns, with the parameters
that `day` lays out. `select` finds ranks among those, and `measure` turns them into estimates.
"""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np

from srm_core.arguments import instance
from srm_core.estimation.model import Parameters
from srm_core.estimation.variants import Dependence, Distribution, Grid, Variant, Window
from srm_core.numerics.arrays import Floats, Singles
from srm_core.simulation import bivariate, multivariate
from srm_core.simulation.checks import as_variant, check_day
from srm_core.simulation.day import Day, places
from srm_core.simulation.draws import draw, student
from srm_core.simulation.measure import Markets, make_markets, make_plan
from srm_core.simulation.mixing import Mixing
from srm_core.simulation.model import Estimates, SimulationOptions
from srm_core.simulation.product import TILE
from srm_core.simulation.rows import Rows


class Simulator:
    """Simulates day after day in the same memory. One per thread."""

    def __init__(self, options: SimulationOptions) -> None:
        instance(options, "options", SimulationOptions)
        self.options = options
        self._plan = make_plan(options.draws, options.confidences, options.epsilon)
        self._rows = Rows(options.draws)
        self._scratch = self._rows("scratch", 3)
        self._mixed_for = b""  # The ν whose mixing factors are in memory.
        self._market_rows = make_markets(self._rows("markets", 0), self._plan)

    def estimate(
        self, day: date, names: Sequence[str], models: Mapping[Window, Parameters], grid: Grid
    ) -> Estimates:
        """Every variant's estimates, (variants, confidences, names); NaN without parameters."""
        return self.estimate_with_var(day, names, models, grid)[0]

    def estimate_with_var(
        self, day: date, names: Sequence[str], models: Mapping[Window, Parameters], grid: Grid
    ) -> tuple[Estimates, Floats]:
        """Those estimates, and the market's VaR that each MES rests on, (variants, confidences)."""
        instance(day, "day", date)
        check_day(names, models, grid)
        levels, laws, slots = len(self.options.confidences), len(grid.distributions), grid.windows
        shape = len(grid.dependences), laws, len(slots)
        results = np.full((2, *shape, len(names), levels), np.nan)
        var = np.full((*shape, levels), np.nan)
        # The windows of a period follow each other, as they share their t draws.
        if windows := sorted((w for w in slots if w in models), key=lambda w: w.period):
            today = Day(day, [models[w] for w in windows], grid.distributions, self.options)
            placed = np.array([slots.index(w) for w in windows])
            columns = places(names, today.names)
            if Dependence.INDEPENDENT not in grid.dependences:
                self._draw_normals(today)
            processes = self._independent, self._multivariate
            for dependence, process in zip(Dependence, processes, strict=True):
                if dependence in grid.dependences:
                    d = grid.dependences.index(dependence)
                    found = np.full((2, laws, len(windows), len(columns), levels), np.nan)
                    var[d][:, placed] = process(today, found)
                    # The draws are singles, so further digits would only be noise to store.
                    results[:, d][:, :, placed[:, None], columns] = found.astype(np.float32)
        estimates = Estimates(*results.reshape(2, grid.size, len(names), levels).swapaxes(2, 3))
        return estimates, var.reshape(grid.size, levels)

    def returns(self, day: date, model: Parameters, variant: Variant) -> tuple[Floats, Floats]:
        """The draws that `estimate` measures: the market's, (draws,), and (n, draws)."""
        instance(day, "day", date)
        instance(model, "model", Parameters)
        variant = as_variant(variant)
        today = Day(day, [model], [variant.distribution], self.options)
        n, draws = len(model.names), self.options.draws
        if variant.dependence == Dependence.INDEPENDENT:
            cases, [[market_scale]] = today.cases()
            [market] = self._draw_markets(today, cases.market_nu).returns
            own = self._rows("correlated", n)
            bivariate.write_out(today.keys, today.number, cases, market, self._scratch, own)
            own, scale = own[today.members[0]], model.volatility
            market = market * market_scale + self.options.drift * model.market_mean
        else:
            self._draw_normals(today)
            [joint] = today.joint_models()
            own, factors, markets = self._combine(today, joint, self._draw_mixing(today))
            own = own[: len(factors)]
            own = np.where(np.isinf(joint.nu.T), own, own * factors)[-n:]
            market = markets.returns[0].astype(np.float64)
            scale = model.volatility * self.options.shock_scale(joint.nu[0, -n:])
        shift = self.options.drift * model.mean
        return market[:draws], own[:, :draws] * scale[:, None] + shift[:, None]

    def _independent(self, day: Day, found: Floats) -> Floats:
        """Fill `found`, (2, laws, models, names, levels), and give the VaR, (laws, models, levels).

        The institutions' normals are drawn on the way.
        """
        cases, market_scale = day.cases()
        markets, normal = self._draw_markets(day, cases.market_nu), self._normals(day)
        by_case = found.reshape(2, len(cases.market), *found.shape[-2:])
        bivariate.simulate(
            day.keys, day.number, cases, markets, self._plan, self._scratch, normal, by_case
        )
        found[0] = day.as_returns(found[0])
        found[1] *= market_scale[..., None, None]
        var = markets.quantiles[cases.market.reshape(market_scale.shape)] * market_scale[..., None]
        return var + [[model.market_mean] for model in day.models] if self.options.drift else var

    def _multivariate(self, day: Day, found: Floats) -> Floats:
        """As `_independent`, once the normals are drawn."""
        mixing, var = self._draw_mixing(day), np.empty_like(found[0, :, :, 0])
        # Prepared in one go: Python is several times slower after a kernel has emptied the caches.
        joints = list(day.joint_models())
        for m, (joint, members) in enumerate(zip(joints, day.members, strict=True)):
            own = np.empty((2, *joint.nu.shape, var.shape[-1]))
            correlated, factors, markets = self._combine(day, joint, mixing)
            multivariate.measure_all(joint, correlated, factors, markets, self._plan, own)
            found[:, :, m, members] = own[:, :, -len(members) :]  # Less an external market.
            var[:, m] = markets.quantiles[: len(day.laws)]
        found[0] = day.as_returns(found[0], self.options.shock_scale(day.nu))
        return var

    def _draw_normals(self, day: Day) -> None:
        for key, row in zip(day.keys, self._normals(day)[:-1], strict=True):
            draw(key, day.number, self._scratch[0], self._scratch[1], row)

    def _draw_markets(self, day: Day, nu: Floats) -> Markets:
        """The market's standard t shocks for each ν, from the same random numbers."""
        markets, (cosine, exponential, normal) = self._markets(len(nu)), self._scratch
        draw(day.key("market"), day.number, cosine, exponential, normal)
        for freedom, row in zip(nu, markets.returns, strict=True):
            student(cosine, exponential, freedom, row)
        return markets

    def _draw_mixing(self, day: Day) -> Mixing:
        """The multivariate t's mixing draws, and the normals of a market that is external."""
        cosine, exponential, normal = self._scratch
        draw(day.key("market"), day.number, cosine, exponential, self._normals(day)[-1])
        draw(day.key("mixing"), day.number, cosine, exponential, normal)
        self._mixed_for = b""
        return Mixing(normal[: self.options.draws])

    def _combine(
        self, day: Day, joint: multivariate.JointLaw, mixing: Mixing
    ) -> tuple[Singles, Singles, Markets]:
        """A model's correlated normals, their mixing factors, and the market under each law."""
        correlated = self._rows("correlated", len(joint.cholesky) * TILE)
        factors, markets = self._rows("factors", len(joint.rows)), self._markets(len(day.laws))
        if Distribution.STUDENT_T in day.laws and self._mixed_for != joint.nu.tobytes():
            mixing.factors(joint.nu[day.laws.index(Distribution.STUDENT_T)], factors)
            self._mixed_for = joint.nu.tobytes()
        multivariate.combine(joint, self._normals(day), factors, correlated, markets.returns)
        return correlated, factors, markets

    def _normals(self, day: Day) -> Singles:
        """A row of independent normal draws for each institution, and a last for the market."""
        return self._rows("normal", len(day.names) + 1)

    def _markets(self, count: int) -> Markets:
        if len(self._market_rows.returns) < count:
            self._market_rows = make_markets(self._rows("markets", count), self._plan)
        return self._market_rows._replace(returns=self._market_rows.returns[:count])


def simulate_returns(
    day: date, model: Parameters, variant: Variant, options: SimulationOptions
) -> tuple[Floats, Floats]:
    """The returns behind a variant's estimates: the market's, (draws,), and (n, draws)."""
    return Simulator(options).returns(day, model, variant)
