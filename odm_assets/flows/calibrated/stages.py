"""The calibrated score over stored days."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from odm_assets.arrays import FloatArray
from odm_assets.calendar import holiday_name
from odm_assets.flows.calibrated.model import Scorer
from odm_assets.flows.calibrated.scores import KINDS, Scores
from odm_assets.flows.matrices import Totals
from odm_assets.flows.stages import TOTALS
from odm_assets.storage.feed import Feed

SCORES = "scores"


@dataclass(frozen=True)
class ZoneSeries:
    """One zone's frames in order. Where a frame was not judged, all but `count` is NaN."""

    days: list[date]
    slots: list[str]
    count: FloatArray
    expected: FloatArray
    lower: FloatArray
    upper: FloatArray
    score: FloatArray


def build_scores(feed: Feed, days: Sequence[date]) -> Iterator[tuple[date, Scores]]:
    """Store and yield the scores of days, which come in order. A day with no delivery in force is stored with none."""
    scorer = Scorer()
    for day in sorted({*(day for day in feed.store.days(TOTALS) if day < days[-1]), *days}):
        totals = feed.store.find(TOTALS, day, Totals)
        holiday = holiday_name(day, feed.settings.country, feed.settings.region)
        scores = scorer.score(day, totals, holiday) if totals and totals.frames else Scores(holiday=holiday)
        if day in days:
            feed.store.save(SCORES, day, scores)
            yield day, scores


def stored_scores(feed: Feed, day: date) -> Scores:
    """With no frames, if the day was not delivered or is not scored yet."""
    return feed.store.find(SCORES, day, Scores) or Scores()


def zone_series(feed: Feed, zone: str, kind: str, first: date, last: date) -> ZoneSeries:
    """A zone's inbound or outbound total in every frame of some days, `day` included, with its band."""
    days, slots, parts = [], [], [np.zeros((5, 0))]
    for day in (first + timedelta(days) for days in range((last - first).days + 1)):
        scores = stored_scores(feed, day)
        if zone in scores.zones:
            at = KINDS.index(kind), slice(None), scores.zones.index(zone)
            days += [day] * len(scores.frames)
            slots += scores.frames
            parts.append(
                np.array([x[at] for x in (scores.count, scores.expected, scores.lower, scores.upper, scores.score)])
            )
    return ZoneSeries(days, slots, *np.concatenate(parts, axis=1))
