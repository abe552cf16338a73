"""The asset of the calibrated score."""

from collections.abc import Iterator

import numpy as np

from odm_assets.deliveries.plan import ALL_DAYS, Subject
from odm_assets.flows.assets import FLOWS
from odm_assets.flows.calibrated.loading import load_scores
from odm_assets.flows.calibrated.stages import build_scores
from odm_assets.stamps import stamp
from odm_assets.storage.feed import Feed
from odm_assets.work import Report, Work, stage


def _inputs(feed: Feed) -> str:
    return stamp(feed.settings.calibrated.stamp(), feed.settings.country, feed.settings.region)


# What a day teaches the model is handed on from day to day, so a correction reaches all later days.
CALIBRATED = Subject(
    "calibrated", _inputs, reach_days=lambda _: ALL_DAYS, applies=lambda settings: settings.has_flows, needs=(FLOWS,)
)


@stage(CALIBRATED, history={"matrices": 28})
def scores(work: Work) -> Iterator[Report]:
    """An expected count and a calibrated score for each zone's inbound and outbound total in each frame."""
    for day, found in build_scores(work.feed, work.days):
        levels = np.bincount(load_scores(work.database, work.feed.name, day, found)["level"], minlength=4)
        scored = int(np.isfinite(found.score).sum())
        yield Report(day, {"scored": scored} | {f"level_{level}": int(levels[level]) for level in (1, 2, 3)})


STAGES = (scores,)
