"""The sections that govern how runs happen. None of them changes a number."""

import datetime
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, StrictInt, field_validator

from warehouse.options import Section


class ComputeSettings(Section):
    """Where work is done."""

    threads: StrictInt = Field(0, ge=0, le=1024)
    """Threads to compute on; 0 for one per core."""
    chunk_days: StrictInt = Field(0, ge=0)
    """Trading days computed and stored at a time; 0 lets each table choose."""
    max_memory_gb: float = Field(16.0, gt=0)
    """A run is refused if it is estimated to need more memory than this with one thread."""
    max_rows: StrictInt = Field(10_000_000_000, ge=1)
    """A run is refused if its tables are estimated to have more rows than this in all."""
    scheduler: str = ""
    """A Dask scheduler, such as "tcp://127.0.0.1:8786", on whose workers to compute."""
    worker_wait: StrictInt = Field(60, ge=1)
    """Seconds for which the Dask cluster may have no worker before the run fails."""
    dagster_home: str = ""
    """The folder of a Dagster instance that you manage, to use in place of the project's own."""


class ConfirmedValue(Section):
    """A value that looks wrong and is real."""

    institution: str
    """Whose value it is, as `subject` in the table `marks` has it."""
    date: datetime.date
    """The value's date: `value_date` in the table `marks`."""
    note: str = ""
    """How you know. It is kept with the settings of each run."""


class CheckSettings(Section):
    """When checks warn, and when a delivery is held."""

    deliveries: Literal["warn", "hold"] = "warn"
    """What a suspect change in the inputs does: "hold" keeps the last publication in place until
    the file is fixed or the change is accepted, and "warn" publishes it."""
    max_jump: float = Field(1.9, ge=1.25)
    """The factor by which a new index level or exchange rate may rise or fall before its delivery
    is suspect. If the file states this key, that goes for each price too. Otherwise one
    institution's extreme move is published and marked."""
    confirmed: tuple[ConfirmedValue, ...] = ()
    """Values that are real, which clears their marks and flags. Give each a `[[checks.confirmed]]`
    table, with its `institution` and its `date`."""
    min_coverage: float = Field(0.8, ge=0, le=1)
    """The share of listed institutions that should have all variants on the last day."""
    stale_days: StrictInt = Field(7, ge=0)
    """Calendar days by which the last price may lag today."""
    share_move: float = Field(0.01, gt=0)
    """The largest daily move of the index that share counts may cause."""


class RetentionSettings(Section):
    """How much history is kept on disk."""

    snapshots: StrictInt = Field(2, ge=0)
    """Earlier published warehouses kept beside the current one."""
    dagster_runs: StrictInt = Field(50, ge=1)
    """Runs whose logs Dagster keeps. The `runs` table keeps them all."""


class ScheduleSettings(Section):
    """Unattended runs. The nightly run and the sensor work while `srm ui` is up."""

    cron: str = "0 2 * * *"
    """When the nightly run starts, as a cron expression."""
    timezone: str = "UTC"
    """The time zone of `cron`."""
    automatic: bool = False
    """Start with the schedule and the sensor on. Both can also be switched in the UI."""
    on_failure: tuple[str, ...] = ()
    """A program and its arguments, such as ["mail", "-s", "srm", "ops"], to start when any run
    fails or is held. It gets the message on standard input."""
    on_alert: tuple[str, ...] = ()
    """A program and its arguments to start after a run with new alerts of the study `watch`. It
    gets them on standard input, as a JSON list."""

    @field_validator("cron")
    @classmethod
    def _is_cron(cls, cron: str) -> str:
        if cron != cls.model_fields["cron"].default:
            import dagster as dg  # Slow to import, so the default is not checked.

            try:
                dg.ScheduleDefinition(name="nightly", job_name="any", cron_schedule=cron)
            except dg.DagsterInvalidDefinitionError:
                raise ValueError('is not a cron expression such as "0 2 * * *"') from None
        return cron

    @field_validator("timezone")
    @classmethod
    def _is_timezone(cls, timezone: str) -> str:
        try:
            ZoneInfo(timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError('is not a time zone such as "Europe/Berlin"') from None
        return timezone
