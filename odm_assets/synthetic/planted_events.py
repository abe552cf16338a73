"""The events that the demo's flows hold."""

from odm_assets.synthetic.flows import FAULT_LOSS, FEED_FAULT, GATHERING, LOCKDOWN
from odm_assets.synthetic.planted import Planted

_CONFIRMED = """SELECT e.sentence, c.operator FROM events e JOIN event_confirmations c USING (event_id)
    WHERE e.operator = 'aurora' AND c.confirms AND e.kind = '{}' AND e.first_date = '{}' ORDER BY e.strength DESC"""

PLANTED = (
    Planted(
        "that gathering, as one event that both operators see",
        _CONFIRMED.format("gathering", GATHERING),
        "{} Confirmed by {}.",
    ),
    Planted(
        "that lockdown, as one event that both operators see",
        _CONFIRMED.format("territory-wide change", LOCKDOWN),
        "{} Confirmed by {}.",
    ),
    Planted(
        f"a fault that loses {FAULT_LOSS:.0%} of aurora's trips on {FEED_FAULT}",
        f"SELECT sentence FROM events WHERE kind = 'suspected feed fault' AND first_date = '{FEED_FAULT}'",
        "{}",
    ),
)
