"""What the demo plants, and how to see whether the pipeline found it."""

from dataclasses import dataclass

from odm_assets.synthetic.demo import MISSING_DAY, REFUSED_DAY
from odm_assets.synthetic.flows import GATHERING, LOCKDOWN


@dataclass(frozen=True)
class Planted:
    """`query` gives no row if nothing was found. Its first row fills in `found`."""

    what: str
    query: str
    found: str


PLANTED = (
    Planted(
        f"a gathering in Port Meridian on {GATHERING}, from 15:00 to 21:00",
        """SELECT z.name, CAST(s.date AS text), s.slot, s.count, s.mean, s.level
        FROM signals s JOIN zones z ON (z.operator, z.zone_id) = (s.operator, s.destination)
        WHERE s.operator = 'aurora' AND s.kind = 'inbound' AND s.slot <> 'day' AND s.direction = 'upper'
        ORDER BY s.count - s.mean DESC""",
        "the largest rise of all is into {} on {} at {}: {:,.0f} arrivals against a usual {:,.0f}, level {}.",
    ),
    Planted(
        f"a lockdown from {LOCKDOWN}",
        f"""SELECT CAST(date AS text), count(*), avg(-change_pct) FROM signals
        WHERE operator = 'aurora' AND kind = 'outbound' AND slot = 'day' AND direction = 'lower' AND level > 1
        AND date = '{LOCKDOWN}' GROUP BY date""",
        "on {}, departures from {} zones fell, by {:.0f}% on average.",
    ),
    Planted(
        f"no file from aurora for {MISSING_DAY}",
        "SELECT operator, CAST(date AS text) FROM days WHERE state = 'late' ORDER BY date",
        "{} is marked as late on {}, and that day is in no history.",
    ),
    Planted(
        f"a spoilt file from boreal for {REFUSED_DAY}",
        "SELECT operator, reason FROM days WHERE state = 'refused' ORDER BY date",
        "{}/{}",
    ),
)
