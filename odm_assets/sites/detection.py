"""Alarms in a data frame of counts, with no home: the pipeline's own reading and validation, and then three folds."""

import tempfile
import warnings
from functools import partial
from typing import Any

import pandas as pd

from odm_assets.deliveries.drops import PARTS, Piece
from odm_assets.deliveries.findings import Finding
from odm_assets.deliveries.site_layout import is_site_header
from odm_assets.deliveries.site_reading import SiteReader
from odm_assets.deliveries.tables.conventions import Clues, settled
from odm_assets.deliveries.tables.typed import frame_table
from odm_assets.errors import RefusalError
from odm_assets.settings.operator import Operator
from odm_assets.sites.alarms import alarm_rows
from odm_assets.sites.folds import score_by_folds
from odm_assets.sites.history import prepare, stored_counts
from odm_assets.sites.training import holidays_in
from odm_assets.storage.feed import Feed
from odm_assets.storage.store import Store


def find_alarms(counts: pd.DataFrame, **settings: Any) -> pd.DataFrame:
    """The alarms in a data frame of counts per site, out of sample: `site_id, start_time, level, score`.

    `counts` has any layout that odm knows in a file. `settings` are an operator's, such as `timezone="Europe/Paris"`
    or `alarms={"method": "adaptive"}`. A day that fails validation raises `OdmError`. What validation only warns of,
    and series that are left out, are Python warnings.
    """
    operator = Operator.parse(settings)

    def read(clues: Clues) -> SiteReader:
        table = frame_table(counts, partial(is_site_header, settings=operator))
        return SiteReader(operator, clues, set()).read([table])

    with tempfile.TemporaryDirectory(prefix="odm-") as folder:
        feed, pieces = Feed("", operator, Store(folder)), {}
        for day, part in settled(read, operator)[0].parts():
            feed.store.save(PARTS, day, part)
            pieces[day] = [Piece(f"The rows of {day}", "", 0, str(day))]
        found: dict[str, Finding] = {}
        for verdict in prepare(feed, pieces):
            if verdict.refusals:
                raise RefusalError(verdict.reason)
            found |= {finding.kind: finding for finding in verdict.findings}
        if not pieces or not (read_counts := stored_counts(feed, min(pieces), max(pieces))).sites:
            raise RefusalError("The frame has no counts on a grid of time steps. Give some weeks of them.")
    folded = score_by_folds(read_counts, operator.alarms, holidays_in(read_counts.steps, operator))
    for note in (*map(str, found.values()), *folded.notes):
        warnings.warn(note, stacklevel=2)
    return alarm_rows(read_counts, folded.scores)
