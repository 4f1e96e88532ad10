"""`analyse` as a researcher meets it.

Expected values: the result for one tidy Polars frame, which test_notebook_project.py sets against
a project's.
"""

import pickle
import subprocess
import sys
import threading
from datetime import date, datetime
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest

import srm_core
from srm_core.notebook import running
from tests.support import simulated_prices

pytestmark = pytest.mark.filterwarnings("error")

NAMES = ["1", "10", "2", "3", "4", "5"]
PRICES = simulated_prices(50, NAMES).with_columns(pl.when(pl.int_range(50) != 40).then("2"))
CAPS = PRICES.with_columns(pl.col(name) * (i + 1) for i, name in enumerate(NAMES))[::5]
DAYS = ["2020-03-09", "2020-03-10"]
TABLES = ["estimates", "parameters", "exclusions", "model_risk", "attribution", "buckets"]
TABLES += ["bucket_shares", "agreement", "recommended", "market_index", "constituents"]
analyse = partial(
    srm_core.analyse,
    dates=DAYS,
    grid=srm_core.Grid(periods=(20,)),
    simulation=srm_core.SimulationOptions(draws=500),
)


def wide(frame):
    values = frame.drop("date").to_dict(as_series=False)
    return pd.DataFrame(values, pd.DatetimeIndex(frame["date"].to_numpy()), dtype=float)


def long(frame):
    return frame.unpivot(index="date", variable_name="institution")


def changed(frame, value, row=7, name="3"):
    frame = wide(frame).astype(object)
    frame.loc[frame.index[row], name] = value
    return frame


@pytest.fixture(scope="module")
def expected():
    return analyse(PRICES, CAPS)


FORMS = {
    "pandas": wide,
    "date column": lambda f: wide(f).rename_axis("Date").reset_index(),
    "text dates": lambda f: wide(f).set_axis(f["date"].cast(pl.String).to_list()),
    "date objects": lambda f: wide(f).set_axis(f["date"].to_list()),
    "periods": lambda f: wide(f).to_period("D"),
    "east of UTC": lambda f: wide(f).tz_localize("Asia/Tokyo"),
    "evening, west of UTC": lambda f: wide(f).shift(freq="20h").tz_localize("America/Lima"),
    "shuffled": lambda f: wide(f).sample(frac=1, random_state=0).iloc[:, ::-1],
    "repeated rows": lambda f: pd.concat([wide(f), wide(f)[:3]]),
    "nullable": lambda f: wide(f).astype("Float64"),
    "None": lambda f: wide(f).astype(object).replace(np.nan, None),
    "integer labels": lambda f: wide(f).rename(columns=int),
    "stacked": lambda f: wide(f).rename(columns=int).stack(),
    "pandas long": lambda f: wide(f).melt(var_name="ticker", ignore_index=False).reset_index(),
    "categories": lambda f: wide(f).melt(ignore_index=False).astype({"variable": "category"}),
    "lazy": lambda f: f.lazy(),
    "Polars long": lambda f: long(f).sample(fraction=1, shuffle=True, seed=0),
    "Polars integers": lambda f: long(f).cast({"institution": pl.Int64}),
    "Polars NaN": lambda f: f.fill_null(np.nan),
    "Polars zone": lambda f: f.with_columns(
        pl.col("date").cast(pl.Datetime).dt.replace_time_zone("Asia/Tokyo")
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_the_same_data_gives_the_same_numbers_in_its_own_kind(expected, form):
    prices = FORMS[form](PRICES)
    found = analyse(prices, FORMS[form](CAPS)).estimates
    library = pd if isinstance(prices, pd.DataFrame | pd.Series) else pl
    assert isinstance(found, library.DataFrame)
    assert list(found["mes"]) == expected.estimates["mes"].to_list()
    labels = [*map(int, NAMES)] if "nteger" in form or form == "stacked" else NAMES
    assert list(dict.fromkeys(found["institution"])) == labels


def test_pandas_gets_the_rows_that_polars_does(expected):
    result = analyse(wide(PRICES), long(CAPS).reverse())
    for name in TABLES:
        own, other = getattr(result, name), getattr(expected, name)
        assert own.index.equals(pd.RangeIndex(len(other))) and [*own.columns] == other.columns
        own = own.assign(date=own["date"].dt.date).astype(object)
        assert [tuple(row) for row in own.where(own.notna(), None).to_numpy()] == other.rows(), name
    assert result.recommended["rank"].dtype == "Int32"
    assert (result.estimates["date"] == "2020-03-10").mean() == 0.5


def test_one_share_count_each_serves_for_all_days():
    counts = {name: i + 1 for i, name in enumerate(NAMES)} | {"not priced": 9}
    caps = [PRICES[name][-1] * counts[name] for name in NAMES]
    listed = pl.DataFrame({"bank": list(counts), "shares": list(counts.values())})
    for shares in (counts, pd.Series(counts)[::-1], listed):
        weights = analyse(PRICES, shares=shares, dates=None).constituents["weight"]
        assert weights.to_list() == pytest.approx(np.divide(caps, sum(caps)))


@pytest.mark.parametrize(
    ("dates", "days"),
    [
        (None, [date(2020, 3, 10)]),
        (datetime(2020, 3, 9, 17), [date(2020, 3, 9)]),
        (
            [np.datetime64("2020-03-10"), "2020-03-02", date(2020, 3, 2)],
            [date(2020, 3, d) for d in (2, 10)],
        ),
        (pd.DatetimeIndex(["2020-03-09"], tz="Asia/Tokyo"), [date(2020, 3, 9)]),
        (slice("2020-03-07", None), [date(2020, 3, 9), date(2020, 3, 10)]),
        (["2020-01", pd.Period("2020-02")], [date(2020, 1, 31), date(2020, 2, 28)]),
        ("month_ends", [date(2020, 1, 31), date(2020, 2, 28)]),
    ],
)
def test_dates_choose_the_days(dates, days):
    assert analyse(PRICES, dates=dates).agreement["date"].unique().sort().to_list() == days


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"prices": PRICES.drop("date").to_numpy()},
            "DataFrame with dates, not of the type ndarray",
        ),
        ({"prices": PRICES.drop("date")}, "prices: it has no dates"),
        ({"prices": PRICES.clear()}, "prices: the frame is empty"),
        ({"prices": wide(PRICES).pct_change()}, "like returns. Pass prices"),
        ({"prices": 100 * wide(PRICES).pct_change()}, "like returns"),
        ({"prices": 1 + wide(PRICES).pct_change()}, "like gross returns"),
        ({"prices": PRICES.with_row_index()}, "'index' counts the rows"),
        ({"prices": PRICES[::5]}, "the dates are not daily"),
        ({"prices": changed(PRICES, "n/a")}, "'3' has 'n/a' on 2020-01-10, which is no number"),
        ({"prices": changed(PRICES, np.inf)}, "'3' is infinite on 2020-01-10"),
        ({"prices": changed(PRICES, -1)}, "'3' on 2020-01-10 is negative"),
        (
            {"prices": pd.concat([wide(PRICES), changed(PRICES, 1)])},
            "two values for '3' on 2020-01-10",
        ),
        ({"prices": wide(PRICES).rename(columns={"10": 1})}, "two columns are labelled '1'"),
        ({"prices": pd.concat({"Close": wide(PRICES)}, axis=1)}, r"as in prices\['Close'\]"),
        ({"prices": PRICES.rename({"1": "High", "2": "Low", "3": "Close"})}, "one institution's"),
        ({"prices": PRICES.with_columns(unit=pl.lit("EUR"))}, "drop 'unit'"),
        (
            {"prices": PRICES.with_columns(pl.col("date").dt.strftime("%d/%m/%Y"))},
            "'01/01/2020' is not a date",
        ),
        ({"prices": PRICES.with_columns(pl.col("date").shift())}, "row 0 has no date"),
        ({"market_caps": CAPS.rename({"10": "10.DE"})}, "nothing for '10'.* It has '10.DE'"),
        ({"market_caps": wide(CAPS).iloc[-1]}, "market_caps: it has no dates"),
        ({"market_caps": wide(CAPS).shift(freq="100D")}, "no value above 0 up to 2020-03-10"),
        ({"market_caps": dict.fromkeys(NAMES, 1e9)}, "pass one share count each as shares"),
        ({"shares": dict.fromkeys(NAMES, "many")}, "one number for each label"),
        ({"index": PRICES}, "index: there are several series"),
        ({"index": wide(PRICES)["1"].pct_change()}, "levels, not its returns"),
        ({"index": wide(PRICES)["1"].shift(freq="100D")}, "under two levels on the trading days"),
        ({"delisted": {"Elm": "2020-02-03"}}, "delisted: prices has no 'Elm'"),
        ({"dates": "2021-01-04"}, "The prices run from 2020-01-01 to 2020-03-10"),
        ({"dates": []}, "no trading day is chosen"),
        ({"dates": [-1]}, "dates: -1 is not a date"),
        ({"rank": "size"}, "rank: 'size' is not one of"),
    ],
)
def test_a_mistake_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        analyse(**{"prices": PRICES} | arguments)


def test_filled_weekends_are_left_out_with_a_warning_at_the_callers_line(expected):
    daily = wide(PRICES).reindex(pd.date_range("2020-01-01", DAYS[-1]), method="ffill")
    with pytest.warns(UserWarning, match="only repeat the quotes before them") as caught:
        result = analyse(daily, CAPS)
    assert caught[0].filename == __file__
    assert result.estimates["mes"].tolist() == expected.estimates["mes"].to_list()
    with pytest.warns(UserWarning, match="Check their time zone"):
        analyse(wide(PRICES).tz_localize("Europe/Paris").tz_convert("UTC"), dates=None)


def test_too_short_a_history_is_explained_and_still_shows():
    with pytest.warns(UserWarning, match="short_history, for the period 500. Pass later dates"):
        result = srm_core.analyse(wide(PRICES))
    assert result.estimates.empty and result.agreement.empty and len(result.exclusions) == 18
    assert (
        "Excluded from variants (short_history)" in repr(result)
        and "<table>" not in result._repr_html_()
    )
    with pytest.raises(ValueError, match="nothing to draw on 2020-03-10"):
        result.plot.ranking()


def test_market_caps_of_the_last_day_alone_are_explained():
    with pytest.warns(UserWarning, match="no_market.* from as early as the prices"):
        analyse(PRICES, PRICES.tail(1))


def test_liabilities_in_another_unit_are_doubted_as_in_a_project(expected):
    debts = CAPS.with_columns(pl.col(NAMES) * 12)
    expected.srisk(debts, simulate=False)
    with pytest.warns(UserWarning, match=r"those of '3' seem to be in another unit.* 0\.000012"):
        expected.srisk(debts.with_columns(pl.col("3") / 1e6), simulate=False)


@pytest.mark.parametrize(
    "quarters",
    [["Q3 2019", "Q4 2019"], ["2019q3", "4Q19"], pd.period_range("2019Q3", periods=2, freq="Q")],
    ids=["text", "other text", "PeriodIndex"],
)
def test_a_quarter_counts_on_its_last_day(expected, quarters):
    debts = pd.DataFrame({name: [900.0, 1000.0] for name in NAMES}, index=quarters)
    found = expected.srisk(debts, simulate=False, publication_lag=70)
    known = found.select("date", "liabilities", "liabilities_date").unique().sort("date").rows()
    # 70 days after 31 December is 10 March.
    assert known == [
        (date(2020, 3, 9), 900, date(2019, 9, 30)),
        (date(2020, 3, 10), 1000, date(2019, 12, 31)),
    ]


def test_one_institution_will_do_whatever_its_ticker():
    result = analyse(wide(PRICES)["1"].rename("DAY"), index=wide(PRICES)["3"])
    assert {*result.estimates["institution"]} == {"DAY"}
    assert "There are no buckets: few_institutions." in repr(result)


def test_summary_and_charts_show_the_tables_and_keep_names_as_text():
    name = "<img src=x>$1 & $2\x1b"
    result = analyse(wide(PRICES).rename(columns={"1": name}))
    risk = result.model_risk.query(
        "date > '2020-03-09' and measure == 'mes' and confidence == 0.95"
    )
    risk, page = risk.sort_values("average"), result._repr_html_()
    assert "<img" not in page and "&lt;img src=x&gt;$1 &amp; $2\\x1b" in page
    assert "\x1b" not in repr(result)
    risk[["minimum", "maximum", "average"]] = np.expm1(risk[["minimum", "maximum", "average"]])
    for shown in (page, repr(result)):
        assert f"{risk['minimum'].iloc[0]:.2%} to {risk['maximum'].iloc[0]:.2%}" in shown
    ranking, history = result.plot.ranking(), result.plot.history(name)
    assert (len(ranking.data[0].x), min(ranking.data[0].x)) == pytest.approx(
        (6 * 8, risk["minimum"].min())
    )
    assert history.data[3].y[-1] == pytest.approx(risk.set_index("institution")["average"][name])
    drivers, buckets = result.plot.attribution(), result.plot.buckets()
    assert sum(bar.x[bar.y.index(0)] for bar in drivers.data) == pytest.approx(risk["spread"].max())
    assert [sum(filter(None, row)) for row in buckets.data[0].z] == pytest.approx([1] * 6)
    for figure in (ranking, history, drivers, buckets):
        assert "<img" not in str(figure.to_dict()) and "$1" not in str(figure.to_dict())
    assert pickle.loads(pickle.dumps(result))._repr_html_() == page


def forecasts(**columns):
    return long(PRICES).drop("value").with_columns(confidence=0.95, **columns)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: analyse(PRICES).srisk(CAPS), "SRISK needs market caps"),
        (lambda r: r.srisk(CAPS.select("date", Elm="1")), "liabilities: there is nothing for '1'"),
        (lambda r: r.srisk(CAPS, capital_ratio=8), "capital_ratio must be a share"),
        (lambda r: r.quantile_covar(confidence=99), "confidence must be a level"),
        (lambda r: r.score(CAPS), "column 'confidence', or the argument"),
        (lambda r: r.score(forecasts(mes=-3.5)), "mes seems to be in percent"),
        (lambda r: r.score(wide(PRICES) / 1e3, confidence=0.95), "mes has the opposite sign"),
        (lambda r: r.score(forecasts(mes=-0.03), model="fhs"), "a built-in model's"),
        (lambda r: r.score(wide(PRICES), confidence=0.9), "0.9 is not among those of the analysis"),
        (lambda r: r.score(forecasts(es=-0.03)), "one or more of 'mes', 'var', 'covar'"),
        (lambda r: r.score(forecasts(mes=-0.03)), "a day needs 500 returns before it"),
        (lambda r: r.plot.ranking("2020-03-02"), "date must be a day of the analysis"),
        (lambda r: r.plot.history("Elm"), "institution must be one of"),
    ],
)
def test_a_mistake_in_a_further_step_is_named(expected, call, message):
    with pytest.raises(ValueError, match=message):
        call(expected)


def test_long_work_shows_progress_and_threads_change_no_bit(expected, monkeypatch, capsys):
    monkeypatch.setattr(running, "QUIET_SECONDS", 0)
    quiet = analyse(PRICES, CAPS, dates="all", threads=3, progress=False).estimates
    assert capsys.readouterr().err == ""
    assert quiet.tail(len(expected.estimates)).equals(expected.estimates)
    analyse(PRICES, threads=1)
    shown = capsys.readouterr()
    assert "Variants: 100%" in shown.err and "2/2" in shown.err and shown.out == ""


def test_an_interrupt_waits_for_no_chunk_and_starts_no_more():
    release, started = threading.Event(), []

    def task(rows):
        if rows[0] == 2:
            raise KeyboardInterrupt
        return lambda: (started.append(rows[0]), release.wait())

    with pytest.raises(KeyboardInterrupt):
        running.Runner(1, False).run("", running.in_chunks(np.arange(9), 1), task)
    release.set()
    assert started in ([], [0])


@pytest.mark.slow
def test_nothing_is_imported_before_it_is_needed():
    code = """
import sys, srm_core
assert not {"narwhals", "tqdm", "srm_core.notebook"} & sys.modules.keys()
assert "analyse" in dir(srm_core) and srm_core.analyse
assert not {"dagster", "duckdb", "pandas", "polars", "plotly"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", code], check=True)
