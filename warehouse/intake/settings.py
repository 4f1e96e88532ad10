"""The `[input]` section of `srm.toml`."""

import re
from typing import Literal

from pydantic import Field, field_validator

from warehouse.intake.declaration import Encoding, FileDeclaration
from warehouse.options import Section


class InputSettings(Section):
    """How the files in `data/` are read, where they do not say so themselves."""

    date_order: Literal["auto", "day_first", "month_first", "year_first"] = "auto"
    """How to read dates such as 01/02/2021 in a file whose dates fit more than one order.
    With "auto", such a file is refused."""

    decimal_mark: Literal["auto", ".", ","] = "auto"
    """How to read numbers such as 1,234 in a file whose numbers fit both marks.
    With "auto", such a file is refused."""

    encoding: Encoding = "auto"
    """The code page of text files that are not Unicode, such as "cp1250"."""

    base_currency: str = "auto"
    """The currency of market caps and liabilities in the results, such as "EUR". With "auto",
    it is the one currency of the institutions that the `fx` input has no rates for."""

    amounts_in: Literal["auto", "units", "thousands", "millions", "billions"] = "auto"
    """What an amount of 1 in the market caps and liabilities is, so that text can say "$717bn". No
    table's numbers change. With "auto" it is "units" where caps are prices times share counts, and
    otherwise unknown."""

    index_name: str = ""
    """What text calls the input `index`, such as "S&P 500"."""

    fx_quote: Literal["in_base", "per_base"] = "in_base"
    """Whether a rate in `fx` is base currency per unit (SEK at 0.09), or units per base currency
    (SEK at 11), as the ECB publishes them."""

    returns: Literal["off", "simple", "log"] = "off"
    """Accept a `returns` input in place of prices, holding simple or log returns."""

    returns_in_percent: bool = False
    """Whether 1.5 in the `returns` input means 1.5%."""

    thin_days: Literal["keep", "fold"] = "keep"
    """What becomes of a day on which at most a third of the market is quoted, as when one bank
    trades on Sundays. "fold" makes it no trading day: its moves count on the next one."""

    max_file_mb: int = Field(1000, gt=0)
    """The largest file that is read, in megabytes."""

    max_expanded_mb: int = Field(2000, gt=0)
    """The largest size to which a workbook, archive or columnar file may unpack, in MB."""

    max_rows: int = Field(20_000_000, gt=0)
    """The most rows in one table."""

    max_columns: int = Field(10_000, gt=0)
    """The most columns in one table."""

    max_cells: int = Field(100_000_000, gt=0)
    """The most cells, blank ones included, in one table."""

    files: tuple[FileDeclaration, ...] = ()
    """What a file holds and how it is laid out, each in an entry `[[input.files]]`. `srm inspect`
    prints the entry for a file."""

    def accepting_returns(self) -> "InputSettings":
        """For a look at a file, before the user has said which kind its returns are."""
        return self.model_copy(update={"returns": "simple"}) if self.returns == "off" else self

    @field_validator("base_currency")
    @classmethod
    def _is_a_code(cls, code: str) -> str:
        if not re.fullmatch("(?i)auto|[a-z]{3}", code := code.strip()):
            raise ValueError('it should be a three-letter code such as "EUR", or "auto"')
        return code.upper() if len(code) == 3 else "auto"
