"""The stages of the published rule, from matrices to the database."""

from collections.abc import Iterator

import pyarrow.compute as pc

from odm_assets.deliveries.plan import Subject
from odm_assets.deliveries.subject import DELIVERIES
from odm_assets.flows import stages
from odm_assets.flows.loading import load_day
from odm_assets.settings.flows import Rule
from odm_assets.work import Check, Report, Work, stage

FLOWS = Subject(
    "flows",
    inputs=lambda feed: feed.settings.stamp(Rule),
    reach_days=lambda settings: 7 * settings.weeks,
    applies=lambda settings: settings.has_flows,
    needs=(DELIVERIES,),
)


@stage(FLOWS, after=["validate"])
def matrices(work: Work) -> Iterator[Report]:
    """One sparse origin-destination matrix for each slot and one for the whole day, with each zone's totals."""
    for day, size in work.each_day(stages.build_matrices):
        yield Report(day, vars(size))


@stage(FLOWS, history={"matrices": 28}, checks={"history_available": "Every frame has a week or more of history."})
def bounds(work: Work) -> Iterator[Report]:
    """Each frame's least margin, and the mean and spread, over the same frame in earlier weeks, of what moved."""
    for day, weeks in stages.build_bounds(work.feed, work.days, work.workers):
        least, most = min(weeks.values(), default=0), max(weeks.values(), default=0)
        if least:
            detail = f"{least} of {work.feed.settings.weeks} weeks of history."
        elif weeks:
            detail = f"Missing data: {sum(not n for n in weeks.values())} of {len(weeks)} frames have no history."
        else:
            detail = "Missing data: no delivery is in force."
        check = Check("history_available", least > 0, detail, {"weeks": least})
        yield Report(day, {"frames": len(weeks), "weeks": most}, [check])


@stage(FLOWS, after=["bounds"])
def classify(work: Work) -> Iterator[Report]:
    """One row for each cell or zone total that is outside its bounds, with its direction and level."""
    for day, signals in work.each_day(stages.build_signals):
        levels = {f"level_{level}": pc.sum(pc.equal(signals["level"], level)).as_py() or 0 for level in (1, 2, 3)}
        largest = pc.top_k_unstable(pc.abs(pc.subtract(signals["count"], signals["mean"])), 5) if len(signals) else []
        shown = signals.select(["slot", "kind", "origin", "destination", "count", "mean", "level"])
        yield Report(
            day, {"signals": len(signals), **levels} | ({"preview": shown.take(largest)} if len(signals) else {})
        )


@stage(FLOWS, after=["classify"])
def load(work: Work) -> Iterator[Report]:
    """The day's rows in the tables `signals` and `frames`, replaced in one transaction."""
    for day in work.days:
        yield Report(day, {"rows": load_day(work.database, work.feed, day), "database": str(work.database)})


STAGES = (matrices, bounds, classify, load)
