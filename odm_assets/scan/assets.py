"""The stages of the space-time scan, from counts to clusters in the database."""

from collections.abc import Iterator

import pyarrow as pa

from odm_assets.deliveries.findings import few
from odm_assets.deliveries.plan import ALL_DAYS, Subject
from odm_assets.flows.assets import FLOWS
from odm_assets.scan import loading, stages
from odm_assets.scan.calibration import LEAST_DAYS
from odm_assets.scan.days import Cleaning, reach_of_windows
from odm_assets.scan.layout import layout_of, side_files_stamp
from odm_assets.settings.operator import Operator
from odm_assets.sites.subject import SITE_COUNTS
from odm_assets.stamps import stamp
from odm_assets.storage.feed import Feed
from odm_assets.work import Check, Report, Work, stage

_MOST_SPIKES, _MOST_FILLED = 0.01, 0.05


def _inputs(feed: Feed) -> str:
    settings = feed.settings
    return stamp(settings.scan.stamp(), side_files_stamp(settings), settings.country, settings.region)


def _reach_days(settings: Operator) -> int:
    scan = settings.scan
    return ALL_DAYS if scan.reference else scan.training_days + scan.calibration_days + 2 * reach_of_windows(scan)


SCAN = Subject(
    "scan",
    _inputs,
    _reach_days,
    applies=lambda settings: not settings.has_flows if settings.scan.enabled is None else settings.scan.enabled,
    needs=(SITE_COUNTS, FLOWS),
)


@stage(
    SCAN,
    history={"site_counts": 23, "matrices": 23},
    checks={
        "spikes_removed": f"At most {_MOST_SPIKES:.0%} of the training counts were removed as spikes.",
        "gaps_filled": f"At most {_MOST_FILLED:.0%} of the training counts were interpolated.",
        "series_complete": "No site was left out for lacking too much of the training period.",
        "series_rhythmic": "No site was left out for having no daily rhythm.",
    },
)
def scan_scores(work: Work) -> Iterator[Report]:
    """Each site's baseline from its cleaned training days, and the top score of each scan and window length."""
    layout = layout_of(work.feed)
    outside = int((layout.regions.members.sum(axis=0) == 0).sum())
    for day, cleaning in stages.in_chains(stages.build_scores, work.feed, layout, work.days, work.workers):
        sizes = {"sites": cleaning.kept, "sites_in_no_region": outside, "regions": layout.regions.searched}
        yield Report(day, sizes | {"training_days": cleaning.days}, _checks(cleaning))


def _checks(cleaning: Cleaning) -> list[Check]:
    def of_counts(name: str, number: int, most: float, what: str) -> Check:
        detail = f"{what} {number:,} of {cleaning.values:,} training values."
        return Check(name, number <= most * cleaning.values, detail, {"values": number})

    def of_sites(name: str, sites: tuple[str, ...], why: str, **metadata: int) -> Check:
        detail = f"Left out {len(sites):,} series {why}{f' ({few(sites)})' * bool(sites)}."
        return Check(name, not sites, detail, {"series": len(sites), **metadata})

    return [
        of_counts("spikes_removed", cleaning.spikes, _MOST_SPIKES, "Removed as spikes"),
        of_counts("gaps_filled", cleaning.filled, _MOST_FILLED, "Interpolated"),
        of_sites("series_complete", cleaning.incomplete, "with too many gaps", outage_slots=cleaning.outage_slots),
        of_sites("series_rhythmic", cleaning.arrhythmic, "with no daily rhythm"),
    ]


@stage(SCAN, history={"scan_scores": 86}, checks={"scan_calibrated": "The day was scanned, and could alarm."})
def clusters(work: Work) -> Iterator[Report]:
    """One row a cluster that alarms, or is among the best of the day's peak scan; with the heat map and the events."""
    feed, layout = work.feed, layout_of(work.feed)
    loading.load_shapes(work.database, feed, layout.regions)
    for day, reported in stages.in_chains(stages.build_clusters, feed, layout, work.days, work.workers):
        loading.load_day(work.database, feed, layout.regions, day, reported)
        if reported.calibrated:
            detail = f"{reported.scans} scans, against alarm levels from earlier days."
        elif reported.scans:
            detail = f"Nothing can alarm yet: the alarm levels need {LEAST_DAYS} earlier, ordinary days with scans."
        else:
            detail = "Not scanned: it needs counts at known places on this day, and a week of them to train on."
        shown = ("start_time", "end_time", "count", "baseline", "score", "alarm")
        best = [found.values(shown) for found in reported.clusters if found.end_time == reported.peak]
        metadata = {"scans": reported.scans, "alarms": sum(found.alarm for found in reported.clusters)}
        preview = {"preview": pa.Table.from_pylist(best)} if best else {}
        yield Report(day, metadata | preview, [Check("scan_calibrated", reported.calibrated, detail)])
    loading.load_events(work.database, feed, layout, work.days[0], work.days[-1])


STAGES = (scan_scores, clusters)
