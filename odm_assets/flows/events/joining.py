"""Days of evidence joined into events."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from odm_assets.arrays import BoolArray, IntArray
from odm_assets.event import Event, Flow, Place
from odm_assets.flows.events import sentences as say
from odm_assets.flows.events.evidence import CELLS, SIGNALS, TERRITORY, WHOLE_DAY, Evidence
from odm_assets.flows.events.linking import components, sharing, touching_in_time
from odm_assets.flows.events.strength import level_of_event, strengths, weight

DAY_MINUTES = WHOLE_DAY[1]
# Days with no scores do not end an event, up to so many in a row.
BRIDGED_DAYS = 7
_PAUSE_MINUTES = 120
_STAY_MINUTES = 12 * 60
_CORE_EXCESS, _CORE_WEIGHT = 0.2, 0.4
_SUDDEN_DROP = 0.25
_FLOWS = 10


@dataclass(frozen=True)
class FlowEvent:
    """`plain` is the event as if it were real, and `fault` the reason to suspect the feed, if there is one."""

    plain: Event
    fault: str = ""
    inbound: bool = True

    @property
    def shown(self) -> Event:
        if not self.fault:
            return self.plain
        sentence, headline = (say.suspecting(text, self.fault) for text in (self.plain.sentence, self.plain.headline))
        return replace(self.plain, kind=say.FEED_FAULT, sentence=sentence, headline=headline)


class Chains:
    """The signals of a stretch of days, in chains of those that touch. A chain that is strong enough is an event."""

    def __init__(self, days: Mapping[date, Evidence]) -> None:
        self._days = days = {day: days[day] for day in sorted(days)}
        sizes = [len(each.signals) for each in days.values()]
        offsets = np.cumsum([0, *sizes])[:-1]
        self._signal = signal = _columns(SIGNALS, [each.signals for each in days.values()])
        self._cell = _columns(CELLS, [each.cells for each in days.values()])
        self._cell["signal"] = self._cell["signal"] + np.repeat(offsets, [len(each.cells) for each in days.values()])
        self._ordinal = np.repeat([day.toordinal() for day in days], sizes).astype(np.int64)
        midnight = np.repeat(_clock(days), sizes) * DAY_MINUTES
        start, end = midnight + signal["start"], midnight + signal["end"]
        whole, territory = signal["end"] - signal["start"] == DAY_MINUTES, signal["zone"] == TERRITORY
        sort = np.select([signal["fault"] == say.COPY, signal["fault"] == say.VANISHED], [3, 2], signal["score"] > 0)
        series = (pd.factorize(signal["zone"])[0] * 4 + sort) * 2 + (whole & ~territory)
        pause = np.where(whole, DAY_MINUTES * (territory & (signal["fault"] == "")), _PAUSE_MINUTES)
        # Those who came to a gathering leave it hours later.
        stay = np.where(signal["inbound"] & (sort == 1) & ~whole & ~territory, _STAY_MINUTES, 0)
        later = touching_in_time(series, start, end + stay)
        self._chain = components(
            len(start),
            sharing(signal["group"] + np.repeat(offsets, sizes)),
            touching_in_time(series, start, end + pause),
            later[:, ~signal["inbound"][later[1]]],
        )
        spot = series * (start.max(initial=0) + 1) + start
        self._strength = strengths(self._chain, spot, signal["score"], signal["series"])

    def span(self, first: date, last: date) -> tuple[date, date]:
        """The dates, widened to hold every chain that touches them."""
        ordinals = self._ordinal[self._touching(first, last)[self._chain]]
        least, most = ordinals.min(initial=first.toordinal()), ordinals.max(initial=last.toordinal())
        return date.fromordinal(least), date.fromordinal(most)

    def events(self, least_strength: float, least_excess: float, names: Mapping[str, str]) -> Iterator[FlowEvent]:
        """`names` are the zones'. A zone with none goes by its id."""
        cell_rows = pd.Series(self._chain[self._cell["signal"]]).pipe(lambda chain: chain.groupby(chain).indices)
        signal_rows = pd.Series(self._chain).groupby(self._chain).indices
        for chain in np.flatnonzero(self._strength >= least_strength):
            rows = np.asarray(signal_rows[chain])
            rows = rows[self._signal["counted"][rows]]
            if self._signal["zone"][rows[0]] == TERRITORY:
                found = self._of_territory(rows, float(self._strength[chain]))
            else:
                cells = np.asarray(cell_rows.get(chain, rows[:0]))
                found = self._local(rows, cells, float(self._strength[chain]), names)
            if abs(found.plain.count - found.plain.expected) >= least_excess or found.fault == say.COPY:
                yield found

    def _touching(self, first: date, last: date) -> BoolArray:
        inside = (self._ordinal >= first.toordinal()) & (self._ordinal <= last.toordinal())
        return np.bincount(self._chain[inside], minlength=len(self._strength)) > 0

    def _outline(self, rows: IntArray, kind: str, strength: float) -> Event:
        """The event's times and sums, still with no words."""
        start, end = (self._ordinal[rows] * DAY_MINUTES + self._signal[edge][rows] for edge in ("start", "end"))
        times = _moment(int(start.min())), _moment(int(end.max()))
        count, expected = (float(self._signal[name][rows].sum()) for name in ("count", "expected"))
        return Event(kind, *times, level_of_event(strength), strength, count, expected, "", "")

    def _of_territory(self, rows: IntArray, strength: float) -> FlowEvent:
        event, faults = self._outline(rows, say.TERRITORY_WIDE, strength), self._signal["fault"][rows]
        days = [self._days[date.fromordinal(ordinal)] for ordinal in np.unique(self._ordinal[rows])]
        period = say.when(event.start_time, event.end_time)
        if original := days[0].copy_of:
            return FlowEvent(_worded(event, say.copy_wording(period, original)), say.COPY)
        holidays = [day.holiday for day in days if day.holiday]
        event = _worded(event, say.territory_wording(event.count, event.expected, period, holidays, len(days)))
        change = np.abs(self._signal["count"][rows] - self._signal["expected"][rows])
        if not holidays and change[faults == say.UNIFORM].sum() > change.sum() / 2:
            return FlowEvent(event, say.UNIFORM)
        return FlowEvent(event, say.GONE * (not holidays and self._came_and_went(event)))

    def _came_and_went(self, event: Event) -> bool:
        """A deep drop of a day at most, between two days that are seen to have had little of it."""
        drop = 1 - event.count / event.expected
        if drop < _SUDDEN_DROP or event.end_time - event.start_time > timedelta(days=1):
            return False
        around = (self._days.get(day) for day in (event.first_date - timedelta(1), event.last_date + timedelta(1)))
        return all(day and day.change is not None and not day.holiday and -day.change < drop / 3 for day in around)

    def _local(self, rows: IntArray, cells: IntArray, strength: float, names: Mapping[str, str]) -> FlowEvent:
        signal = self._signal
        rows, zones, inbound = self._core(rows)
        up, fault = signal["score"][rows[0]] > 0, str(signal["fault"][rows[0]])
        event = self._outline(rows, (say.GATHERING if inbound else say.EXODUS) if up else say.COLLAPSE, strength)
        place = pd.Index(zones).get_indexer(signal["zone"][rows])
        counts, expected = (np.bincount(place, signal[name][rows]).tolist() for name in ("count", "expected"))
        cells = cells[np.isin(self._cell["signal"][cells], rows)]
        flows, partner, share = self._flows(cells, inbound, event.count - event.expected)
        called = [names.get(zone, zone) for zone in zones]
        period = say.when(event.start_time, event.end_time)
        source = "" if fault else names.get(partner, partner)
        words = say.local_wording(event.count - event.expected, inbound, called, period, source, share)
        places = tuple(map(Place, zones, counts, expected))
        return FlowEvent(replace(_worded(event, words), places=places, flows=flows), fault, inbound)

    def _core(self, rows: IntArray) -> tuple[IntArray, list[str], bool]:
        """The signals that the event is told by, their zones by size, and whether they are of arrivals.

        A chain also holds its own ripples: the zones that people left for it, and their way home.
        """
        signal = self._signal
        zone, zones = pd.factorize(signal["zone"][rows])
        size, arriving = np.abs(signal["count"][rows] - signal["expected"][rows]), signal["inbound"][rows]
        arrivals, departures = (np.bincount(zone, size * side) for side in (arriving, ~arriving))
        lead = np.maximum(arrivals, departures).argmax()
        inbound = bool(2 * arrivals[lead] >= departures[lead])
        sizes = arrivals if inbound else departures
        weights = np.bincount(zone, weight(signal["score"][rows]) * (arriving == inbound))
        core = (sizes >= _CORE_EXCESS * sizes.max()) | (weights >= _CORE_WEIGHT * weights.max())
        order = np.argsort(-sizes, kind="stable")
        return rows[core[zone] & (arriving == inbound)], zones[order[core[order]]].tolist(), inbound

    def _flows(self, cells: IntArray, inbound: bool, excess: float) -> tuple[tuple[Flow, ...], str, float]:
        """The cells that made most of the excess, and the zone at the other end of the largest, with its share."""
        if not len(cells):
            return (), "", 0
        zone, zones = pd.factorize(self._signal["zone"][self._cell["signal"][cells]])
        partner, partners = pd.factorize(self._cell["partner"][cells])
        pairs, pair = np.unique(zone * len(partners) + partner, return_inverse=True)
        count, expected = (np.bincount(pair, self._cell[name][cells]) for name in ("count", "expected"))
        share = (count - expected) / excess
        zone, partner = np.divmod(pairs, len(partners))
        top = np.argsort(-share, kind="stable")[: min(_FLOWS, int((share > 0).sum()))]
        ends = [partners[partner[top]], zones[zone[top]]][:: 1 if inbound else -1]
        flows = tuple(map(Flow, *ends, count[top].tolist(), expected[top].tolist()))
        by_partner = np.bincount(partner, share)
        return flows, str(partners[by_partner.argmax()]), float(by_partner.max())


def _columns(schema: pa.Schema, tables: list[pa.Table]) -> dict[str, Any]:
    table = pa.concat_tables([schema.empty_table(), *tables])
    return {name: table[name].to_numpy() for name in schema.names}


def _clock(days: Mapping[date, Evidence]) -> IntArray:
    """A number for each day, on a calendar without the short gaps in which nothing was scored."""
    ordinals = np.array([day.toordinal() for day in days], np.int64)
    seen = np.flatnonzero([each.change is not None or len(each.signals) > 0 for each in days.values()])
    steps, clock = np.diff(ordinals[seen], prepend=ordinals[seen][:1]), np.zeros(len(days), np.int64)
    clock[seen] = np.where(steps <= BRIDGED_DAYS + 1, 1, steps).cumsum()
    return clock


def _moment(minutes: int) -> datetime:
    return datetime.combine(date.fromordinal(minutes // DAY_MINUTES), time()) + timedelta(minutes=minutes % DAY_MINUTES)


def _worded(event: Event, words: tuple[str, str]) -> Event:
    return replace(event, sentence=words[0], headline=words[1])
