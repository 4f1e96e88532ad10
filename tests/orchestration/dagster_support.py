"""A small project, and what Dagster shows of it."""

import time

import dagster as dg
import pytest
from dagster._core.definitions.data_version import CachingStaleStatusResolver
from dagster._core.loader import LoadingContextForTest

from orchestration.dagster_instance.instance import open_instance
from orchestration.definitions import build_definitions
from orchestration.projects import load_project
from tests.support import Folder, simulated_prices

PRICES = simulated_prices(48)
DAYS = [str(day) for day in PRICES["date"]]
CHAIN = ["prices", "market_index", "parameters", "estimates", "model_risk", "buckets", "agreement"]


def instance_of(folder):
    project = load_project(folder.root)
    return open_instance(project.layout, project.settings)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("reference"), PRICES)
    folder.compute()
    return folder


def not_fresh(folder):
    """For each asset, the partitions that the UI shows as missing or outdated."""
    graph, found = build_definitions(folder.root).resolve_asset_graph(), {}
    with instance_of(folder) as instance:
        resolver = CachingStaleStatusResolver(instance, graph, LoadingContextForTest(instance))
        for node in graph.asset_nodes:
            keys = node.partitions_def.get_partition_keys() if node.partitions_def else [None]
            if node.is_external:
                assert instance.fetch_observations(node.key, limit=1).records
            elif days := [k for k in keys if resolver.get_status(node.key, k).name != "FRESH"]:
                found[node.key.to_user_string()] = days
    found.pop("report", None)  # `srm run` writes none.
    return found


def upkeep(folder):
    with instance_of(folder) as instance:
        build_definitions(folder.root).sensors[1](dg.build_sensor_context(instance=instance))


def wait_for(condition, pause=lambda: time.sleep(0.5), seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        pause()
