"""What a site feed's counts and alarms depend on, beside its drops."""

from odm_assets.deliveries.plan import Subject
from odm_assets.deliveries.subject import DELIVERIES
from odm_assets.stamps import stamp

SITE_COUNTS = Subject(
    "site_counts",
    inputs=lambda feed: "",
    reach_days=lambda settings: 0,
    applies=lambda settings: not settings.has_flows,
    needs=(DELIVERIES,),
)
SITE_ALARMS = Subject(
    "site_alarms",
    inputs=lambda feed: stamp(feed.settings.alarms.stamp(), feed.settings.country, feed.settings.region),
    reach_days=lambda settings: 7 * settings.alarms.training_weeks + 7,
    applies=lambda settings: not settings.has_flows,
    needs=(SITE_COUNTS,),
)
