"""Programs written against the second release keep working.

Expected values: `surface_747f2c8.json`, which `wider_surface.py` printed at that commit.
"""

import hashlib
import json
from pathlib import Path

import pytest

from tests.release import surface, wider_surface
from tests.release.test_surface import losses

RECORD = Path(__file__).with_name("surface_747f2c8.json").read_bytes()
RELEASED = json.loads(RECORD)


def test_the_record_never_changes():
    assert hashlib.sha256(RECORD).hexdigest()[:16] == "3a20a858013007de"


def test_names_keep_their_arguments_members_and_attributes():
    present = {path: wider_surface.describe(path) for path in RELEASED["names"]}
    assert losses(RELEASED["names"], present) == []


def test_settings_keep_their_defaults_and_choices():
    present = dict(surface.settings(surface.Settings, ""))
    studies = present["studies"]  # More studies may run by default: they only add tables.
    studies["default"] = [
        s for s in studies["default"] if s in RELEASED["settings"]["studies"]["choices"]
    ]
    assert losses(RELEASED["settings"], present) == []


def test_commands_keep_their_arguments_and_flags():
    present = surface.commands()
    assert losses(RELEASED["commands"], present) == []
    for name, released in RELEASED["commands"].items():
        added = [entry for label, entry in present[name].items() if label not in released]
        assert all(entry["default"] != surface.REQUIRED for entry in added), name


def test_tables_and_views_keep_their_columns_in_order_and_type():
    assert losses(RELEASED["relations"], surface.relations()) == []


@pytest.mark.slow
def test_a_notebook_s_result_keeps_its_tables_studies_and_charts():
    assert losses(RELEASED["notebook"], wider_surface.notebook()) == []
