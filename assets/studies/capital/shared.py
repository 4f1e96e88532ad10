"""What the study's assets share: their days and their currency."""

from assets.engine.days import days_set_by
from assets.engine.work import Work
from assets.project import Project
from assets.studies.capital.settings import CapitalSettings
from assets.studies.dynamic.liabilities import LIABILITY_SETTINGS
from warehouse.currency import base_currency
from warehouse.errors import UserError

study_days = days_set_by("capital.days")
MONEY_INPUTS = ("fx", "institutions")
MONEY_SETTINGS = (*LIABILITY_SETTINGS, "input.base_currency")
"""With `MONEY_INPUTS`, what an asset declares for a balance sheet's amounts and their currency."""


def keys(*names: str) -> list[str]:
    return [f"capital.{name}" for name in names]


def unfit(project: Project, key: str, fault: str) -> str:
    """Refuse a key that clashes with another section, or give it as the reason to skip.

    A project that has never asked for the study must not be refused for its defaults.
    """
    settings, message = project.settings, f"srm.toml, [capital] {key}: {fault}"
    if "capital" in settings.studies or key in settings.of(CapitalSettings).model_fields_set:
        raise UserError(message)
    return message


def currency(work: Work) -> str | None:
    return base_currency(work.inputs, work.settings.input)
