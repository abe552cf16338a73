"""The stages of a site feed, from its counts to its alarms in the database."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial
from itertools import groupby

import pyarrow.compute as pc

from odm_assets.deliveries.findings import few
from odm_assets.sites import stages
from odm_assets.sites.history import Contents, build_counts, contents_of
from odm_assets.sites.loading import load_week
from odm_assets.sites.subject import SITE_ALARMS, SITE_COUNTS
from odm_assets.sites.training import Training, build_model, monday_of
from odm_assets.storage.feed import Feed
from odm_assets.work import Check, Report, Work, stage


@stage(SITE_COUNTS, after=["validate"])
def site_counts(work: Work) -> Iterator[Report]:
    """One count for each site, service and time step of the day. Today's grows as files come."""
    for day, held in work.each_day(build_counts):
        yield Report(day, {"sites": len(held.sites), "services": len(held.services), "step_minutes": held.step})


@stage(SITE_ALARMS, history={"site_counts": 62}, checks={"history_available": "A trained model can judge the day."})
def site_model(work: Work) -> Iterator[Report]:
    """The model of the day's week, trained once on the weeks before its Monday: forecasts, tails and thresholds."""
    weeks = _by_week(work.days)
    trainings = work.workers.map(partial(build_model, work.feed), [monday_of(days[0]) for days in weeks])
    for days, training in zip(weeks, trainings, strict=True):
        sizes = {"training_days": training.days, "series": training.series, "left_out": len(training.left_out)}
        for day in days:
            yield Report(day, sizes, [_history(work.feed, training, contents_of(work.feed, day), day)])


@stage(SITE_ALARMS, after=["site_counts", "site_model"])
def site_scores(work: Work) -> Iterator[Report]:
    """One score for each site and time step, fused over its services; and the stretches in which a site was out."""
    weeks = _by_week(work.days)
    for days, sizes in zip(weeks, work.workers.map(partial(stages.build_scores, work.feed), weeks), strict=True):
        yield from map(Report, days, sizes)


@stage(SITE_ALARMS, after=["site_scores"])
def site_alarms(work: Work) -> Iterator[Report]:
    """One row for each site and step with a score that the site gives once in 4 hours, a day or a week at most."""
    for day, rows in work.each_day(stages.build_alarms):
        if not rows:
            yield Report(day, {"alarms": 0})
            continue
        levels = {f"level_{level}": pc.sum(pc.equal(rows["level"], level)).as_py() for level in (1, 2, 3)}
        shown = rows.select(["site_id", "start_time", "level", "score", "service", "count", "expected"])
        yield Report(day, {"alarms": len(rows), **levels, "preview": shown.take(pc.top_k_unstable(rows["score"], 5))})


@stage(SITE_ALARMS, after=["site_alarms"])
def load_alarms(work: Work) -> Iterator[Report]:
    """The day's rows in the tables `alarms` and `site_outages`, and the events that its alarms join into."""
    for days in _by_week(work.days):
        for day, rows in zip(days, load_week(work.database, work.feed, days), strict=True):
            yield Report(day, {"rows": rows, "database": str(work.database)})


def _by_week(days: Sequence[date]) -> list[list[date]]:
    return [list(week) for _, week in groupby(days, monday_of)]


def _history(feed: Feed, training: Training, held: Contents, day: date) -> Check:
    steps, weeks = training.steps, {"weeks": training.days // 7}
    if steps is None:
        fault = f"only {training.days} days came before this week, and alarms.least_days asks for more"
    elif not training.series:
        fault = f"every series is left out, for {few(sorted({each.reason for each in training.left_out}))}"
    elif not stages.applies_on(feed, training, day):
        fault = "the feed was restarted after this week's model was trained"
    elif held.step and (held.step, held.first_minute) != (steps.minutes, steps.start.hour * 60 + steps.start.minute):
        fault = "the day's time steps are not those that this week's model was trained on"
    else:
        new = sorted(set(held.sites) - set(training.sites))
        detail = f"{training.series:,} series were trained on {training.days} days."
        detail += f" {len(training.left_out):,} are left out (see series_left_out)." * bool(training.left_out)
        detail += f" {len(new):,} new sites have no model yet ({few(new)})." * bool(new)
        return Check("history_available", True, detail, weeks)
    return Check("history_available", False, f"Missing data: {fault}. No alarm can come.", weeks)


STAGES = (site_counts, site_model, site_scores, site_alarms, load_alarms)
