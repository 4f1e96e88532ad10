"""The files that `srm fetch` keeps. Each is read strictly and replaced in one step."""

from pathlib import Path

import polars as pl

from warehouse.fetch.yahoo import FetchError
from warehouse.files import replace_file

PRICES = pl.Schema(
    {
        "date": pl.Date(),
        "institution": pl.String(),
        "close": pl.Float64(),
        "adj_close": pl.Float64(),
        "shares": pl.Float64(),
        "currency": pl.String(),
    }
)
SPLITS = pl.Schema({"date": pl.Date(), "institution": pl.String(), "ratio": pl.Float64()})
LIABILITIES = pl.Schema(
    {
        "date": pl.Date(),
        "institution": pl.String(),
        "liabilities": pl.Float64(),
        "currency": pl.String(),
    }
)
RATES = pl.Schema({"date": pl.Date(), "currency": pl.String(), "rate": pl.Float64()})


def path_of(data_folder: Path, input_: str, name: str) -> Path:
    return data_folder / input_ / "yahoo" / f"{name}.csv"


def read(path: Path, schema: pl.Schema) -> pl.DataFrame:
    """The stored rows in date order; none if there is no file."""
    if not path.exists():
        return pl.DataFrame(schema=schema)
    try:
        data = path.read_bytes()
        if data.splitlines()[:1] == [",".join(schema).encode()]:
            return pl.read_csv(data, schema=schema).sort("date")
    except (pl.exceptions.PolarsError, OSError):
        pass
    label = "/".join(path.parts[-4:])
    raise FetchError(f"{label} is not as `srm fetch` wrote it; move it away to start afresh")


def replace(path: Path, rows: pl.DataFrame, stored: pl.DataFrame) -> None:
    """Write `rows`, unless they are the `stored` ones."""
    if not rows.equals(stored):
        path.parent.mkdir(parents=True, exist_ok=True)
        replace_file(path, rows.write_csv().encode())
