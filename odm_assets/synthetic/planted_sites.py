"""The demo's fire and failing antenna, and how to see whether they were found."""

from odm_assets.synthetic.planted import Planted
from odm_assets.synthetic.sites import FAILING_SITE, FIRE, OPERATOR, OUTAGE

PLANTED = (
    Planted(
        f"a fire in Port Meridian on {FIRE:%Y-%m-%d at %H:%M}",
        f"""SELECT substr(CAST(min(a.end_time) AS text), 12, 5), e.sentence
        FROM (SELECT * FROM events WHERE operator = '{OPERATOR}' AND source = 'alarms' ORDER BY strength DESC LIMIT 1) e
        JOIN event_places p USING (event_id)
        JOIN alarms a ON (a.operator, a.date, a.site_id) = (e.operator, e.first_date, p.place_id)
        WHERE a.level = 3 AND a.start_time >= '{FIRE}' AND a.start_time < e.end_time AND e.first_date = '{FIRE.date()}'
        GROUP BY e.sentence""",
        "level 3 by {}, in the antennas' strongest surge. {}",
    ),
    Planted(
        f"an antenna that reads 0 for five hours from {OUTAGE:%Y-%m-%d at %H:%M}",
        f"""SELECT site_id, substr(CAST(start_time AS text), 12, 5), substr(CAST(end_time AS text), 12, 5)
        FROM site_outages WHERE operator = '{OPERATOR}' AND site_id = '{FAILING_SITE}'""",
        "{} is marked as out from {} to {}, which is no alarm.",
    ),
)
