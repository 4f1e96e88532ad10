"""Ready-made lists of banks for `srm init --universe`."""

from pathlib import Path
from typing import NamedTuple

import polars as pl


class Bank(NamedTuple):
    """A bank, by its Yahoo Finance symbol."""

    institution: str
    name: str
    country: str


# The banks of Pasieczna-Dixit (2025), Table 1, that have a listing of their own with a
# Yahoo symbol. docs/guides/fetch.md names the others. All are quoted in euros.
_ECB = (
    Bank("ADKO.VI", "Addiko Bank", "AT"),
    Bank("BG.VI", "BAWAG Group", "AT"),
    Bank("EBS.VI", "Erste Group Bank", "AT"),
    Bank("RBI.VI", "Raiffeisen Bank International", "AT"),
    Bank("KBC.BR", "KBC Group", "BE"),
    Bank("BOCHGR.AT", "Bank of Cyprus Holdings", "CY"),
    Bank("CBK.DE", "Commerzbank", "DE"),
    Bank("DBK.DE", "Deutsche Bank", "DE"),
    Bank("PBB.DE", "Deutsche Pfandbriefbank", "DE"),
    Bank("BBVA.MC", "Banco Bilbao Vizcaya Argentaria", "ES"),
    Bank("BKT.MC", "Bankinter", "ES"),
    Bank("CABK.MC", "CaixaBank", "ES"),
    Bank("SAB.MC", "Banco de Sabadell", "ES"),
    Bank("SAN.MC", "Banco Santander", "ES"),
    Bank("UNI.MC", "Unicaja Banco", "ES"),
    Bank("NDA-FI.HE", "Nordea Bank", "FI"),
    Bank("ACA.PA", "Crédit Agricole", "FR"),
    Bank("BNP.PA", "BNP Paribas", "FR"),
    Bank("GLE.PA", "Société Générale", "FR"),
    Bank("ALPHA.AT", "Alpha Bank", "GR"),
    Bank("ETE.AT", "National Bank of Greece", "GR"),
    Bank("EUROB.AT", "Eurobank", "GR"),
    Bank("TPEIR.AT", "Piraeus", "GR"),
    Bank("A5G.IR", "AIB Group", "IE"),
    Bank("BIRG.IR", "Bank of Ireland Group", "IE"),
    Bank("BAMI.MI", "Banco BPM", "IT"),
    Bank("BMPS.MI", "Banca Monte dei Paschi di Siena", "IT"),
    Bank("BPE.MI", "BPER Banca", "IT"),
    Bank("ISP.MI", "Intesa Sanpaolo", "IT"),
    Bank("MB.MI", "Mediobanca", "IT"),
    Bank("UCG.MI", "UniCredit", "IT"),
    Bank("ROE1L.VS", "Artea (Šiaulių bankas)", "LT"),
    Bank("ABN.AS", "ABN AMRO Bank", "NL"),
    Bank("INGA.AS", "ING Groep", "NL"),
    Bank("BCP.LS", "Banco Comercial Português", "PT"),
)

UNIVERSES: dict[str, tuple[Bank, ...]] = {"ecb": _ECB}


def set_up_universe(name: str, data_folder: Path) -> list[str]:
    """Write the banks' names and countries to `data/institutions/`, and return their tickers."""
    banks = UNIVERSES[name]
    folder = data_folder / "institutions"
    folder.mkdir(parents=True, exist_ok=True)
    pl.DataFrame(banks, schema=Bank._fields, orient="row").write_csv(folder / f"{name}.csv")
    return [bank.institution for bank in banks]
