"""What a site feed's counts and alarms depend on, beside its drops."""

from odm_assets.deliveries.plan import Subject
from odm_assets.deliveries.subject import DELIVERIES

SITE_COUNTS = Subject(
    "site_counts",
    inputs=lambda feed: "",
    reach_days=lambda settings: 0,
    applies=lambda settings: not settings.has_flows,
    needs=(DELIVERIES,),
)
