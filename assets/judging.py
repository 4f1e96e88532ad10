"""A project's inputs as the rules of `srm_core.judging` take them. A run judges them once."""

from assets.project import Project, dated, quoted_days
from srm_core.judging import rules
from srm_core.judging.delivery import Delivery, Finding
from srm_core.judging.timetables import timetables
from srm_core.market.dated import Dated
from warehouse.currency import to_base
from warehouse.frames import to_arrays

REPORTS = ("liabilities", "rwa", "separate_accounts")


def delivery_of(project: Project) -> Delivery:
    inputs, names, options = project.inputs, project.institutions, project.settings.input
    frames, days = inputs.frames, quoted_days(inputs.frames["prices"])
    reports = {name: frames[name] for name in REPORTS if len(frames[name])}
    currencies = frames["fx"]["currency"].unique().sort()
    in_base = {
        name: dated(to_base(rows, name, inputs, options, quoted=False), name, names)
        for name, rows in reports.items()
    }

    def own(name: str) -> Dated:
        """Figures that state their currencies may change them, and are comparable only in one."""
        rows = reports[name]
        return in_base[name] if rows["currency"].count() else dated(rows, name, names)

    return Delivery(
        calendar=days.to_numpy(),
        names=names.to_list(),
        quotes=project.quotes,
        max_gap=project.settings.index.max_gap,
        counts=dated(frames["shares"], "shares", names),
        index=to_arrays(frames["index"], [days], ["level"])[0],
        reports={name: own(name) for name in reports},
        reports_in_base=in_base,
        rates=dated(frames["fx"], "rate", currencies),
        currencies=currencies.to_list(),
    )


def findings_of(project: Project) -> list[Finding]:
    return rules.findings(project.once(delivery_of))


def timetables_of(project: Project) -> list[Finding]:
    given = project.once(delivery_of)
    folded = len(given.calendar) > len(project.calendar)
    return [*timetables(given, folded, project.settings.index.source == "external")]
