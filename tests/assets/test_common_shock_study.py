import polars as pl
import pytest
from pytest import approx

from tests.support import Folder, assert_identical, simulated_prices
from warehouse.errors import UserError

# Cipra and Hendrych (2017), Table 5.
PAPER = pl.DataFrame({"name": ["C", "A", "B"], "pd": [0.005, 0.008, 0.083], "lgd": [300, 150, 80]})


@pytest.mark.slow
def test_the_papers_example_runs_without_prices(tmp_path):
    folder = Folder(tmp_path)
    folder.write("counterparties", PAPER)
    folder.run("--study", "common_shock")

    low, high = folder.query("FROM common_shock_portfolio ORDER BY confidence").to_dicts()
    assert (high["expected_loss"], high["loss_sd"]) == approx((9.34, 36.43), abs=0.005)
    assert (high["normal_var"], low["normal_var"]) == approx((103.2, 69.3), abs=0.05)
    assert high["normal_coverage"] < 0.995 and high["exact_es"] > high["exact_var"] > 150
    at_150 = folder.query("SELECT cumulative FROM common_shock_losses WHERE loss = 150")
    assert at_150.item() == approx(0.99312, abs=5e-6)
    mes = folder.query("SELECT name, mes FROM common_shock_counterparties WHERE confidence = 0.995")
    assert dict(mes.rows()) == approx({"C": 95.74, "A": 68.23, "B": 73.73}, abs=0.005)
    variance = folder.query("FROM common_shock_covariances WHERE name = 'B' AND other = 'B'")
    assert variance["covariance"].item() == approx(0.083 * 0.917)

    assert folder.srm("report").status == 0
    assert "asks for 103.17, which is too little" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_it_is_recomputed_only_when_its_own_input_or_settings_change(tmp_path):
    folder = Folder(tmp_path / "old")
    folder.write("counterparties", PAPER)
    folder.compute("common_shock")
    folder.write("prices", simulated_prices(5))
    folder.write("counterparties", PAPER.reverse())
    assert folder.compute("common_shock") == {}
    folder.configure(common_shock={"gamma": 0.2})
    assert folder.compute("common_shock") == {"common_shock_portfolio": 1}
    folder.write("counterparties", PAPER.head(2))
    folder.compute("common_shock")

    fresh = Folder(tmp_path / "new", common_shock={"gamma": 0.2})
    fresh.write("prices", simulated_prices(5))
    fresh.write("counterparties", PAPER.head(2))
    fresh.compute("common_shock")
    assert_identical(folder.results(), fresh.results())


def test_without_counterparties_it_says_what_to_add(tmp_path):
    with pytest.raises(UserError, match="name, pd and lgd"):
        Folder(tmp_path).compute("common_shock")
