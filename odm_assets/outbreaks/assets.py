"""The stages of the outbreak forecast."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from odm_assets.deliveries.plan import ALL_DAYS, Subject
from odm_assets.errors import OdmError
from odm_assets.flows.assets import FLOWS
from odm_assets.outbreaks.inputs import Inputs, read_inputs
from odm_assets.outbreaks.loading import load_day, load_districts
from odm_assets.outbreaks.oddities import COMPLETE, MATCHED, UNCORRECTED, VALID, oddities
from odm_assets.outbreaks.stages import Outbreak
from odm_assets.stamps import stamp
from odm_assets.storage.feed import Feed
from odm_assets.work import Check, Report, Work, stage

Value = TypeVar("Value")

_CHECKS = {
    VALID: "The case, population and mapping files could be read.",
    COMPLETE: "Every district has reported the day and its week.",
    MATCHED: "Cases, population, mapping and flows name the same districts and zones.",
    UNCORRECTED: "No count of cases or tests is negative.",
}


def _of_inputs(feed: Feed, value: Callable[[Inputs], Value], refused: Callable[[OdmError], Value]) -> Value:
    """A refused file must not stop the plan, which the operator's other subjects share."""
    try:
        return value(read_inputs(feed.settings.forecast))
    except OdmError as error:
        return refused(error)


def _stamp(feed: Feed) -> str:
    settings = feed.settings.forecast.model_copy(update=dict.fromkeys(("cases", "population", "districts")))
    return stamp(settings.stamp(), _of_inputs(feed, lambda inputs: inputs.stamp, str))


OUTBREAKS = Subject(
    "outbreaks",
    inputs=_stamp,
    reach_days=lambda settings: ALL_DAYS,
    applies=lambda settings: settings.has_flows and settings.forecast.cases is not None,
    needs=(FLOWS,),
    dated_inputs=lambda feed: _of_inputs(feed, lambda inputs: inputs.day_stamps, lambda error: {}),
)


def _outbreak(work: Work) -> Outbreak | OdmError:
    # Stamped before it is read, so that a file that changes during the run leaves the days to be done again.
    work.plan.stamps(OUTBREAKS)
    try:
        return Outbreak(work.feed, read_inputs(work.feed.settings.forecast), work.days[0], work.days[-1])
    except OdmError as error:
        return error


@stage(OUTBREAKS, history={"matrices": 7}, checks=_CHECKS)
def outbreak_scores(work: Work) -> Iterator[Report]:
    """Each district's pressure and internal movement on the day, and where its week's pressure came from."""
    if isinstance(outbreak := _outbreak(work), OdmError):
        refused = Check(VALID, False, f"{outbreak} Earlier forecasts stay, and no new one is made.")
        yield from (Report(day, {"districts": 0}, [refused]) for day in work.days)
        return
    for day, scores in outbreak.store_scores(work.days):
        found = oddities(outbreak, day)
        details = {name: " ".join(str(each) for each in found if each.check == name) for name in _CHECKS}
        checks = [Check(name, not detail, detail or _CHECKS[name]) for name, detail in details.items()]
        yield Report(day, {"districts": int(np.isfinite(scores.terms[0]).sum())}, checks)


@stage(OUTBREAKS, history={"outbreak_scores": 28})
def forecast(work: Work) -> Iterator[Report]:
    """One row for each district, target and model: the mean of the next 7 days, its 95% interval and its tier."""
    if isinstance(outbreak := _outbreak(work), OdmError):
        yield from (Report(day, {"refused": str(outbreak)}) for day in work.days)
        return
    zones = next(filter(None, map(outbreak.zones, reversed(work.plan.days))), ())
    load_districts(work.database, work.feed.name, outbreak.inputs.districts, zones)
    outlook = outbreak.outlook()
    for day in work.days:
        rows = load_day(work.database, work.feed.name, outlook, day, outbreak.stored_scores(day).sources)
        preview = {"preview": rows.drop_columns(["date", "week_end"]).slice(0, 6)} if day == work.days[-1] else {}
        yield Report(day, {"forecasts": len(rows)} | (preview if len(rows) else {}))


STAGES = (outbreak_scores, forecast)
