"""Damaged files and odd declarations, from seeds. Each is read or refused; nothing else happens."""

import io
import random
import re
import zipfile
from contextlib import suppress
from functools import cache

import polars as pl
import pytest

from tests.warehouse.intake_helpers import pasted, workbook, write_files
from tests.warehouse.test_intake_declarations import REFUSED
from tests.warehouse.test_intake_layouts import TWO_BANKS, toolbox
from tests.warehouse.test_intake_sources import CRSP, FORMATS, LONG, archive
from warehouse.errors import UserError
from warehouse.intake import InputSettings, read_inputs
from warehouse.intake.inspection import coverage, inspect_file
from warehouse.intake.kinds import KIND_NAMES, SERIES
from warehouse.intake.placing import place_files
from warehouse.intake.sheet import LayoutError

CELLS = [
    *("", "*", '"', "0", "-1", "1e308", "99999", "23000", "5%", "€3", "#N/A", "15:42", "Q1 2021"),
    *("2021-01-16", "2021-01-17 23:00:00Z", "01/02/03", "1610751600", "9999-12-31", "²", "\x1b"),
    *("date", "Close", "High", "Low", "Ticker", "Currency", "EUR", "PRC", "RET", "Total", "Code"),
    *("shares", "A.Close", "(P)", "column B", "Change %", "name", "^.*$", "\n", ",", ";", " "),
]
KEYS = {
    "heading_row": [0, 1, 2, 9],
    "name_row": [0, 1, 2, 3],
    "name": ["A"],
    "transposed": [True],
    "columns": [
        {key: title}
        for key in ("date", "price", "institution", "currency")
        for title in ("*", "A", "column C", "*.Close")
    ],
    "skip": ["A", "date", "column A"],
    "where": [{"A": 10.5}, {"column B": "A"}],
    "missing": [{"price": [10.5, "x"]}],
    "date_format": ["%d", "%Y-%m-%d", "%", "%d%d"],
    "epoch": ["stata", "9999-12-31"],
    "time_zone": ["Asia/Tokyo"],
    "as_of": ["2020-01-01"],
    "delimiter": [" ", "]", "\\"],
    "weekends": ["drop"],
}


@cache
def samples():
    lists = ["name,start,end\nX,2020,2021\n", "name,pd,lgd\nA,0.1,5\n", "bank,shares\nA,5\nB,6\n"]
    texts = [*TWO_BANKS.values(), *REFUSED.values(), *CRSP.values(), *lists]
    others = [make() for make in FORMATS.values()]
    parquet = io.BytesIO()
    pl.read_csv(LONG.encode(), try_parse_dates=True).write_parquet(parquet)
    binary = [parquet.getvalue(), toolbox(["Date", "SPX", "A", "B"])]
    texts += [sample for sample in others if isinstance(sample, str)]
    return texts, binary + [sample for sample in others if isinstance(sample, bytes)]


def with_other_cells(rng, text):
    pieces = re.split(r"([,;\t\n])", text)
    for _ in range(rng.randrange(4)):
        at = rng.randrange(len(pieces))
        pieces[at : at + rng.choice([0, 1, 1, 1, 4])] = [rng.choice([*CELLS, *pieces[:20]])]
    return "".join(pieces)


def with_other_bytes(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data))
        data[at : at + rng.choice([1, 1, 1, 1, 0, 30])] = [
            rng.choice([0, 127, 255, rng.randrange(256)])
        ]
    return bytes(data)


def damaged(rng):
    texts, binaries = samples()
    text, chance = with_other_cells(rng, rng.choice(texts)), rng.random()
    if chance < 0.55:
        return text.encode()
    if chance < 0.65:
        return with_other_bytes(rng, text.encode())
    if chance < 0.75:
        book = workbook({"S": [line.split(",") for line in text.split("\n")], "Shares": []})
        with zipfile.ZipFile(io.BytesIO(book)) as packed:
            members = {name: packed.read(name) for name in packed.namelist()}
        name = rng.choice(["xl/worksheets/sheet1.xml", "xl/sharedStrings.xml", "docProps/app.xml"])
        return archive(members | {name: with_other_bytes(rng, members[name])})
    return with_other_bytes(rng, rng.choice(binaries))


def read_and_inspect(file, entries):
    settings = InputSettings(files=entries, returns="simple")
    read_inputs(file.parent, settings)
    for part in inspect_file(file, settings).parts:
        assert part.kind not in SERIES or coverage(part).height


def try_one(folder, seed):
    rng = random.Random(seed)
    file = folder / "data" / f"{rng.choice([*KIND_NAMES, *['prices'] * 15])}.csv"
    write_files(file.parent, {file.name: damaged(rng)})
    keys = {
        key: rng.choice(KEYS[key]) for key in rng.sample(sorted(KEYS), rng.choice([0, 0, 1, 2]))
    }
    entries = [{"path": file.name} | keys]
    try:
        read_and_inspect(file, entries)
    except LayoutError as refusal:
        # What a refusal offers must read the file.
        assert inspect_file(file, InputSettings(files=pasted(refusal), returns="simple")).parts
    except UserError:
        pass
    with suppress(UserError):
        if seed % 5 == 0:
            place_files([file.rename(folder / "x.csv")], folder / "data")


@pytest.mark.slow
@pytest.mark.parametrize(
    "seeds",
    [range(150), pytest.param(range(150, 3000), marks=pytest.mark.slow)],
    ids=["few", "many"],
)
def test_a_damaged_file_is_read_or_refused(tmp_path, seeds):
    for seed in seeds:
        try:
            try_one(tmp_path / str(seed), seed)
        except BaseException as error:
            error.add_note(f"seed {seed}")
            raise
