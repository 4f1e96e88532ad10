"""The input `rwa`: how it is found, and the flag on its unit. All figures are invented."""

import pytest

from tests.support import srm
from tests.warehouse.intake_helpers import quotes, read, table, write_files
from tests.warehouse.test_quality import flags, series

EXPECTED = {("2020-12-31", "A"): 4e9, ("2021-03-31", "A"): 5e9}


def long(*headings):
    rows = [(day, name, *[value] * len(headings)) for (day, name), value in EXPECTED.items()]
    return table(("date", "institution", *headings), *rows)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("rwa.csv", long("rwa")),
        ("Risk-weighted assets.csv", "date,A\n2020-12-31,4e9\n2021-03-31,5e9\n"),
        ("rwa.csv", "date,bank,RWA (EUR m)\n2020-12-31,A,4000\n2021-03-31,A,5000\n"),
        ("liabilities.csv", long("Total liabilities", "Risk-weighted assets")),
        ("rwa/A.csv", "Item,2020-12-31,2021-03-31\nTotal assets,9e9,9e9\nRWA,4e9,5e9\n"),
    ],
)
def test_it_is_read_in_the_layouts_of_liabilities(tmp_path, name, text):
    assert quotes(read(tmp_path, {name: text}), "rwa", "rwa") == EXPECTED


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("export.csv", long("Total risk exposure amount")),
        ("bank_rwa_2021.csv", "date,A\n2020-12-31,4e9\n2021-03-31,5e9\n"),
        ("export.csv", long("liabilities", "rwa")),
    ],
)
def test_init_knows_it_by_its_heading_or_the_name_of_its_file(tmp_path, name, text):
    write_files(tmp_path, {name: text})
    assert "Read rwa: 2 rows of A" in srm("init", tmp_path / "project", tmp_path / name).out


@pytest.mark.parametrize("debts", [{}, {"liabilities": series("liabilities", [2e4])}])
@pytest.mark.parametrize(
    ("amounts", "first"), [([8e3, 9e3], None), ([8e6, 9e6], 0), ([8, 9], 0), ([8e3, 9e3, 9], 2)]
)
def test_another_unit_is_flagged_from_its_first_report(debts, amounts, first):
    found = flags([10], {0: 100}, rwa=series("rwa", amounts), **debts)
    assert found == [(first, "implausible_rwa")] * (first is not None)


@pytest.mark.parametrize(("amount", "expected"), [(8e-3, [(0, "implausible_rwa")]), (8e3, [])])
def test_liabilities_in_another_unit_are_no_yardstick(amount, expected):
    debts = series("liabilities", [2e-2])
    found = flags([10], {0: 100}, rwa=series("rwa", [amount]), liabilities=debts)
    assert found == [(None, "implausible_leverage"), *expected]
