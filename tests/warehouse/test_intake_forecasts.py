"""The `forecasts` input: other models' figures, taken as given."""

from datetime import date

import pytest

from warehouse.errors import UserError
from warehouse.intake import InputSettings, read_inputs

HEAD = "date,institution,model,confidence,mes,var\n"


def forecasts(tmp_path, text):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "forecasts.csv").write_text(text)
    return read_inputs(tmp_path / "data", InputSettings()).frames["forecasts"]


def test_values_are_taken_as_given_and_confidence_as_a_fraction(tmp_path):
    rows = "2024-01-03,A,own,95%,-2.5,\n2024-01-02,A,own,99.9,,0.04\n2024-01-02,A,own,0.95,0.03,\n"
    assert forecasts(tmp_path, HEAD + rows).drop("lrmes").rows() == [
        (date(2024, 1, 2), "A", "own", 0.95, 0.03, None, None, None),
        (date(2024, 1, 2), "A", "own", 0.999, None, 0.04, None, None),
        (date(2024, 1, 3), "A", "own", 0.95, -2.5, None, None, None),
    ]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2024-01-03,A,own,0.05,1,", "line 3: the confidence must lie between"),
        ("2024-01-03,A,own,100,1,", "line 3: the confidence must lie between"),
        ("2024-01-03,A,own,95,,", "line 3: it has none of mes, var"),
        ("2024-01-03,A,,95,1,", "line 3: 'model' is blank"),
        ("2024-01-02,A,own,95,2,", "lines 2 and 3: two values of 'mes' for 2024-01-02, A, own"),
    ],
)
def test_a_faulty_row_is_refused_with_its_line(tmp_path, row, message):
    with pytest.raises(UserError, match=message):
        forecasts(tmp_path, f"{HEAD}2024-01-02,A,own,0.95,1,\n{row}\n")
