"""The demo's slow surge, and how to see whether the scan found it."""

from datetime import timedelta

from odm_assets.synthetic.country import to_degrees
from odm_assets.synthetic.planted import Planted
from odm_assets.synthetic.slow_surge import CENTRE_KM, DAILY_RISES, FIRST_DAY

_LON, _LAT = to_degrees(CENTRE_KM)
_LAST_DAY = FIRST_DAY + timedelta(len(DAILY_RISES) - 1)

PLANTED = (
    Planted(
        f"a rise of only {max(DAILY_RISES):.0%} at the western antennas, from {FIRST_DAY} to {_LAST_DAY}",
        f"""SELECT e.sentence, (
            SELECT count(*) FROM events a WHERE a.source = 'alarms' AND a.operator = e.operator
            AND a.start_time < e.end_time AND a.end_time > e.start_time AND a.level = 3
            AND abs(a.lon - e.lon) < 0.2 AND abs(a.lat - e.lat) < 0.15
        ) FROM events e
        WHERE source = 'scan' AND last_date >= '{FIRST_DAY}' AND last_date > first_date
        AND abs(lon - ({_LON})) < 0.1 AND abs(lat - {_LAT}) < 0.1
        ORDER BY strength DESC""",
        "by the scan: {} Events of level 3 from those sites' own alarms: {}.",
    ),
)
