"""Marking the days that should have come by now."""

import dagster as dg

from odm_assets.deliveries.ledger import Ledger
from odm_assets.deliveries.plan import Plan
from odm_assets.home import Home
from orchestration.catalog import SUBJECTS
from orchestration.jobs import OPERATOR_TAG
from orchestration.sensors import catch_up_job


@dg.schedule(job=catch_up_job, cron_schedule="0 6,18 * * *", default_status=dg.DefaultScheduleStatus.RUNNING)
def overdue_days() -> list[dg.RunRequest] | dg.SkipReason:
    """Twice a day, runs the days that are past their operator's grace period, so that their checks fail."""
    home = Home.at()
    try:
        plans = (Plan(feed, Ledger(home.database, feed.name), home.settings, overdue=True) for feed in home.feeds())
        late = [plan.feed.name for plan in plans if plan.next_run(SUBJECTS)]
    finally:
        home.close()
    return [dg.RunRequest(name, tags={OPERATOR_TAG: name}) for name in late] or dg.SkipReason("No day is overdue.")
