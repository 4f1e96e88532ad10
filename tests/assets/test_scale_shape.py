"""The split of the distribution's part into scale and shape. All prices here are simulated."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from srm_core import Grid
from srm_core.exact.split import split_distribution
from tests.support import Folder, simulated_prices
from warehouse.database import open_read_only
from warehouse.report.page import render

CASE = "date, institution, measure, confidence"
PRICES = simulated_prices(70, "ABC")
SPLIT = f"""FROM exact_scale_shape JOIN exact_attribution USING ({CASE})
    JOIN exact_model_risk USING ({CASE}) WHERE parameter = 'distribution' ORDER BY {CASE}"""


def computed(root, studies=("exact",), **settings):
    folder = Folder(root, PRICES, studies=list(studies), **settings)
    folder.compute()
    return folder


def page(folder, only):
    with open_read_only(folder.root / "warehouse.duckdb") as db:
        return render(db, only=only)


@pytest.fixture(scope="module")
def wider(tmp_path_factory):
    return computed(tmp_path_factory.mktemp("wider"), simulation={"drift": True})


@pytest.fixture(scope="module")
def unit(tmp_path_factory):
    simulation = {"drift": True, "unit_variance": True}
    return computed(tmp_path_factory.mktemp("unit"), simulation=simulation)


@pytest.mark.parametrize(
    ("t", "rescaled", "scale", "shape"),
    [(-3, -1, 1, 0), (-3, -3, 0, 1), (-3, -1.5, 0.75, 0.25), (-1, -0.5, -0.5, 0.5)],
)
def test_two_variants_by_hand(t, rescaled, scale, shape):
    # Beside a normal estimate of -1, each part is a distance over the magnitude of (t - 1) / 2.
    grid = Grid(("independent",), window_types=("rolling",), periods=(20,))
    split = split_distribution(np.array([-1.0, t]), np.array([-1.0, rescaled]), grid)
    assert (split.scale, split.shape) == approx((scale, shape))


@pytest.mark.slow
def test_bivariate_mes_has_the_closed_form(tmp_path):
    # MES is ρσ times the shock's shortfall, here integrated by SciPy. ρσ cancels.
    grid = {"dependences": ["independent"], "window_types": ["rolling"], "periods": [20]}
    folder = computed(tmp_path, grid=grid, estimation={"nu_min": 5, "nu_max": 5})
    normal, t = (
        -law.expect(ub=law.ppf(0.05), conditional=True) for law in (stats.norm(), stats.t(5))
    )
    rescaled, mean = t * np.sqrt(3 / 5), (normal + t) / 2
    expected = [
        (t - rescaled) / mean,
        (rescaled - normal) / mean,
        2 * (rescaled - normal) / (rescaled + normal),
    ]
    case = "WHERE measure = 'mes' AND confidence = 0.95"
    rows = folder.query(f"SELECT scale, shape, unit_variance_spread FROM exact_scale_shape {case}")
    assert rows.to_numpy() == approx(np.tile(expected, (9, 1)))  # Three banks, three month ends.
    [summary] = folder.query(f"FROM scale_shape_summary {case}").to_dicts()
    assert summary["scale_share"] == approx((t - rescaled) / (t - normal))
    assert summary["scale_share"] + summary["shape_share"] == approx(1)
    assert "would be 8% instead of 33%, so 76% of it is scale" in page(folder, "spread")
    assert "(scale) is 79% of the distribution" in page(folder, "drivers")


def test_shape_is_what_a_project_with_unit_variance_attributes(wider, unit):
    rows, other = wider.query(SPLIT), unit.query(SPLIT)
    assert len(rows) == 2 * 3 * 2 * 2
    assert (rows["scale"] + rows["shape"]).to_numpy() == approx(rows["contribution"].to_numpy())
    assert rows["unit_variance_spread"].equals(other["spread"])
    as_returns = (other["contribution"] * other["average"].abs()).to_numpy()
    assert (rows["shape"] * rows["average"].abs()).to_numpy() == approx(as_returns)
    assert "part: scale and shape" in page(wider, "exact")


def test_with_unit_variance_all_is_shape(unit):
    rows = unit.query(SPLIT)
    assert (rows["scale"] == 0).all() and rows["shape"].equals(rows["contribution"])
    assert not any("larger variance" in page(unit, part) for part in ("spread", "exact"))


@pytest.mark.slow
@pytest.mark.parametrize("distribution", ["normal", "student_t"])
def test_one_distribution_leaves_nothing_to_split(tmp_path, distribution):
    folder = computed(tmp_path, grid={"distributions": [distribution]})
    rows = folder.query(SPLIT)
    assert len(rows) and not rows["scale", "shape"].to_numpy().any()
    assert rows["unit_variance_spread"].equals(rows["spread"]) == (distribution == "normal")
    assert "larger variance" not in page(folder, "drivers")


@pytest.mark.slow
def test_without_the_study_the_report_still_says_that_t_is_wider(tmp_path):
    assert "tells the two apart on month ends" in page(computed(tmp_path, studies=()), "spread")
