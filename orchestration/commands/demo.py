"""`srm demo`."""

from pathlib import Path

from assets.engine.plan import Span
from assets.settings import STUDIES
from orchestration.commands.run import run
from orchestration.console.terminal import note, say
from orchestration.demo import credit
from orchestration.demo.banks import write_bank_inputs
from orchestration.demo.warm_up import compiling_ahead
from orchestration.new_project import NEW_PROJECT
from orchestration.settings_file import template
from warehouse.errors import UserError
from warehouse.layout import Layout
from warehouse.report.writing import write_report

_SEED = 0
_LABEL = "SIMULATED.txt"


def demo(root: Path, all_studies: bool, threads: int | None) -> None:
    """Make the demo project, or bring an existing one up to date."""
    make_demo(root, all_studies)
    note(f"Simulated 24 fictional banks in {Layout(root).data}. A first run also compiles kernels.")
    with compiling_ahead():
        run(root, Span(), [], threads)
    say(f"Report: {write_report(Layout(root.resolve()))}")


def make_demo(root: Path, all_studies: bool) -> None:
    layout, label = Layout(root), root / _LABEL
    market = {"index.source": "external", "input.index_name": "Demo 100"}
    plain = NEW_PROJECT | market | {"simulated": True}
    full = plain | {"studies": STUDIES, **credit.SETTINGS}
    if label.exists() and layout.settings.exists():
        stated = _stated(layout.settings.read_text(encoding="utf-8"))
        if not all_studies or stated == _stated(template(full)):
            return
        if not stated <= _stated(template(plain)):
            raise UserError(f"{layout.settings} has been edited. Name a new folder, to keep it.")
    else:
        if root.exists() and not label.exists() and (not root.is_dir() or any(root.iterdir())):
            raise UserError(f"{root} exists and is not a demo. Name a new or empty folder.")
        layout.data.mkdir(parents=True, exist_ok=True)
        label.write_text("`srm demo` simulated this project's data. Its banks are fictional.\n")
        write_bank_inputs(layout.data, _SEED)
    if all_studies:
        credit.write_credit_inputs(layout.data, _SEED)
    layout.settings.write_text(template(full if all_studies else plain), encoding="utf-8")


def _stated(text: str) -> set[str]:
    """The lines that set something. The comments change with each release."""
    return {line.strip() for line in text.splitlines() if line.strip()[:1] not in "#["}
