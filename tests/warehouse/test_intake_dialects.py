"""One panel, written in random dialects, reads back the same."""

import csv
import gzip
import io
import random
from datetime import date

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.warehouse.intake_helpers import declared, pasted, quotes, read, weekdays, workbook
from warehouse.intake import InputSettings
from warehouse.intake.inspection import inspect_file

NAMES = ["Société Générale", "O'Neil & Co, plc", 'The "Big" Bank', "NA", "BNP.PA"]
DATE_STYLES = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y"),
    *("%m/%d/%y", "%d-%b-%y", "%b %d, %Y", "%d %B %Y", "%Y-%m-%dT17:30:00+01:00", "serial"),
]
HEADINGS = [
    ("date", "institution", "price"),
    ("Datum", "Bank", "Schlusskurs"),
    ("Fecha", "Entidad", "Cierre"),
    ("Data", "Ticker", "Chiusura"),
    ("Date", "Société", "Clôture"),
]


def make_panel(rng):
    days = weekdays(30, date(rng.randint(1995, 2024), rng.randint(1, 12), 1))
    scales = {name: 10 ** rng.randint(0, 6) for name in NAMES}
    return {
        (day, name): round(scales[name] * rng.uniform(1, 9), 2)
        for day in days
        for name in NAMES
        if rng.random() > 0.1
    }


def arrange(rng, panel, spell_date, spell_number, gap):
    """{file stem: rows}, as a wide table, a long one, or a file per institution."""
    when, who, what = map(rng.choice([str, str.upper, str.lower]), rng.choice(HEADINGS))
    days = sorted({day for day, _ in panel}, reverse=rng.random() < 0.5)
    names = rng.sample(NAMES, len(NAMES))

    def cell(day, name):
        return spell_number(panel[day, name]) if (day, name) in panel else gap

    match rng.choice(["wide", "long", "folder"]):
        case "wide":
            rows = [[spell_date(day), *(cell(day, name) for name in names)] for day in days]
            return {"prices": [[when, *names], *rows]}
        case "long":
            order = rng.sample(range(3), 3)
            rows = [[spell_date(day), name, cell(day, name)] for day in days for name in names]
            return {"prices": [[row[i] for i in order] for row in [[when, who, what], *rows]]}
        case _:
            return {
                f"prices/{i}": [["Ticker", name], [when, what]]
                + [[spell_date(day), cell(day, name)] for day in days]
                for i, name in enumerate(names)
            }


def decorate(rng, rows):
    title = rng.choice([[], [["Share prices, daily"]], [["Exported", "2025-01-31"], []]])
    footer = rng.choice([[], [[], ["Source: invented, for a test"]]])
    middle = rng.randrange(3, len(rows))
    return [*title, *rows[:middle], *[[]] * rng.randint(0, 1), *rows[middle:], *footer]


def write_dialect(rng, panel):
    style = rng.choice(DATE_STYLES)
    mark, group = rng.choice([".,", ",.", ", ", ".'", ",\u00a0", (".", ""), (",", "")])
    money = rng.choice(["{}", "{}", "€{}", "{} €", "EUR {}"])
    gap = rng.choice(["", "#N/A N/A", "NA", "-", "null"])

    def spell_date(day):
        return str((day - date(1899, 12, 30)).days) if style == "serial" else day.strftime(style)

    def spell_number(value):
        return money.format(f"{value:,.2f}".translate({ord(","): group, ord("."): mark}))

    files = {}
    kind = rng.choice(["csv", "csv", "csv", "xlsx", "typed xlsx", "parquet", "feather"])
    if kind == "typed xlsx":
        spell_date, spell_number = lambda day: day, float
    for stem, rows in arrange(rng, panel, spell_date, spell_number, gap).items():
        buffer = io.BytesIO()
        if kind in ("parquet", "feather"):
            frame = pl.DataFrame(rows[1:], schema=rows[0], orient="row")
            (frame.write_parquet if kind == "parquet" else frame.write_ipc)(buffer)
        elif kind == "csv":
            text = io.StringIO()
            csv.writer(
                text,
                delimiter=rng.choice(",;\t|"),
                quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
                lineterminator=rng.choice(["\n", "\r\n", "\r"]),
            ).writerows(decorate(rng, rows))
            buffer.write(
                text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
            )
        else:
            buffer.write(workbook({"Sheet1": decorate(rng, rows)}))
        name, content = f"{stem}.{kind.split()[-1]}", buffer.getvalue()
        files |= {f"{name}.gz": gzip.compress(content)} if rng.random() < 0.2 else {name: content}
    return files


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_a_panel_survives_any_dialect(tmp_path, seed):
    rng = random.Random(seed)
    panel = make_panel(rng)
    inputs = read(tmp_path, write_dialect(rng, panel))
    assert quotes(inputs) == {(str(day), name): value for (day, name), value in panel.items()}
    if seed % 3 == 0:
        parts = [
            p
            for file in inputs.files
            for p in inspect_file(tmp_path / file.path, InputSettings()).parts
        ]
        entries = [entry for part in parts for entry in pasted(part.context.declared.toml())]
        assert quotes(declared(tmp_path, {}, *entries)) == quotes(inputs)


TITLES = st.text(
    st.characters(categories=["L", "N", "P", "S"], exclude_characters="*"), min_size=1, max_size=8
)


@pytest.mark.slow
@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    titles=st.lists(TITLES, min_size=4, max_size=4, unique=True),
    order=st.permutations(range(4)),
    delimiter=st.sampled_from(",;\t|~ "),
    form=st.sampled_from(["%d%m%y", "%m/%d/%y", "%Y-%d-%m", "%j of %Y"]),
    above=st.integers(0, 3),
)
def test_a_declared_table_is_read_whatever_its_headings(
    tmp_path_factory, titles, order, delimiter, form, above
):
    panel = make_panel(random.Random(above))
    rows = [[day.strftime(form), name, value, "yes"] for (day, name), value in panel.items()]
    rows.insert(5, [*rows[0][:2], 1, "no"])
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(
        [["Date", "Close"]] * above + [[row[i] for i in order] for row in [titles, *rows]]
    )
    entry = {
        "path": "x.csv",
        "holds": "prices",
        "delimiter": delimiter,
        "heading_row": above + 1,
        "columns": dict(zip(["date", "institution", "price"], titles, strict=False)),
        "where": {titles[3]: "yes"},
        "date_format": form,
    }
    inputs = declared(tmp_path_factory.mktemp("declared"), {"x.csv": text.getvalue()}, entry)
    assert quotes(inputs) == {(str(day), name): value for (day, name), value in panel.items()}
