"""Writing an operator, its zones and a day's verdict to the database."""

import pandas as pd

from odm_assets.deliveries.site_places import read_sites
from odm_assets.deliveries.stages import VERDICTS, verdict_of
from odm_assets.deliveries.verdicts import Verdict
from odm_assets.deliveries.zone_ids import restored
from odm_assets.stamps import file_stamp, stamp
from odm_assets.storage.database import Database, Transaction
from odm_assets.storage.feed import Feed


def zone_ids(feed: Feed) -> tuple[str, ...]:
    """The ids of the operator's zones file or sites file, if it has one."""
    if feed.settings.sites is not None:
        return read_sites(feed.settings.sites).ids
    if feed.settings.zones is None:
        return ()
    from odm_assets.deliveries.geometry import zones_of

    zones = zones_of(feed.settings)
    return zones.ids if zones else ()


def load_operator(database: Database, feed: Feed) -> None:
    settings = feed.settings
    version = stamp(file_stamp(settings.zones), settings.zone_id, settings.zone_name, file_stamp(settings.sites))
    loaded = database.rows("SELECT zones_stamp FROM operators WHERE operator = :name", name=feed.name)
    with database.transaction() as transaction:
        transaction.replace("operators", [{"timezone": settings.timezone, "zones_stamp": version}], operator=feed.name)
        if not loaded or loaded[0][0] != version:
            _load_zones(transaction, feed)
            _load_sites(transaction, feed)


def _load_zones(transaction: Transaction, feed: Feed) -> None:
    transaction.delete("zones", operator=feed.name)
    if feed.settings.zones is None:
        return
    from odm_assets.deliveries.geometry import zones_of

    if zones := zones_of(feed.settings):
        # A GIS keeps ids as numbers as readily as a spreadsheet does.
        renamed = restored(zones.ids, _delivered_ids(feed))
        rows = zones.rows().assign(zone_id=[renamed.get(id_, id_) for id_ in zones.ids])
        transaction.insert("zones", rows, operator=feed.name)


def _load_sites(transaction: Transaction, feed: Feed) -> None:
    transaction.delete("sites", operator=feed.name)
    if feed.settings.sites is not None:
        sites = read_sites(feed.settings.sites)
        renamed = restored(sites.ids, _delivered_ids(feed))
        ids = [renamed.get(id_, id_) for id_ in sites.ids]
        rows = pd.DataFrame({"site_id": ids, "name": sites.names, "lon": sites.lon, "lat": sites.lat})
        transaction.insert("sites", rows.dropna(), operator=feed.name)


def _delivered_ids(feed: Feed) -> tuple[str, ...]:
    verdicts = (verdict_of(feed, day) for day in reversed(feed.store.days(VERDICTS)))
    return next((verdict.zones for verdict in verdicts if verdict.in_force), ())


def load_verdict(transaction: Transaction, feed: Feed, verdict: Verdict) -> None:
    row = {
        "state": verdict.state,
        "reason": verdict.reason,
        "row_count": verdict.rows,
        "zones": len(verdict.zones),
        "slots": len(verdict.slots),
        "total": verdict.total if verdict.in_force else None,
    }
    transaction.replace("days", [row], operator=feed.name, date=verdict.day)
    transaction.replace("findings", [vars(each) for each in verdict.findings], operator=feed.name, date=verdict.day)
