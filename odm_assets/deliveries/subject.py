"""What ingesting and validating a day depend on, beside its own drops."""

from odm_assets.deliveries.plan import Subject
from odm_assets.deliveries.verdicts import USUAL_DAYS
from odm_assets.settings.deliveries import Validation
from odm_assets.stamps import file_stamp, stamp
from odm_assets.storage.feed import Feed


def _inputs(feed: Feed) -> str:
    settings = feed.settings
    zones = (file_stamp(settings.zones), settings.zone_id, settings.zone_name)
    return stamp(settings.stamp(Validation), settings.timezone, zones)


DELIVERIES = Subject("deliveries", _inputs, reach_days=lambda settings: USUAL_DAYS)
