"""Site feeds: alarms, the sites on the map, and a site's counts against its signature, as they may leave.

By chance alone a site reaches level 1 several times a day, so the map and histograms show only alarms of events.
"""

from collections import Counter
from collections.abc import Sequence
from datetime import date

import pandas as pd

from odm_assets.dashboard.frames import JUDGED, NOT_DELIVERED, NOT_DUE
from odm_assets.dashboard.places import places_of
from odm_assets.dashboard.source import NotFoundError, Source, remembered
from odm_assets.dashboard.tables import Row, records

COLUMNS = ("operator", "site_id", "name", "start_time", "end_time", "service", "level", "score", "count", "expected")
_SCOPE = "a.operator = :operator AND a.date BETWEEN :first AND :last AND a.level >= :level"
_OF_EVENTS = f"""FROM events e JOIN event_places p USING (event_id)
    JOIN alarms a ON a.operator = e.operator AND a.date BETWEEN e.first_date AND e.last_date AND a.site_id = p.place_id
    WHERE e.operator = :operator AND e.source = 'alarms' AND e.last_date >= :first AND e.first_date <= :last
    AND a.start_time < e.end_time AND a.end_time > e.start_time AND {_SCOPE}"""


def count_alarms(source: Source, first: date, last: date, level: int) -> int:
    return int(source.rows(f"SELECT count(*) FROM alarms a WHERE {_SCOPE}", first=first, last=last, level=level)[0][0])


def public_alarms(
    source: Source, first: date, last: date, level: int, limit: int = 2**62, offset: int = 0
) -> pd.DataFrame:
    """Rows with COLUMNS."""
    rows = source.frame(
        f"""SELECT operator, site_id, CAST(start_time AS text) AS start_time, CAST(end_time AS text) AS end_time,
            service, level, score, count, expected
        FROM alarms a WHERE {_SCOPE} ORDER BY a.date, a.start_time, site_id LIMIT :limit OFFSET :offset""",
        **{"first": first, "last": last, "level": level, "limit": limit, "offset": offset},
    )
    return source.gate.compared(rows).assign(name=places_of(source, "").names(rows["site_id"]))


@remembered(32)
def _states(source: Source) -> dict[str, str]:
    query = "SELECT CAST(date AS text), total IS NOT NULL FROM days WHERE operator = :operator"
    return {day: JUDGED if delivered else NOT_DELIVERED for day, delivered in source.rows(query)}


def site_frame(source: Source, day: date) -> Row:
    """Each site's strongest alarm in an event of the day, and the sites that were out for some of it."""
    query = f"SELECT a.site_id AS id, a.level, a.count, a.expected {_OF_EVENTS} ORDER BY a.score DESC"
    rows = source.frame(query, first=day, last=day, level=1).drop_duplicates("id")
    change_pct = 100 * (rows["count"] / rows["expected"].where(rows["expected"] > 0) - 1)
    rows = rows.assign(name=places_of(source, "").names(rows["id"]), direction="upper", change_pct=change_pct)
    out = source.rows("SELECT site_id FROM site_outages WHERE operator = :operator AND date = :day", day=day)
    return {
        "operator": source.name,
        "state": _states(source).get(str(day), NOT_DUE),
        "holiday": "",
        "territory": None,
        "signals": records(source.gate.compared(rows)),
        "missing": sorted({site for (site,) in out} - set(rows["id"])),
    }


def site_bins(source: Source, days: Sequence[date], level: int) -> list[Row]:
    query = f"SELECT CAST(a.date AS text), max(a.level) {_OF_EVENTS} GROUP BY a.date, a.site_id"
    counted = Counter(map(tuple, source.rows(query, first=days[0], last=days[-1], level=level)))
    return [
        {"upper": [counted[day, each] for each in (1, 2, 3)], "lower": [0, 0, 0], "territory": 0}
        | {"state": _states(source).get(day, NOT_DUE)}
        for day in map(str, days)
    ]


def site_panel(source: Source, site: str, day: date, service: str) -> Row:
    raise NotFoundError("")
