"""The reference of `srm.toml`, from the fields of `Settings`."""

from assets.settings import STUDIES
from orchestration.manual.markdown import Lines, grid, heading, paragraph
from orchestration.settings_file import default_text, sections

_INTRODUCTION = """\
`srm.toml` is optional: every setting has a default, and an unknown key is an error. `srm init`
writes a copy with all of them as comments. After a change, `srm run` recomputes only the tables
that depend on it."""


def pages() -> dict[str, Lines]:
    lines = heading(1, "Settings") + paragraph(_INTRODUCTION)
    outermost = [name for name, _, _ in sections() if name and "." not in name]
    lines += paragraph(", ".join(f"[`[{name}]`](#{name})" for name in outermost))
    for name, model, fields in sections():
        about = (model.__doc__ or "").splitlines()[0]
        method = f" See [its method](../methods/{name}.md)." if name in STUDIES else ""
        lines += heading(2, f"[{name}]" if name else "Top level") + paragraph(about + method)
        lines += grid(
            ["Key", "Default", "Meaning"],
            (
                [f"`{key}`", f"`{default_text(field) or 'not set'}`", field.description or ""]
                for key, field in fields.items()
            ),
        )
    return {"settings.md": lines}
