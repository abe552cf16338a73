"""The assets of events, functional areas and roll-ups."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date

import pyarrow as pa

from odm_assets.deliveries.plan import Subject
from odm_assets.flows.assets import FLOWS
from odm_assets.flows.calibrated.assets import CALIBRATED
from odm_assets.flows.events import areas, rollups
from odm_assets.flows.events.loading import delivered_totals, load_events
from odm_assets.flows.events.maps import store_borders
from odm_assets.flows.events.stages import build_evidence
from odm_assets.flows.events.zonings import Zoning
from odm_assets.settings.events import FUNCTIONAL, Areas, Joining
from odm_assets.stamps import file_stamp, stamp
from odm_assets.storage.feed import Feed
from odm_assets.work import Check, Report, Work, stage


def _zonings(feed: Feed) -> str:
    settings = feed.settings.events
    drawn = areas.functional_stamp(feed) if FUNCTIONAL in settings.roll_up else ""
    return stamp(settings.roll_up, file_stamp(settings.mapping), settings.mapping_encoding, drawn)


EVENTS = Subject(
    "events",
    inputs=lambda feed: feed.settings.events.stamp(Joining),
    reach_days=lambda settings: 0,
    applies=lambda settings: settings.has_flows,
    needs=(CALIBRATED,),
)
AREAS = Subject(
    "areas",
    inputs=lambda feed: stamp(feed.settings.events.stamp(Areas), feed.settings.events.roll_up),
    reach_days=lambda settings: 0,
    applies=lambda settings: settings.has_flows,
    needs=(FLOWS,),
)
ROLL_UPS = Subject(
    "roll_ups",
    inputs=_zonings,
    reach_days=lambda settings: 0,
    applies=lambda settings: settings.has_flows and bool(settings.events.roll_up),
    needs=(CALIBRATED, AREAS),
)


@stage(EVENTS, after=["scores"], history={"matrices": 28})
def events(work: Work) -> Iterator[Report]:
    """Calibrated signals that touch in space and time, joined into ranked events, each with a kind and a sentence.

    An event belongs to every day that it touches, and keeps its id as it grows.
    """
    feed, database = work.feed, work.database
    store_borders(database, feed)
    build_evidence(feed, work.days, delivered_totals(database, feed.name), work.workers)
    found = load_events(database, feed, work.home.feeds(), work.days)
    headlines = defaultdict(list)
    for event in sorted((each.shown for each in found.events), key=lambda event: -event.strength):
        for ordinal in range(event.first_date.toordinal(), event.last_date.toordinal() + 1):
            headlines[date.fromordinal(ordinal)].append(event.headline)
    for day in work.days:
        preview = {"preview": pa.table({"event": headlines[day]})} if headlines[day] else {}
        yield Report(day, {"events": len(headlines[day]), **preview})


@stage(AREAS, after=["matrices"])
def functional_areas(work: Work) -> Iterator[Report]:
    """Groups of zones that share a cluster of the flow graph on most of the first days, with their geometry."""
    period, zoning = areas.build_functional_areas(work.feed, work.days, work.workers)
    areas.load_zoning(work.database, work.feed, FUNCTIONAL, zoning)
    rollups.forget_other_zonings(work.database, work.feed)
    for day in work.days:
        yield Report(day, {"areas": len(set(zoning.areas)), "drawn_from_days": len(period)} if day in period else {})


@stage(
    ROLL_UPS,
    after=["functional_areas"],
    history={"matrices": 28},
    checks={"zones_mapped": "Every zone with movement is in an area of each zoning."},
)
def roll_ups(work: Work) -> Iterator[Report]:
    """The published rule's signals and the calibrated scores of flows between the areas of each zoning."""
    feed, database = work.feed, work.database
    zonings: dict[str, Zoning] = {name: areas.zoning_of(feed, name) for name in feed.settings.events.roll_up}
    rows: dict[date, Counter[str]] = defaultdict(Counter)
    complaints: dict[date, list[str]] = defaultdict(list)
    for name, zoning in zonings.items():
        areas.load_zoning(database, feed, name, zoning)
        rollups.start_over_if_changed(database, feed, name, zoning)
        for rolled in rollups.roll_up(feed, name, zoning, work.days, work.workers):
            rollups.load_rolled_day(database, feed.name, name, rolled)
            rows[rolled.day].update(signals=len(rolled.signals), scores=len(rolled.scores))
            complaints[rolled.day] += filter(None, [rolled.complaint(name)])
    for day in work.days:
        detail = " ".join(complaints[day])
        yield Report(day, rows[day], [Check("zones_mapped", not detail, detail or "Every zone is in an area.")])


STAGES = (events, functional_areas, roll_ups)
