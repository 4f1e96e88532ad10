"""The assets, their lineage, and Dagster's own commands on them."""

import json
import os
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import dagster as dg
import pytest

from assets.column_lineage import column_sources
from assets.registry import MAIN, steps_of
from orchestration.definitions import JOB, build_definitions
from tests.orchestration.dagster_support import (
    CHAIN,
    DAYS,
    PRICES,
    reference,  # noqa: F401
)
from tests.support import Folder, assert_identical
from warehouse.storage import catalog
from warehouse.tables.inputs import INPUT_TABLES


def test_every_asset_is_described_and_the_main_ones_are_partitioned(reference):  # noqa: F811
    definitions = build_definitions(reference.root)
    dg.Definitions.validate_loadable(definitions)
    assert definitions.resolve_job_def(JOB).backfill_policy == dg.BackfillPolicy.single_run()
    specs = {spec.key.to_user_string(): spec for spec in definitions.resolve_all_asset_specs()}
    assert all(s.description and s.kinds and s.group_name != "default" for s in specs.values())
    for name in CHAIN:
        assert specs[name].partitions_def.get_first_partition_key() == DAYS[0]
        assert specs[name].metadata["dagster/column_schema"].columns[0].name == "date"
    assert {dep.asset_key.path[-1] for dep in specs["report"].deps} == {"published_warehouse"}


def test_the_lineage_is_a_chain_that_inputs_enter_once(reference):  # noqa: F811
    graph = build_definitions(reference.root).resolve_asset_graph()
    parents = {
        node.key.to_user_string(): {key.to_user_string() for key in node.parent_keys}
        for node in graph.asset_nodes
    }
    assert parents["prices"] == {"data/prices", "data/shares"}
    for earlier, later in pairwise(CHAIN[:5]):
        assert parents[later] == {earlier}
    assert parents["checked_warehouse"] == {"model_risk", "agreement", "data_quality"}
    lineage = graph.get(dg.AssetKey("model_risk")).metadata["dagster/column_lineage"]
    assert {dep.column_name for dep in lineage.deps_by_column["spread"]} == {"mes", "delta_covar"}


def test_column_lineage_names_columns_that_exist():
    tables = catalog.tables() | {f"data/{name}": table for name, table in INPUT_TABLES.items()}
    traced = [step for step in steps_of([MAIN]) if column_sources(step)]
    assert [step.name for step in traced] == CHAIN
    for step in traced:
        for column, sources in column_sources(step).items():
            assert column in step.table.names
            assert all(name in tables[asset].names for asset, name in sources)


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ["job", "execute", "-j", JOB],
        ["asset", "materialize", "--select", "*", "--partition-range", f"{DAYS[0]}...{DAYS[-1]}"],
    ],
)
def test_dagsters_own_commands_work(reference, tmp_path, command):  # noqa: F811
    folder = Folder(tmp_path / "project", PRICES)
    (tmp_path / "dagster.yaml").write_text("telemetry: {enabled: false}")
    where = {"SRM_PROJECT": str(folder.root), "DAGSTER_HOME": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-m", "dagster", *command, "-m", "orchestration.definitions"],
        env=os.environ | where,
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-3000:]
    assert_identical(folder.results(), reference.results())
    assert json.loads(folder.srm("status", "--format", "json").out)["up_to_date"]
