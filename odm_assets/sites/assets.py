"""The stages of a site feed, from its counts to its alarms in the database."""

from collections.abc import Iterator

from odm_assets.sites.history import build_counts
from odm_assets.sites.subject import SITE_COUNTS
from odm_assets.work import Report, Work, stage


@stage(SITE_COUNTS, after=["validate"])
def site_counts(work: Work) -> Iterator[Report]:
    """One count for each site, service and time step of the day. Today's grows as files come."""
    for day, held in work.each_day(build_counts):
        yield Report(day, {"sites": len(held.sites), "services": len(held.services), "step_minutes": held.step})


STAGES = (site_counts,)
