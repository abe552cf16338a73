"""Doing an operator's outstanding work in this process, as Dagster runs that show in the UI."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import dagster as dg
from filelock import Timeout

from odm_assets.deliveries.drops import Drop
from odm_assets.deliveries.intake import Intake
from odm_assets.deliveries.ledger import Ledger
from odm_assets.deliveries.plan import Plan, Run
from odm_assets.errors import DamagedFileError, OdmError
from odm_assets.home import Home
from odm_assets.partitions import OPERATORS, first_date
from odm_assets.storage.feed import Feed
from odm_assets.storage.workers import Workers
from odm_assets.work import Installation, Progress, with_retries
from orchestration.catalog import SUBJECTS
from orchestration.jobs import OPERATOR_TAG, PIPELINE, assets_of, pipeline_definitions, tags_of

_IN_PROCESS = {"odm/in_process": "true"}
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@dataclass
class Outcome:
    """The files that were read and the runs that were made."""

    drops: list[Drop] = field(default_factory=list)
    runs: list[Run] = field(default_factory=list)


def catch_up(
    home: Home, feed: Feed, instance: dg.DagsterInstance, settle_seconds: float, progress: Progress, outcome: Outcome
) -> None:
    """Read what is new, and run until no day is left to do. Damaged store files are rebuilt on the way."""
    ledger, mended = Ledger(home.database, feed.name), set()
    with _locked(home, feed, progress):
        _close_abandoned_runs(instance, feed)
        instance.add_dynamic_partitions(OPERATORS.name or "", [feed.name])
        outcome.drops += with_retries.copy()(_read, home, feed, settle_seconds, progress)
        while run := with_retries.copy()(lambda: Plan(feed, ledger, home.settings, True).next_run(SUBJECTS)):
            try:
                _execute(home, run, instance, progress)
            except DamagedFileError as damage:
                if damage.key in mended:
                    raise
                mended.add(damage.key)
                outcome.drops += _read(home, feed, settle_seconds, progress)
                continue
            if outcome.runs.count(run) > 1:
                raise OdmError(f"The inputs of {feed.name} keep changing during the run. Run again once they rest.")
            outcome.runs.append(run)


@contextmanager
def _locked(home: Home, feed: Feed, progress: Progress) -> Iterator[None]:
    lock = home.lock(feed)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        progress(f"{feed.name}: waiting for another run", 0, 1)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _read(home: Home, feed: Feed, settle_seconds: float, progress: Progress) -> list[Drop]:
    intake = Intake.look(feed, Ledger(home.database, feed.name), settle_seconds)
    workers, done = Workers(home.settings.dask_scheduler), 0

    def advance(size: int) -> None:
        nonlocal done
        done += size
        progress(f"{feed.name}: reading {len(intake.new):,} files", done, intake.new_bytes)

    try:
        if intake.new:
            advance(0)
        return intake.take(workers, advance)
    finally:
        workers.close()


def _execute(home: Home, run: Run, instance: dg.DagsterInstance, progress: Progress) -> None:
    with Installation(home, progress) as odm:
        job = pipeline_definitions(first_date(home), odm).resolve_job_def(PIPELINE)
        result = job.execute_in_process(
            _QUIET,
            instance,
            raise_on_error=False,
            asset_selection=assets_of(run),
            tags=tags_of(run) | _IN_PROCESS,
        )
    if not result.success:
        failures = [event.step_failure_data.error for event in result.get_step_failure_events()]
        causes = [(error.cause or error).message.strip() for error in failures if error]
        raise odm.error or OdmError(f"Run {result.run_id} failed: {' '.join(causes)} Its log is in Dagster's UI.")


def _close_abandoned_runs(instance: dg.DagsterInstance, feed: Feed) -> None:
    """Whoever holds the lock knows that no such run is still alive."""
    unfinished = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED]
    for run in instance.get_runs(dg.RunsFilter(statuses=unfinished, tags={OPERATOR_TAG: feed.name, **_IN_PROCESS})):
        instance.report_run_failed(run, "Its process was killed. A later run does its work.")
