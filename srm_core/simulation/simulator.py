"""A day's simulation: draw, combine, select, measure."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from srm_core.arguments import instance
from srm_core.estimation.correlation import factorise
from srm_core.estimation.variants import Dependence, Distribution, Grid, Variant, Window
from srm_core.numerics.arrays import Floats, Ints, Singles
from srm_core.numerics.seeds import stream_key
from srm_core.simulation import bivariate, multivariate
from srm_core.simulation.checks import as_variant, check_day
from srm_core.simulation.draws import draw, student
from srm_core.simulation.measure import Markets, make_markets, make_plan
from srm_core.simulation.mixing import Mixing
from srm_core.simulation.model import Estimates, Parameters, SimulationOptions
from srm_core.simulation.product import ROWS
from srm_core.simulation.rows import Rows

_Laws = Sequence[Distribution]


class Simulator:
    """Simulates day after day in the same memory. One per thread."""

    def __init__(self, options: SimulationOptions) -> None:
        instance(options, "options", SimulationOptions)
        self.options = options
        self._plan = make_plan(options.draws, options.confidences, options.epsilon)
        self._rows = Rows(options.draws)
        self._scratch = self._rows("scratch", 4)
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
        levels, laws = len(self.options.confidences), grid.distributions
        results = np.full((2, *grid.shape, len(names), levels), np.nan)
        market_var = np.full((*grid.shape, levels), np.nan)
        # In this order, windows that share their t draws follow each other.
        windows = {
            (w, p): models[window]
            for (p, period), (w, kind) in product(
                enumerate(grid.periods), enumerate(grid.window_types)
            )
            if (window := Window(kind, period)) in models
        }
        drawn = sorted({name for model in windows.values() for name in model.names})
        places = _places(names, drawn)
        rows = [_places(drawn, model.names) for model in windows.values()]
        independent = laws if Dependence.INDEPENDENT in grid.dependences else ()
        if windows:
            found, var = self._independent(day, drawn, list(windows.values()), rows, independent)
            for k, (w, p) in enumerate(windows if independent else ()):
                d = grid.dependences.index(Dependence.INDEPENDENT)
                results[:, d, :, w, p][:, :, places] = found[:, :, k]
                market_var[d, :, w, p] = var[:, k]
        if windows and Dependence.MULTIVARIATE in grid.dependences:
            self._draw_common(day, len(drawn))
            d = grid.dependences.index(Dependence.MULTIVARIATE)
            for ((w, p), model), own in zip(windows.items(), rows, strict=True):
                found, market_var[d, :, w, p] = self._multivariate(model, own, len(drawn), laws)
                results[:, d, :, w, p][:, :, places[own]] = found
        estimates = Estimates(*results.reshape(2, grid.size, len(names), levels).swapaxes(2, 3))
        return estimates, market_var.reshape(grid.size, levels)

    def returns(self, day: date, model: Parameters, variant: Variant) -> tuple[Floats, Floats]:
        """The draws that `estimate` measures: the market's, (draws,), and (n, draws)."""
        instance(day, "day", date)
        instance(model, "model", Parameters)
        variant = as_variant(variant)
        n, laws, draws = len(model.names), [variant.distribution], self.options.draws
        everyone, normal = np.arange(n), self._normals(n)
        cosine, exponential, shock, _ = self._scratch
        if variant.dependence == Dependence.INDEPENDENT:
            cases, [[market_scale]] = self._cases([model], [everyone], n, laws)
            own, scale = self._rows("correlated", n), model.volatility
            [shocks] = self._draw_markets(day, cases.market_nu).returns
            for i, key in enumerate(self._keys(model.names)):
                draw(key, day.toordinal(), cosine, exponential, shock)
                if cases.nu[0, i] < np.inf:
                    student(cosine, exponential, cases.nu[0, i], shock)
                bivariate.combine(shocks, cases.loading[0, i], shock, cases.rest[0, i], own[i])
            market = shocks * market_scale + self.options.drift * model.market_mean
        else:
            for i, key in enumerate(self._keys(model.names)):
                draw(key, day.toordinal(), cosine, exponential, normal[i])
            self._draw_common(day, n)
            joint, own, markets = self._build(model, everyone, n, laws)
            own = own[: len(joint.rows)]
            own = np.where(np.isinf(joint.nu.T), own, own * joint.factors)[-n:]
            market, scale = markets.returns[0].astype(np.float64), joint.scale[0, -n:]
        shift = self.options.drift * model.mean
        return market[:draws], own[:, :draws] * scale[:, None] + shift[:, None]

    def _independent(
        self, day: date, drawn: list[str], models: list[Parameters], rows: list[Ints], laws: _Laws
    ) -> tuple[Floats, Floats]:
        """Draw everyone's shocks, and measure this process.

        The estimates are (2, laws, models, drawn, levels), and the VaR is (laws, models, levels).
        """
        n, levels = len(drawn), len(self.options.confidences)
        cases, market_scale = self._cases(models, rows, n, laws)
        markets, normal = self._draw_markets(day, cases.market_nu), self._normals(n)
        found = np.full((2, len(cases.market), n, levels), np.nan)
        keys = self._keys(drawn)
        bivariate.simulate(
            keys, day.toordinal(), cases, markets, self._plan, self._scratch, normal, found
        )
        found = found.reshape(2, len(laws), len(models), n, levels)
        found[0] *= _stack(models, rows, n, "volatility")[..., None]
        found[1] *= market_scale[..., None, None]
        var = markets.quantiles[cases.market.reshape(market_scale.shape)] * market_scale[..., None]
        if self.options.drift:
            found[0] += _stack(models, rows, n, "mean")[..., None]
            var += [[model.market_mean] for model in models]
        return found, var

    def _cases(
        self, models: list[Parameters], rows: list[Ints], n: int, laws: _Laws
    ) -> tuple[bivariate.Cases, Floats]:
        """A case per law and model, and the scale of the market's shock in each, (laws, models)."""
        rho = _stack(models, rows, n, "market_correlation")
        nu = _freedom(_stack(models, rows, n, "nu"), laws)
        market_nu = _freedom(np.array([model.market_nu for model in models]), laws)
        market_scale = self.options.shock_scale(market_nu)
        distinct, which = np.unique(market_nu.ravel(), return_inverse=True)
        loading = rho * market_scale[..., None]
        rest = np.sqrt(1 - rho**2) * self.options.shock_scale(nu)
        cases = bivariate.Cases(distinct, which, *(v.reshape(-1, n) for v in (nu, loading, rest)))
        return cases, market_scale * [model.market_volatility for model in models]

    def _multivariate(
        self, model: Parameters, rows: Ints, drawn: int, laws: _Laws
    ) -> tuple[Floats, Floats]:
        """The estimates, (2, laws, institutions, levels), and the VaR, (laws, levels)."""
        joint, correlated, markets = self._build(model, rows, drawn, laws)
        found = np.empty((2, len(laws), len(joint.rows), len(self.options.confidences)))
        multivariate.measure_all(joint, correlated, markets, self._plan, self._scratch[3], found)
        found[0] = found[0] * joint.scale[..., None] + joint.shift[:, None]
        return found[:, :, -len(rows) :], markets.quantiles[: len(laws)].copy()

    def _build(
        self, model: Parameters, rows: Ints, drawn: int, laws: _Laws
    ) -> tuple[multivariate.Model, Singles, Markets]:
        """The correlated normals, and the market that they make under each law."""
        members = model.members
        rows = np.append(drawn, rows) if model.external else rows
        n, nu = len(rows), _freedom(members.nu, laws)
        correlated, factors = self._rows("correlated", n + -n % ROWS), self._rows("factors", n)
        if Distribution.STUDENT_T in laws and self._mixed_for != members.nu.tobytes():
            self._mixing.factors(members.nu, factors)
            self._mixed_for = members.nu.tobytes()
        cholesky = np.empty((n, len(correlated)))
        if not factorise(np.ascontiguousarray(members.correlation, np.float64), cholesky, 0.0):
            raise ValueError("the correlations are not positive definite; see repair_correlation")
        joint = multivariate.Model(
            cholesky=cholesky.astype(np.float32),
            rows=rows,
            nu=nu,
            factors=factors,
            scale=members.volatility * self.options.shock_scale(nu),
            shift=self.options.drift * members.mean,
            weight=members.weight,
            compound=self.options.compounds(model),
        )
        markets = self._markets(len(laws))
        multivariate.build(joint, self._normals(drawn), correlated, markets.returns)
        return joint, correlated, markets

    def _draw_markets(self, day: date, nu: Floats) -> Markets:
        markets, key = self._markets(len(nu)), _key(self.options.seed, "market")
        bivariate.draw_markets(key, day.toordinal(), nu, self._scratch, markets.returns)
        return markets

    def _normals(self, drawn: int) -> Singles:
        """A row of independent normal draws for each institution, and a last for the market."""
        return self._rows("normal", drawn + 1)

    def _draw_common(self, day: date, drawn: int) -> None:
        """What the multivariate process needs beside the institutions' normals."""
        cosine, exponential, normal, _ = self._scratch
        market = self._normals(drawn)[-1]
        draw(_key(self.options.seed, "market"), day.toordinal(), cosine, exponential, market)
        draw(_key(self.options.seed, "mixing"), day.toordinal(), cosine, exponential, normal)
        self._mixing, self._mixed_for = Mixing(normal[: self.options.draws]), b""

    def _markets(self, count: int) -> Markets:
        if len(self._market_rows.returns) < count:
            self._market_rows = make_markets(self._rows("markets", count), self._plan)
        return self._market_rows._replace(returns=self._market_rows.returns[:count])

    def _keys(self, names: Sequence[str]) -> NDArray[np.uint64]:
        return np.array([_key(self.options.seed, "institution", name) for name in names])


def simulate_returns(
    day: date, model: Parameters, variant: Variant, options: SimulationOptions
) -> tuple[Floats, Floats]:
    """The returns behind a variant's estimates: the market's, (draws,), and (n, draws)."""
    return Simulator(options).returns(day, model, variant)


@lru_cache(maxsize=10_000)
def _key(seed: int, *labels: str) -> np.uint64:
    return np.uint64(stream_key(seed, *labels))


def _places(everyone: Sequence[str], some: Sequence[str]) -> Ints:
    place = {name: i for i, name in enumerate(everyone)}
    return np.array([place[name] for name in some], dtype=np.int64)


def _stack(models: list[Parameters], rows: list[Ints], n: int, field: str) -> Floats:
    """A parameter as (models, n), with NaN where a model lacks an institution."""
    values = np.full((len(models), n), np.nan)
    for stacked, model, own in zip(values, models, rows, strict=True):
        stacked[own] = getattr(model, field)
    return values


def _freedom(nu: Floats, laws: _Laws) -> Floats:
    """ν under each law, along a new first axis."""
    student_t = np.array([law == Distribution.STUDENT_T for law in laws], dtype=np.bool_)
    return np.where(student_t.reshape(-1, *[1] * nu.ndim), nu, np.inf).astype(np.float64)
