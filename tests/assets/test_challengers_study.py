import pickle
import shutil
import tomllib
from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import stats

from assets.engine.workers import Workers
from orchestration.demo.credit import SETTINGS, write_credit_inputs
from orchestration.settings_file import as_toml
from tests.support import Folder, assert_identical, simulated_prices
from warehouse.database import open_read_only
from warehouse.errors import UserError
from warehouse.report.page import render


def make(root, **settings):
    """The demo's simulated loan book, and two assets with an index but no share counts."""
    folder = Folder(root, **settings)
    write_credit_inputs(root / "data", seed=0)
    text = "".join(f"{key} = {as_toml(value)}\n" for key, value in SETTINGS.items())
    demo = tomllib.loads(text)["challengers"]
    folder.configure(challengers=demo | {"replicates": 30, "bubbles": {"block_days": 20}})
    prices = simulated_prices(days=200, names="ABI")
    folder.write("prices", prices.select("date", "A", B=pl.when(pl.int_range(200) > 150).then("B")))
    folder.write("index", prices.select("date", level="I"))
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = make(tmp_path_factory.mktemp("challengers"))
    folder.compute("challengers")
    return folder


def test_the_demos_planted_omitted_variable_is_recovered(folder):
    for case in ("default", "stress"):
        best = folder.query(f"SELECT arg_min(model, aic) FROM {case}_models").item()
        assert best == "omitted_variable"
    fit = folder.query("FROM stress_coefficients WHERE term = 'distance_to_default'")
    assert fit["coefficient"].item() == approx(-0.7, abs=3 * fit["standard_error"].item())
    gain = folder.query("FROM default_deviations").filter(measure="aic", challenger=best)
    assert gain["lower"].item() > 0
    assert gain["observed"][0] == approx(
        1 - gain["challenger_value"][0] / gain["champion_value"][0]
    )


def test_the_stressed_path_follows_the_scenario_and_accumulates(folder):
    rows = folder.query("FROM stress_deviations WHERE challenger = 'link_function' ORDER BY step")
    steps, total = (rows.filter(measure=name) for name in ("stressed_pd", "cumulative_pd"))
    assert steps["period"][[0, -1]].to_list() == ["2022Q1", "2023Q4"]
    assert steps["champion_value"].arg_max() in (3, 4)  # The scenario's trough.
    survival = np.cumprod(1 - steps["champion_value"].to_numpy())
    assert total["champion_value"].to_numpy() == approx(1 - survival)


@pytest.mark.parametrize(
    ("case", "key"),
    [
        ("default", "challenger, measure"),
        ("stress", "challenger, measure, step"),
        ("bubble", "institution, series"),
    ],
)
def test_summaries_are_those_that_sql_finds_in_the_replicates(folder, case, key):
    rows = folder.query(
        f"""FROM {case}_deviations JOIN (
            SELECT {key}, quantile_cont(deviation, 0.01) AS q1,
                quantile_cont(abs(deviation), 0.99) / avg(abs(deviation)) AS ratio
            FROM {case}_replicates GROUP BY ALL) USING ({key})"""
    )
    assert len(rows) > 1
    assert rows.select("lower", "multiplier").to_numpy() == approx(rows["q1", "ratio"].to_numpy())


def test_an_asset_with_a_short_history_says_so_and_stops_no_other(folder):
    statuses = folder.query("SELECT DISTINCT institution, status FROM bubble_fits ORDER BY ALL")
    assert statuses.rows() == [("A", "ok"), ("B", "short_history")]
    assert folder.query("SELECT message FROM challenger_warnings").item() == (
        "bubble_fits, B: 48 returns are in common with the index; 100 are needed."
    )
    assert len(folder.query("FROM challenger_summary")) == 6 + 12 + 3 + 2


def test_a_normal_var_is_shown_as_a_loss_of_at_most_everything(folder):
    with open_read_only(folder.root / "warehouse.duckdb") as db:
        db.connection.execute(
            "CREATE TEMP VIEW bubble_deviations AS "
            "SELECT * REPLACE (-1.3 AS champion_value) FROM warehouse.bubble_deviations"
        )
        page = render(db, only="challengers")
    assert "−100.00%" in page and "−130.00%" not in page


def test_the_report_has_every_case_and_the_failures(folder):
    with open_read_only(folder.root / "warehouse.duckdb") as db:
        page = render(db, date(2020, 6, 1), only="challengers")
    for words in ("challenger (added variable)", "8 steps", "Of 1 asset tested", "B: 48 returns"):
        assert words in page
    for words in ("looks 12 periods ahead", "Each variable by itself", "Coefficients"):
        assert words in page


@pytest.mark.parametrize(
    ("design", "horizon", "macro"),
    [("point_in_time", 4, ["unemployment"]), ("through_the_cycle", 12, [])],
)
def test_each_design_matches_statsmodels_on_outcomes_found_by_pandas(
    folder, design, horizon, macro
):
    import pandas as pd
    from statsmodels.discrete.discrete_model import Logit

    rows = pd.read_csv(folder.root / "data" / "obligors.csv")
    rows["t"] = rows["quarter"].rank(method="dense")
    failed = rows["t"].where(rows["default"] == 1).groupby(rows["obligor"]).transform("min")
    rows["y"] = (failed < rows["t"] + horizon).astype(int)
    rows = rows[rows["t"] + horizon <= 29]
    model = Logit.from_formula(f"y ~ {' + '.join(['leverage', 'liquidity', *macro])}", rows)
    plain = model.fit(disp=False)
    groups = {"groups": pd.factorize(rows["obligor"])[0], "use_correction": False}
    clustered = model.fit(disp=False, cov_type="cluster", cov_kwds=groups)
    count = rows["obligor"].nunique()
    errors = clustered.bse * np.sqrt(count / (count - 1))

    def own(table):
        return folder.query(f"FROM cycle_{table} WHERE design = ?", design)

    champion = own("models").filter(model="champion").select("observations", "aic", "pseudo_r2")
    assert champion.row(0) == approx((len(rows), plain.aic, plain.prsquared))
    terms = own("coefficients").filter(model="champion").sort("term")
    order = plain.params.index.sort_values()
    assert terms["term"].to_list() == order.str.lower().to_list()
    assert terms["p_value"].to_numpy() == approx(plain.pvalues[order], rel=1e-4, abs=0)
    assert terms["clustered_error"].to_numpy() == approx(errors[order], rel=1e-5)
    expected = 2 * stats.norm.sf(abs(plain.params / errors)[order])
    assert terms["clustered_p_value"].to_numpy() == approx(expected, rel=1e-4, abs=0)
    rates = own("default_rates").sort("position")["default_rate", "predicted"].to_numpy()
    assert rates == approx(rows.assign(p=plain.predict()).groupby("t")[["y", "p"]].mean().values)


def test_a_variables_auc_is_mann_and_whitneys_on_the_rows_that_have_it(tmp_path):
    random = np.random.default_rng(0)
    x, job = random.normal(size=200), random.choice(["a", "b"], 200)
    bad = random.random(200) < 1 / (1 + np.exp(x - (job == "a")))
    x[:50] = np.nan
    columns = {"predictors": ["x", "job"], "missing": "drop"}
    folder = Folder(tmp_path, challengers={"replicates": 20, "default_models": columns})
    folder.write("obligors", pl.DataFrame({"default": 1 * bad, "x": x, "job": job}).fill_nan(None))
    folder.compute("challengers")

    def area(scores, bad):
        return stats.mannwhitneyu(scores[bad], scores[~bad]).statistic / bad.sum() / (~bad).sum()

    assert folder.query("FROM default_variables ORDER BY variable").rows() == [
        ("job", 0, approx(area(1.0 * (job == "a"), bad)), None),
        ("x", 0.25, approx(area(-x[50:], bad[50:])), "lower"),
    ]


@pytest.mark.slow
def test_results_survive_being_sent_to_workers_and_only_a_changed_case_reruns(
    folder, tmp_path, monkeypatch
):
    submit = Workers._submit
    monkeypatch.setattr(Workers, "_submit", lambda w, t: submit(w, pickle.loads(pickle.dumps(t))))
    monkeypatch.setattr("assets.studies.challengers.bubbles._FEW_ASSETS", 0)
    other = make(tmp_path, compute={"threads": 3})
    other.compute("challengers")
    assert_identical(other.results(), folder.results())
    other.configure(challengers={"bubbles": {"block_days": 10, "end": date(2020, 7, 1)}})
    assert other.compute("challengers") == {"bubble_fits": 1}
    assert other.query("SELECT max(last_date) FROM bubble_fits").item() == date(2020, 7, 1)


@pytest.mark.slow
def test_separation_stops_a_challenger_and_refuses_a_champion(tmp_path):
    folder, x = Folder(tmp_path), np.linspace(-1, 1, 60)
    defaults = (np.arange(60) % 3 == 0).astype(int)
    folder.write("obligors", pl.DataFrame({"default": defaults, "x": x, "it's": defaults, "no": 0}))

    def compute(**columns):
        folder.configure(challengers={"replicates": 20, "default_models": columns})
        folder.compute("challengers")

    compute(predictors=["x"], added=["it's"])
    assert dict(folder.query("SELECT model, status FROM default_models").rows()) == {
        "champion": "ok",
        "link_function": "ok",
        "omitted_variable": "separation",
    }
    with pytest.raises(UserError, match=r"obligors.csv: the champion .* \"it's\" separates"):
        compute(predictors=["x", "it's"])
    with pytest.raises(UserError, match="fitted to 'no': there are no defaults"):
        compute(predictors=["x"], default="no")


def test_an_unknown_asset_is_refused(tmp_path):
    folder = make(tmp_path)
    folder.configure(challengers={"bubbles": {"assets": ["C"]}})
    outcome = folder.srm("run", "--study", "challengers")
    assert outcome.status == 2
    assert "no prices for 'C'" in outcome.err


def test_hmeq_matches_a_plain_statsmodels_fit(real_data, tmp_path):
    import pandas as pd
    from statsmodels.discrete.discrete_model import Logit

    source, predictors = real_data / "credit" / "hmeq.csv", ["LOAN", "DELINQ", "CLAGE", "JOB"]
    columns = {"default": "BAD", "predictors": predictors, "added": ["DEBTINC"], "missing": "drop"}
    folder = Folder(tmp_path, challengers={"replicates": 20, "default_models": columns})
    shutil.copy(source, tmp_path / "data" / "obligors.csv")
    folder.compute("challengers")
    loans = pd.read_csv(source)[["BAD", "DEBTINC", *predictors]].dropna()
    expected = Logit.from_formula(f"BAD ~ {' + '.join(predictors)}", loans).fit(disp=False)
    champion = folder.query("FROM default_models WHERE model = 'champion'").row(0, named=True)
    assert (champion["observations"], champion["aic"]) == approx((len(loans), expected.aic))


def test_coins_are_aligned_with_the_nasdaq(real_data, tmp_path):
    from arch.data import nasdaq

    folder = Folder(tmp_path, challengers={"replicates": 20, "bubbles": {"shift_days": -1}})
    coin = pl.read_csv(real_data / "crypto" / "bitcoin.csv", infer_schema_length=None)
    coin = coin.select(pl.col("date").str.head(10).str.to_date(), bitcoin="prices")
    index = nasdaq.load()["Adj Close"]
    folder.write("prices", coin)
    folder.write("index", pl.DataFrame({"date": index.index.date.tolist(), "level": index.values}))
    folder.compute("challengers")
    fits = folder.query("FROM bubble_fits WHERE model = 'alone' AND series = 'index'")
    # The NASDAQ's γ is close to 1 here, so its volatility is close to the sample's.
    shared = index["2015-03-05":]
    assert fits["observations"].item() == approx(len(shared) - 1, abs=2)
    assert fits["volatility"].item() == approx(shared.pct_change().std(), rel=0.03)
