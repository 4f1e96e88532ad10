"""A name in the `dagster.yaml` of earlier releases, which Dagster's own commands may still read."""

from orchestration.dagster_instance.event_log import BatchedEventLog

__all__ = ["BatchedEventLog"]
