"""odm run."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from odm_assets.errors import OdmError, PassingError
from odm_assets.threads import THREADS
from orchestration.cli import options as opt
from orchestration.cli.output import progress_bar, say

if TYPE_CHECKING:
    from odm_assets.home import Home
    from odm_assets.storage.feed import Feed
    from orchestration.runner import Outcome


def run(
    operator: Annotated[list[str] | None, typer.Option(help="Only this operator. May be repeated.")] = None,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, help="Operators to run at once. By default one a core, up to 4, if there are many."),
    ] = None,
    home_path: opt.HomeOption = None,
) -> None:
    """Run what is new, changed or stale, through Dagster, so that it shows in the UI.

    Example: `odm run --operator orange`
    """
    home = opt.home_at(home_path)
    names = sorted({home.feed(name).name for name in operator} if operator else home.settings.operators)
    # A process takes seconds to start, which one operator alone would seldom repay.
    jobs = max(min(jobs or min(THREADS, len(names) // 2), len(names)), 1)
    with ExitStack() as stack:
        others = [stack.enter_context(_beside(home, names[share::jobs])) for share in range(1, jobs)]
        results = [run_all(home, names[::jobs]), *(wait() for wait in others)]
    raise typer.Exit(0 if all(results) else 1)


@contextmanager
def _beside(home: "Home", names: Sequence[str]) -> Iterator[Callable[[], bool]]:
    """Run operators in another process. Gives a function that waits for it, and passes on what it said."""
    command = [sys.executable, "-m", "orchestration.cli", "run", f"--home={home.path}", "--jobs=1"]
    with (
        tempfile.TemporaryFile("w+", errors="replace") as said,
        subprocess.Popen([*command, *(f"--operator={name}" for name in names)], stderr=said) as process,
    ):

        def wait() -> bool:
            status = process.wait()
            said.seek(0)
            say(said.read().rstrip())
            if status < 0:
                say(f"The run of {', '.join(names)} was killed, perhaps for want of memory. Run again with --jobs 1.")
            return status == 0

        try:
            yield wait
        finally:
            process.terminate()


def run_all(home: "Home", operators: Sequence[str]) -> bool:
    """Whether all went well. One operator's fault does not hold up the others."""
    from odm_assets.outbreaks.loading import refusal
    from orchestration.instance import open_instance
    from orchestration.runner import Outcome, catch_up

    feeds, well = [home.feed(name) for name in operators], True
    with open_instance(home) as instance:
        for feed in feeds:
            outcome = Outcome()
            try:
                with progress_bar() as progress:
                    catch_up(home, feed, instance, 0, progress, outcome)
            except PassingError:
                raise
            except OdmError as error:
                say(f"{feed.name}: {error}")
                well = False
            else:
                well &= _report(home, feed, outcome)
                if feed.settings.forecast.cases and (refused := refusal(home.database, feed.name)):
                    say(f"{feed.name}: {refused}")
                    well = False
    return well


def _report(home: "Home", feed: "Feed", outcome: "Outcome") -> bool:
    from odm_assets.deliveries.drops import READ, REFUSED
    from odm_assets.deliveries.findings import few
    from odm_assets.deliveries.stages import verdict_of
    from odm_assets.deliveries.verdicts import LATE
    from orchestration.cli.files import FindingsReport

    for drop in outcome.drops:
        if drop.state != READ:
            say(f"{feed.name}/{drop}")
    refused = any(drop.state == REFUSED for drop in outcome.drops)
    days = sorted({run.first + timedelta(n) for run in outcome.runs for n in range((run.last - run.first).days + 1)})
    if not days:
        say(f"{feed.name}: nothing to do. " + ("No day has changed." if refused else "Everything is up to date."))
        return not refused
    report, late = FindingsReport(f"{feed.name}/"), []
    for day in days:
        report.add(verdict := verdict_of(feed, day))
        late += [str(day)] * (verdict.state == LATE)
    report.close()
    if late:
        say(f"{feed.name}: no file for {few(late)}.")
    span = {"operator": feed.name, "first": days[0], "last": days[-1]}
    where = "operator = :operator AND date BETWEEN :first AND :last"
    table, unjudged = "signals", f"SELECT date FROM frames WHERE {where} GROUP BY date HAVING max(weeks) = 0"
    if not feed.settings.has_flows:
        table, unjudged = (
            "alarms",
            f"SELECT date FROM checks WHERE {where} AND name = 'history_available' AND NOT passed",
        )
    if bare := home.database.rows(f"{unjudged} ORDER BY date", **span):
        say(f"{feed.name}: missing data, with no earlier week to judge by, for {few([str(day) for (day,) in bare])}.")
    ((rows,),) = home.database.rows(f"SELECT count(*) FROM {table} WHERE {where}", **span)
    say(f"{feed.name}: ran {len(days):,} days, {days[0]} to {days[-1]}, with {rows:,} {table}.")
    return not (refused or report.refused)
