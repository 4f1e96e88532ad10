"""The choices that a new project's `srm.toml` states.

A file without these keys keeps the meaning that it always had, so they cannot be defaults.
"""

NEW_PROJECT: dict[str, object] = {
    "index.share_changes": "neutral",
    "checks.deliveries": "hold",
    "fetch.balance_sheets": True,
}
