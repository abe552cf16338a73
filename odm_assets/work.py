"""What a stage is given and what it gives back, free of Dagster, and the state that a run's stages share."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import Any, TypeVar

from tenacity import Retrying, retry_if_exception_type, stop_after_attempt, wait_exponential

from odm_assets.deliveries.intake import Intake, mend
from odm_assets.deliveries.ledger import Ledger
from odm_assets.deliveries.plan import Plan, Subject
from odm_assets.errors import DamagedFileError, OdmError, PassingError
from odm_assets.home import Home
from odm_assets.storage.database import Database
from odm_assets.storage.feed import Feed
from odm_assets.storage.workers import Workers

Result = TypeVar("Result")
Progress = Callable[[str, int, int], None]
"""Hears what is being done, how much of it is done, and of how much."""

with_retries = Retrying(
    retry=retry_if_exception_type(PassingError), wait=wait_exponential(), stop=stop_after_attempt(4), reraise=True
)


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    detail: str
    metadata: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Report:
    """What a stage says of one day. A metadata value is a number, text, or a table to show as a preview."""

    day: date
    metadata: Mapping[str, Any]
    checks: Sequence[Check] = ()


@dataclass(frozen=True)
class Work:
    """One operator's days in one run, in order. Only days that the operator should have delivered are among them."""

    home: Home
    plan: Plan
    days: Sequence[date]
    workers: Workers

    @property
    def feed(self) -> Feed:
        return self.plan.feed

    @property
    def database(self) -> Database:
        return self.home.database

    def each_day(self, function: Callable[[Feed, date], Result]) -> Iterator[tuple[date, Result]]:
        """The function's result for each day, from the cluster if there is one. It may use the store only."""
        return zip(self.days, self.workers.map(partial(function, self.feed), self.days), strict=True)


@dataclass(frozen=True)
class Stage:
    """One asset: a function of some work that reports on each day. Its docstring is the asset's description.

    `after` names the stages whose same day it reads, and `history` those whose earlier days it reads, with how many.
    `checks` are the names and descriptions of the checks in its reports.
    """

    run: Callable[[Work], Iterable[Report]]
    subject: Subject
    after: Sequence[str] = ()
    history: Mapping[str, int] = field(default_factory=dict)
    checks: Mapping[str, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.run.__name__

    @property
    def group(self) -> str:
        """Its folder in `odm_assets`."""
        return self.run.__module__.split(".")[1]


def stage(subject: Subject, **relations: Any) -> Callable[[Callable[[Work], Iterable[Report]]], Stage]:
    return lambda run: Stage(run, subject, **relations)


class Installation:
    """One run's hold on a home. It locks each operator that it touches until it is closed."""

    def __init__(self, home: Home, progress: Progress = lambda what, done, total: None) -> None:
        self.home, self.progress = home, progress
        self.workers = Workers(home.settings.dask_scheduler)
        self.error: OdmError | None = None
        self._held = ExitStack()
        self._plans: dict[str, Plan] = {}
        self._ran: dict[tuple[str, str], list[date]] = {}

    def __enter__(self) -> "Installation":
        return self

    def __exit__(self, *_: object) -> None:
        self.workers.close()
        self._held.close()

    def plan(self, operator: str) -> Plan:
        """The operator's ledger, after taking in any files that have settled."""
        if operator not in self._plans:
            feed = self.home.feed(operator)
            self._held.enter_context(self.home.lock(feed))
            feed.store.sweep()
            ledger = Ledger(self.home.database, operator)
            intake = Intake.look(feed, ledger, self.home.settings.settle_seconds)
            intake.take(self.workers)
            self._plans[operator] = Plan(feed, ledger, self.home.settings, True, intake.known.values())
        return self._plans[operator]

    def perform(self, stage: Stage, operator: str, days: Sequence[date], all_stages: Sequence[Stage]) -> list[Report]:
        """Run a stage, with retries, and store its checks. A subject's days are finished once all its stages ran."""
        try:
            return with_retries.copy()(self._perform, stage, operator, days, all_stages)
        except OdmError as error:
            self.error = error
            if isinstance(error, DamagedFileError):
                mend(self.home.feed(operator), Ledger(self.home.database, operator), error)
            raise

    def _perform(self, stage: Stage, operator: str, days: Sequence[date], all_stages: Sequence[Stage]) -> list[Report]:
        plan = self.plan(operator)
        due = sorted(set(days) & set(plan.days))
        if not due or not stage.subject.applies(plan.feed.settings):
            return []
        # Taken before the work, so that a side file that changes meanwhile leaves the days pending.
        plan.stamps(stage.subject)
        reports: list[Report] = []
        self.progress(f"{operator}: {stage.name}", 0, len(due))
        for report in stage.run(Work(self.home, plan, due, self.workers)):
            reports.append(report)
            self.progress(f"{operator}: {stage.name}", len(reports), len(due))
        if stage.checks:
            rows = [
                {"date": r.day, "name": c.name, "passed": c.passed, "detail": c.detail}
                for r in reports
                for c in r.checks
            ]
            with self.home.database.transaction() as transaction:
                transaction.delete("checks", operator=operator, date=due, name=list(stage.checks))
                transaction.insert("checks", rows, operator=operator)
        self._ran[operator, stage.name] = due
        # Dagster may run a subject before the last stage of one that it needs. The two are then finished together.
        for subject in dict.fromkeys(each.subject for each in all_stages):
            ran = all(self._ran.get((operator, each.name)) == due for each in all_stages if each.subject == subject)
            if ran and stage.subject in subject.lineage(plan.feed.settings):
                plan.finish(subject, due)
        return reports
