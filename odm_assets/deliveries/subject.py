"""What ingesting and validating a day depend on, beside its own drops."""

from datetime import date

from odm_assets.deliveries.plan import Subject
from odm_assets.deliveries.slots import today
from odm_assets.deliveries.verdicts import USUAL_DAYS
from odm_assets.settings.deliveries import Validation
from odm_assets.stamps import file_stamp, stamp
from odm_assets.storage.feed import Feed


def _inputs(feed: Feed) -> str:
    settings = feed.settings
    zones = (file_stamp(settings.zones), settings.zone_id, settings.zone_name, file_stamp(settings.sites))
    return stamp(settings.stamp(Validation), settings.timezone, zones)


def _open_day(feed: Feed) -> dict[date, str]:
    """A site feed's today lacks no step that is yet to come, so it is judged again once it is over."""
    return {} if feed.settings.has_flows else {today(feed.settings.timezone): "1"}


DELIVERIES = Subject("deliveries", _inputs, reach_days=lambda settings: USUAL_DAYS, dated_inputs=_open_day)
