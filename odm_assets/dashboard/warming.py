"""Working out what the page opens with before anyone asks: at the start, and after each run."""

import threading
from contextlib import suppress
from datetime import timedelta
from itertools import product

from odm_assets.dashboard.api.answering import recalled
from odm_assets.dashboard.operators import describe
from odm_assets.dashboard.places import feature_collection, places_of
from odm_assets.dashboard.series import zone_series
from odm_assets.dashboard.signals import Selection, tally
from odm_assets.dashboard.source import LiveHome, Source
from odm_assets.dashboard.stored import Side
from odm_assets.errors import OdmError
from odm_assets.flows.calibrated.scores import KINDS

_LOOK_SECONDS = 10
_STRIP_DAYS = 91


def keep_warm(live: LiveHome, stop: threading.Event) -> None:
    """An operator whose results are still changing is left until they settle."""
    seen: dict[str, Source] = {}
    warmed: dict[str, Source] = {}
    while not stop.is_set():
        # A request meets the same fault, and reports it.
        with suppress(OdmError):
            for name in live.home.settings.operators:
                source = live.source(name)
                if source == seen.get(name, source) and source != warmed.get(name):
                    warmed[name] = source
                    _warm(source, stop)
                seen[name] = source
        stop.wait(_LOOK_SECONDS)


def _warm(source: Source, stop: threading.Event) -> None:
    recalled(None, feature_collection, source, "")
    operator, places = describe(source), places_of(source, "")
    places.search("")
    if (last := operator["last_date"]) is None:
        return
    for kind, method in product(KINDS, operator["methods"]):
        for back in range(_STRIP_DAYS):
            if stop.is_set():
                return
            tally(Selection(source, method, kind=kind), last - timedelta(back))
        for slots in (False, True):
            zone_series(Side(source, "", kind), min(places.ids, default=""), method, last, slots)
