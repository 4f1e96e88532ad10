import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special

from srm_core.numerics.newton import CONVERGED, FAILED, RUNNING, advance, begin
from srm_core.numerics.polygamma import digamma, trigamma


def minimise(objective, start, normals, limits, quasi=False):
    search = begin(*(np.array(part, dtype=float) for part in (start, normals, limits)))
    state = RUNNING
    while state == RUNNING:
        assert (search.normals @ search.trial <= search.limits + 1e-12).all()
        value, search.gradient[:], search.hessian[:] = objective(search.trial)
        state = advance(search, float(value), quasi)
    return state, search.point


def rosenbrock(x):
    return optimize.rosen(x), optimize.rosen_der(x), optimize.rosen_hess(x)


@pytest.mark.parametrize("quasi", [False, True])
def test_finds_the_floor_of_rosenbrocks_valley(quasi):
    state, point = minimise(rosenbrock, [-1.2, 1], [[1, 0]], [5], quasi)
    assert state == CONVERGED
    assert point == approx([1, 1], abs=1e-4)


def test_leaves_the_constraints_it_starts_on_and_stops_on_those_that_bind():
    # The point of the unit simplex nearest to (0.9, 0.5, -1) is (0.7, 0.3, 0).
    def distance(x):
        gap = x - [0.9, 0.5, -1]
        return gap @ gap, 2 * gap, 2 * np.eye(3)

    state, point = minimise(distance, [0, 0, 1], [*-np.eye(3), [1, 1, 1]], [0, 0, 0, 1])
    assert state == CONVERGED
    assert point == approx([0.7, 0.3, 0], abs=1e-12)


@pytest.mark.parametrize("terms", [(np.nan, 1.0, 1.0), (1.0, np.nan, 1.0), (1.0, 1.0, 1.0)])
def test_an_undefined_objective_or_a_false_gradient_fails(terms):
    assert minimise(lambda x: terms, [0.0], [[1]], [5])[0] == FAILED


@pytest.mark.parametrize("x", [0.3, 1.025, 11.9, 250.0])
def test_polygamma_matches_scipy(x):
    assert (digamma(x), trigamma(x)) == approx(special.polygamma([0, 1], x), abs=1e-12)
