"""MES and ΔCoVaR of every variant, as the simulation would give them with infinitely many draws."""

from collections.abc import Mapping, Sequence

import numpy as np

from srm_core.arguments import choice, instance, numbers, require
from srm_core.estimation.history import Stretch
from srm_core.estimation.parameters import ParameterPanel, daily_models
from srm_core.estimation.variants import Dependence, Distribution, Grid, Window
from srm_core.exact.independent import standard_delta_covar, tail_mean
from srm_core.exact.multivariate import multivariate_measures
from srm_core.exact.scales import Scales, mixing_scales
from srm_core.numerics.arrays import Floats
from srm_core.simulation import Estimates, Parameters, SimulationOptions
from srm_core.simulation.checks import check_day


def exact_estimates(
    model: Parameters,
    dependence: Dependence | str,
    distribution: Distribution | str,
    options: SimulationOptions,
) -> Estimates:
    """One variant's estimates, each (confidences, institutions). Draws and seed play no part."""
    instance(model, "model", Parameters)
    instance(options, "options", SimulationOptions)
    dependence = choice(Dependence, dependence, "dependence")
    nu = _freedom(model, choice(Distribution, distribution, "distribution"))
    return _estimate(model, dependence, nu[-1], mixing_scales(nu, options), options)


def exact_day(
    names: Sequence[str],
    models: Mapping[Window, Parameters],
    grid: Grid,
    options: SimulationOptions,
) -> Estimates:
    """Every variant's estimates, (variants, confidences, names); NaN without parameters."""
    check_day(names, models, grid)
    instance(options, "options", SimulationOptions)
    results = np.full(
        (2, *grid.shape[:2], len(grid.windows), len(options.confidences), len(names)), np.nan
    )
    column = {name: i for i, name in enumerate(names)}
    for w, window in enumerate(grid.windows):
        if (model := models.get(window)) is None:
            continue
        columns = [column[name] for name in model.names]
        for s, distribution in enumerate(grid.distributions):
            nu = _freedom(model, distribution)
            scales = mixing_scales(nu, options)
            for d, dependence in enumerate(grid.dependences):
                estimates = _estimate(model, dependence, nu[-1], scales, options)
                results[:, d, s, w][..., columns] = estimates
    return Estimates(*results.reshape(2, grid.size, *results.shape[-2:]))


def exact_stretch(
    stretch: Stretch,
    parameters: ParameterPanel,
    weight: Floats,
    names: Sequence[str],
    options: SimulationOptions,
) -> Estimates:
    """Estimates on a stretch's days, each (variants, confidences, days, institutions)."""
    instance(stretch, "stretch", Stretch)
    instance(parameters, "parameters", ParameterPanel)
    count, n = len(stretch.days), stretch.returns.shape[1] - 1
    weight = numbers(weight, "weight", (2,))
    for name, shape, expected in (
        ("parameters", parameters.mean.shape, (count, len(stretch.grid.windows), n + 1)),
        ("weight", weight.shape, (count, n)),
        ("names", (len(names),), (n,)),
    ):
        require(shape == expected, f"the shape of {name}", shape, str(expected))
    days = daily_models(stretch, parameters, weight, names)
    results = [exact_day(names, day.models, stretch.grid, options) for day in days]
    return Estimates(*np.stack(results, axis=3))


def _freedom(model: Parameters, distribution: Distribution) -> Floats:
    """Degrees of freedom, the market's last."""
    nu = np.append(model.nu, model.market_nu)
    return nu if distribution == Distribution.STUDENT_T else np.full_like(nu, np.inf)


def _estimate(
    model: Parameters,
    dependence: Dependence,
    market_nu: float,
    scales: Scales,
    options: SimulationOptions,
) -> Estimates:
    tails = 1 - np.array(options.confidences)
    if dependence == Dependence.INDEPENDENT:
        rho = np.ascontiguousarray(model.market_correlation)
        shortfall = tail_mean(market_nu, tails) * options.shock_scale(np.array([market_nu]))
        mes = np.outer(shortfall, rho * model.volatility)
        delta_covar = model.market_volatility * standard_delta_covar(
            scales.probability, scales.scale[-1], scales.scale[:-1], rho, tails, options.epsilon
        )
    else:
        n, members = len(model.names), model.members
        curved, weight = options.compounds(model), members.weight
        # An external market is the first member, and the last of the scales.
        drawn = Scales(scales.probability, scales.scale[np.arange(n - len(weight), n)])
        if options.drift and curved:
            # Drift only tilts the weights, and shifts the market by a constant that cancels.
            weight = weight * np.exp(model.mean) / (weight @ np.exp(model.mean))
        measures = multivariate_measures(
            drawn, members.volatility, weight, members.correlation, tails, options.epsilon, curved
        )
        mes, delta_covar = (values[:, -n:] for values in measures)
    return Estimates(mes + model.mean if options.drift else mes, delta_covar)
