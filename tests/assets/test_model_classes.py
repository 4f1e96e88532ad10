"""`[[models]]` in a project of simulated prices."""

import re
import shutil
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from arch import arch_model
from dagster import AssetKey
from pytest import approx

from orchestration.definitions import build_definitions
from srm_core.models import built_in
from tests.orchestration.dagster_support import instance_of, not_fresh
from tests.support import Folder, assert_identical, simulated_prices, srm

PRICES = simulated_prices(70).with_columns(D=pl.when(pl.int_range(70) >= 30).then("D"))
RETURNS = np.log(pd.DataFrame(PRICES.drop("date").to_dict(as_series=False))).diff()
DATES = PRICES["date"]
SOUND = 'return pd.DataFrame({"mes": -1.7 * past.returns.tail(60).std()})'


def write_model(folder, name, body=SOUND, top=""):
    """Its `body` begins on line 7."""
    (folder.root / "models").mkdir(exist_ok=True)
    (folder.root / "models" / f"{name}.py").write_text(
        f"import pandas as pd\n{top}\nclass Mine:\n    version = 1\n"
        "    def __init__(self, **options): self.options = options\n"
        f"    def forecast(self, past, confidence):\n{textwrap.indent(body, ' ' * 8)}\n"
    )
    return {"name": name, "object": f"{name}:Mine"}


def figures(folder, model, measure="mes"):
    sql = "FROM model_forecasts WHERE model = ? AND measure = ? ORDER BY date, institution, 6"
    return folder.query(sql, model, measure)


def calls(folder, model):
    return folder.query("FROM class_calls WHERE model = ? ORDER BY date", model)


@pytest.mark.slow
def test_a_class_gives_the_figures_of_a_rolling_window_in_either_library(tmp_path):
    folder = Folder(tmp_path, PRICES)
    in_polars = """\
        rows = past.returns.drop("date").tail(self.options["days"]).std()
        rows = rows.unpivot(variable_name="institution")
        return rows.with_columns(mes=-1.7 * pl.col("value"), lrmes=pl.col("value"))"""
    polars = write_model(folder, "polar", textwrap.dedent(in_polars), "import polars as pl")
    polars |= {"frames": "polars", "options": {"days": 60}}
    folder.configure(models=[write_model(folder, "mine"), polars])
    folder.run()
    volatility = RETURNS.rolling(60, min_periods=2).std().stack().dropna().to_numpy()
    for model in ("mine", "polar"):
        found = figures(folder, model).filter(confidence=0.95)
        assert found["value"].to_numpy() == approx(-1.7 * volatility)
        assert set(found["source"]) == {"user"}
    lrmes = figures(folder, "polar", "lrmes")
    assert lrmes["value"].to_numpy() == approx(volatility) and lrmes["confidence"].count() == 0
    assert srm("status", "--project", tmp_path).status == 0
    graph = build_definitions(tmp_path).resolve_asset_graph()
    [stored] = [key for key in graph.get_all_asset_keys() if key.path == ["class_forecasts"]]
    assert ["models", "mine"] in [key.path for key in graph.get(stored).parent_keys]


@pytest.mark.slow
def test_state_and_mutation_leave_a_night_equal_to_a_backfill(tmp_path):
    body = """\
import helper
helper.calls += 1
Mine.calls = getattr(Mine, "calls", 0) + 1
answer = -past.returns.std() - (helper.calls + Mine.calls + np.random.random()) / 1000
assert ("D" in past.returns) == (len(past.returns) >= 30)
past.returns.iloc[:] = 0.0
return answer.to_frame("mes")"""
    results = []
    for name, stops in (("whole", [70]), ("nightly", [20, 69, 70])):
        folder = Folder(tmp_path / name, PRICES, compute={"chunk_days": len(name)})
        folder.configure(models=[write_model(folder, "mine", body, "import numpy as np")])
        (folder.root / "models" / "helper.py").write_text("calls = 0")
        for stop in stops:
            folder.write("prices", PRICES[:stop])
            folder.compute()
        results.append(folder.results())
    assert set(results[0]["class_calls"]["status"][1:]) == {"ok"}
    assert_identical(*results)


@pytest.mark.slow
def test_each_kind_of_failure_is_told_with_its_line_and_the_rest_is_published(tmp_path):
    folder, on_one_day = Folder(tmp_path, PRICES, simulated=True), "if len(past.returns) == 40: "
    faults = {
        "raises": (f"{on_one_day}1 / 0", "raised", "ZeroDivisionError"),
        "exits": (f"{on_one_day}sys.exit(3)", "raised", "SystemExit: 3"),
        "crashes": (f"{on_one_day}ctypes.string_at(0)", "crashed", "Segmentation fault"),
        "nonsense": (f"{on_one_day}return 'high'", "invalid", "type str"),
        "hangs": ("while len(past.returns) >= 40: pass", "timed_out", "time_limit of 1 s"),
    }
    models = [
        write_model(folder, name, f"{line}\n{SOUND}", "import ctypes, sys") | {"time_limit": 1}
        for name, (line, _, _) in faults.items()
    ]
    models.append(write_model(folder, "lacking", top="import no_such_package"))
    models.append(
        write_model(folder, "noisy", f"print('chatter'); os.write(1, b'x')\n{SOUND}", "import os")
    )
    folder.configure(models=models)
    assert "chatter" not in folder.run().out
    for name, (line, status, reason) in faults.items():
        [failed] = calls(folder, name).filter(date=DATES[40]).to_dicts()
        assert (failed["status"], failed["code"]) == (status, f"models/{name}.py, line 7: {line}")
        assert reason in failed["reason"]
        days = set(figures(folder, name)["date"])
        assert DATES[40] not in days and (DATES[41] in days) == (name != "hangs")
    assert (
        calls(folder, "hangs")["status"][39:].to_list() == ["timed_out"] * 3 + ["not_called"] * 27
    )
    assert set(calls(folder, "lacking")["code"]) == {
        "models/lacking.py, line 2: import no_such_package"
    }
    assert calls(folder, "noisy")["status"][-1] == "ok"
    assert folder.query("SELECT max(date) FROM estimates").item() == DATES[-1]
    check = folder.srm("status", "--check")
    assert check.status == 1 and "models/raises.py, line 7" in " ".join(check.out.split())

    folder.configure(models=[])
    assert "left out" not in folder.run().err
    assert folder.srm("status", "--check").status == 0 and figures(folder, "noisy").is_empty()


@pytest.mark.slow
def test_a_change_recomputes_that_model_alone_and_readers_never_import_one(tmp_path):
    folder, log = Folder(tmp_path / "project", PRICES), tmp_path / "imports"
    top = f"open({str(log)!r}, 'a').write(__name__ + ' ')"
    first = write_model(folder, "first", top=f"import helper; {top}")
    second = write_model(folder, "second", top=top)
    helper = folder.root / "models" / "helper.py"
    helper.write_text("")
    folder.configure(models=[first, second])

    def imported_by(action):
        log.write_text("")
        return action(), set(log.read_text().split())

    assert imported_by(folder.compute)[1] == {"first", "second"}
    before = folder.results()["class_forecasts"]
    helper.write_text("FACTOR = 2")
    assert imported_by(folder.compute) == ({"class_forecasts": 69}, {"first"})
    folder.configure(models=[first, second | {"options": {"days": 5}}])
    assert imported_by(folder.compute) == ({"class_forecasts": 69}, {"second"})
    assert folder.results()["class_forecasts"].equals(before)

    def read_only():
        commands = [
            "status",
            "sql FROM/**/class_calls",
            "report",
            "tables",
            f"inspect {folder.root}/data/prices.csv",
        ]
        statuses = [folder.srm(*command.split()).status for command in commands]
        build_definitions(folder.root)
        statuses.append(folder.srm("backup", tmp_path / "backup.zip").status)
        shutil.rmtree(folder.root / "models")
        return {*statuses, folder.srm("restore", tmp_path / "backup.zip").status}

    assert imported_by(read_only) == ({0}, set())
    assert helper.read_text() == "FACTOR = 2"
    assert imported_by(folder.compute) == ({}, set())


@pytest.mark.slow
def test_a_class_in_an_installed_package_follows_that_packages_code(tmp_path, monkeypatch):
    folder, package = Folder(tmp_path / "project", PRICES), tmp_path / "site" / "in_house"
    write_model(folder, "risk")
    shutil.move(folder.root / "models", package)
    (package / "__init__.py").write_text("from in_house.risk import Mine")
    monkeypatch.syspath_prepend(package.parent)
    folder.configure(models=[{"name": "in-house", "object": "in_house:Mine"}])
    folder.run()
    before = figures(folder, "in-house")["value"].to_numpy()
    (package / "risk.py").write_text((package / "risk.py").read_text().replace("1.7", "3.4"))
    assert folder.compute() == {"class_forecasts": 69}
    assert len(before) and figures(folder, "in-house")["value"].to_numpy() == approx(2 * before)


@pytest.mark.parametrize("names", [["fhs"], ["independent/mine"], ["twice", "twice"]])
def test_a_name_that_is_taken_is_refused(tmp_path, names):
    folder = Folder(tmp_path, PRICES, models=[{"name": n, "object": "a:B"} for n in names])
    outcome = folder.srm("run")
    assert outcome.status == 2 and f'name = "{names[0]}"' in outcome.err


@pytest.mark.slow
def test_a_module_with_the_name_of_one_of_pythons_is_told_so(tmp_path):
    folder = Folder(tmp_path, PRICES[:3])
    folder.configure(models=[write_model(folder, "signal")])
    folder.compute()
    assert 'another module named "signal". Rename' in calls(folder, "signal")["reason"][-1]


@pytest.mark.slow
def test_each_day_begins_in_the_project_and_records_the_instances_version(tmp_path):
    folder = Folder(tmp_path, PRICES[:5], simulation={"confidences": [0.95]})
    body = f"os.chdir('data')\n{SOUND}\n"
    folder.configure(models=[write_model(folder, "mine", body, "import os")])
    with (tmp_path / "models" / "mine.py").open("a") as source:
        source.write("    version = property(lambda self: 7)\n")
    folder.compute()
    assert calls(folder, "mine").select("status", "version")[1:].rows() == [("ok", "7")] * 3


@pytest.mark.slow
def test_dagster_observes_a_class_and_shows_its_forecasts_as_current(tmp_path):
    folder = Folder(tmp_path, PRICES[:5])
    folder.configure(models=[write_model(folder, "mine")])
    folder.run()
    assert not_fresh(folder) == {}
    write_model(folder, "mine", SOUND.replace("1.7", "2"))
    folder.run()
    assert not_fresh(folder) == {}
    with instance_of(folder) as instance:
        seen = instance.fetch_observations(AssetKey(["models", "mine"]), limit=9).records
    assert len(seen) == 2


@pytest.mark.slow
def test_the_guides_example_gives_archs_own_var(tmp_path):
    guide = (Path(__file__).parents[2] / "docs" / "guides" / "own_model.md").read_text()
    code, entry = (re.search(f"```{kind}\n(.*?)```", guide, re.S)[1] for kind in ("python", "toml"))
    prices = simulated_prices(300, "AB")
    folder = Folder(tmp_path, prices)
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "garch.py").write_text(code)
    with (tmp_path / "srm.toml").open("a") as settings:
        settings.write(entry.replace("2016-12-01", str(prices["date"][-3])))
    folder.compute()
    fit = arch_model(100 * np.diff(np.log(prices["A"])), mean="Zero", o=1).fit(disp="off")
    expected = fit.forecast().variance.iloc[-1, 0] ** 0.5 * np.quantile(fit.std_resid, 0.05) / 100
    found = figures(folder, "garch", "var").filter(institution="A", confidence=0.95)["value"]
    assert len(found) == 3 and found[-1] == approx(expected, rel=1e-3)  # The optimiser's precision.
    assert len(figures(folder, "garch")) == 12


class Toy:
    version = 1

    def forecast(self, past, confidence):
        return past.returns.tail(250).quantile(1 - confidence).to_frame("var")


@pytest.mark.slow
def test_a_built_in_model_is_a_class_and_a_line_and_both_doors_score_classes_alike(
    tmp_path, monkeypatch
):
    from srm_core import Grid, SimulationOptions, analyse

    monkeypatch.setitem(built_in.CLASSES, "toy", f"{__name__}:Toy")
    prices = simulated_prices(620, "ABC")
    grid = {"dependences": ["independent"], "window_types": ["rolling"], "periods": [40]}
    folder = Folder(tmp_path, prices, studies=["validation"], grid=grid, index={"weights": "equal"})
    folder.configure(models=[write_model(folder, "mine")])
    folder.compute()
    assert set(figures(folder, "toy", "var")["source"]) == {"built_in"}

    mine = {}
    exec((tmp_path / "models" / "mine.py").read_text(), mine)
    in_pandas = pd.DataFrame(prices.to_dict(as_series=False)).set_index("date")
    result = analyse(in_pandas, grid=Grid(**grid), simulation=SimulationOptions(draws=2000))
    scores = result.score(mine["Mine"](), model="mine")
    for model in ("toy", "mine"):
        stored = folder.query("FROM model_scores WHERE model = ? ORDER BY confidence", model)
        assert stored["score"].count()
        np.testing.assert_array_equal(scores[scores.model == model].score, stored["score"])
    assert folder.srm("report").status == 0 and "toy" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_the_notebook_says_where_a_class_with_only_lrmes_is_tested():
    from srm_core import Grid, SimulationOptions, analyse

    class Crash:
        def forecast(self, past, confidence):
            return pl.DataFrame({"institution": "A", "lrmes": 0.4})

    method = {"grid": Grid(periods=(40,)), "simulation": SimulationOptions(draws=2000)}
    result = analyse(simulated_prices(620, "ABC"), **method)
    with pytest.warns(UserWarning, match="gives only lrmes, which `crash_scores` tests"):
        result.score(Crash)
