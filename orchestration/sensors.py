"""Starting runs for new and changed files."""

import time
from collections.abc import Callable
from datetime import date
from typing import Any

import dagster as dg
from filelock import Timeout

from odm_assets.deliveries.intake import Intake
from odm_assets.deliveries.ledger import Ledger
from odm_assets.deliveries.plan import Plan
from odm_assets.errors import OdmError
from odm_assets.home import Home
from odm_assets.partitions import OPERATORS
from odm_assets.storage.feed import Feed
from odm_assets.storage.workers import Workers
from orchestration.catalog import SUBJECTS
from orchestration.jobs import OPERATOR_TAG, PIPELINE, assets_of, tags_of
from orchestration.runner import Outcome, catch_up

# Less than this is read within the tick, which saves a run. More could outlast the tick's time limit.
_TICK_BYTES, _TICK_FILES = 5_000_000, 20
_TICK_SECONDS = 15
_FIRST_RETRY_SECONDS, _LAST_RETRY_SECONDS = 30, 3600
_START_SECONDS = 120
_REQUESTED = {"odm/requested": "true"}


@dg.op(description="Reads new files, and runs the pipeline on their days.")
def read_and_run(context: dg.OpExecutionContext) -> None:
    home = Home.at()
    try:
        for feed in home.feeds(context.run.tags.get(OPERATOR_TAG)):
            catch_up(home, feed, context.instance, home.settings.settle_seconds, lambda *_: None, outcome := Outcome())
            context.log.info(f"{feed.name}: read {len(outcome.drops)} files and made {len(outcome.runs)} runs.")
    except OdmError as error:
        raise dg.Failure(str(error)) from None
    finally:
        home.close()


@dg.job(name="catch_up", executor_def=dg.in_process_executor)
def catch_up_job() -> None:
    """For files too large to read in a tick, and for dates before the first that the loaded definitions have."""
    read_and_run()


def requests(home: Home, instance: dg.DagsterInstance, first: date, warn: Callable[[str], None]) -> list[dg.RunRequest]:
    """At most one run for each operator that has work to do and no run under way."""
    found, deadline = [], time.monotonic() + _TICK_SECONDS
    try:
        feeds = home.feeds()
        known = set(instance.get_dynamic_partitions(OPERATORS.name or ""))
        if new := [feed.name for feed in feeds if feed.name not in known]:
            instance.add_dynamic_partitions(OPERATORS.name or "", new)
        for feed in feeds:
            try:
                with home.lock(feed).acquire(timeout=0):
                    request = _request(home, feed, first, may_read=time.monotonic() < deadline)
            except Timeout:
                continue
            except OdmError as error:
                warn(f"{feed.name}: {error}")
                continue
            if request and not _must_wait(instance, feed):
                found.append(request)
    finally:
        home.close()
    return found


def _request(home: Home, feed: Feed, first: date, may_read: bool) -> dg.RunRequest | None:
    ledger = Ledger(home.database, feed.name)
    intake = Intake.look(feed, ledger, home.settings.settle_seconds)
    in_a_run = dg.RunRequest(job_name=catch_up_job.name, tags={OPERATOR_TAG: feed.name, **_REQUESTED})
    if intake.new and (intake.new_bytes > _TICK_BYTES or len(intake.new) > _TICK_FILES or not may_read):
        return in_a_run
    intake.take(Workers())
    run = Plan(feed, ledger, home.settings, False, intake.known.values()).next_run(SUBJECTS)
    if run is None:
        return None
    if run.first < first:
        return in_a_run
    return dg.RunRequest(job_name=PIPELINE, tags=tags_of(run) | _REQUESTED, asset_selection=assets_of(run))


def _must_wait(instance: dg.DagsterInstance, feed: Feed) -> bool:
    """Whether a run is about to take the lock, or the last ones failed too recently to try again."""
    records = instance.get_run_records(dg.RunsFilter(tags={OPERATOR_TAG: feed.name, **_REQUESTED}), limit=8)
    if not records:
        return False
    last, age = records[0].dagster_run, time.time() - records[0].update_timestamp.timestamp()
    if not last.is_finished:
        return last.status == dg.DagsterRunStatus.QUEUED or age < _START_SECONDS
    failures = next((n for n, record in enumerate(records) if record.dagster_run.is_success), len(records))
    return failures > 0 and age < min(_FIRST_RETRY_SECONDS * 2 ** (failures - 1), _LAST_RETRY_SECONDS)


def drops_sensor(first: date, pipeline: Any) -> dg.SensorDefinition:
    @dg.sensor(jobs=[pipeline, catch_up_job], minimum_interval_seconds=5, default_status=dg.DefaultSensorStatus.RUNNING)
    def new_drops(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        """Runs the days of new and changed files once they have stopped growing, and days that settings made stale."""
        faults: list[str] = []
        found = requests(Home.at(), context.instance, first, faults.append)
        for fault in faults:
            context.log.warning(fault)
        return dg.SensorResult(found, None if found else " ".join(faults) or "Nothing new.")

    return new_drops
