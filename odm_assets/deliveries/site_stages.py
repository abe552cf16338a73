"""Validation of a site feed over a range of days: fetches parts and earlier verdicts, and stores the new verdicts."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

from odm_assets.deliveries.drops import PARTS, Piece
from odm_assets.deliveries.findings import Finding
from odm_assets.deliveries.site_merging import SiteDay, merge_sites
from odm_assets.deliveries.site_parts import SitePart
from odm_assets.deliveries.site_verdicts import SiteSummary, judge_sites
from odm_assets.deliveries.stages import VERDICTS, era_start, last_in_force, verdict_of
from odm_assets.deliveries.verdicts import USUAL_DAYS, Verdict
from odm_assets.storage.feed import Feed
from odm_assets.storage.workers import Workers

_last_merged: dict[object, SiteDay] = {}


def validate_sites(
    feed: Feed, days: Sequence[date], pieces: Mapping[date, Sequence[Piece]], mapped: Collection[str], workers: Workers
) -> Iterator[Verdict]:
    """Each day's verdict, in order of date. `mapped` are the ids of the sites file."""
    stored = feed.store.days(VERDICTS)
    earlier: list[Verdict] = []
    last: date | None = None
    tasks = [(day, pieces.get(day, ())) for day in days]
    for day, summary in zip(days, workers.map(partial(_summarise, feed), tasks), strict=True):
        if last is None or any(last < other < day for other in stored):
            earlier = last_in_force(feed, [other for other in sorted({*stored, *days}) if other < day])
        earlier = [v for v in earlier[-USUAL_DAYS:] if v.day >= era_start(day, feed.settings)]
        verdict = judge_sites(day, summary, earlier, mapped, feed.settings)
        if verdict.refusals and not verdict.in_force and (good := verdict_of(feed, day).in_force):
            again = judge_sites(day, SiteSummary.of(merged_sites(feed, good), ()), earlier, mapped, feed.settings)
            verdict = replace(again, findings=(*verdict.refusals, *again.findings)) if again.in_force else verdict
        feed.store.save(VERDICTS, day, verdict)
        earlier, last = earlier + [verdict] * bool(verdict.in_force), day
        yield verdict


def merged_sites(feed: Feed, pieces: Sequence[Piece]) -> SiteDay:
    """The last result is kept, since the next stage of a one-day run asks for it again."""
    key = (feed.store.root, feed.settings.stamp(), frozenset(pieces))
    if (found := _last_merged.get(key)) is None:
        _last_merged.clear()
        ordered = sorted(pieces, key=lambda piece: (piece.modified_ns, piece.path))
        found = merge_sites([(piece, feed.store.load(PARTS, piece.part, SitePart)) for piece in ordered], feed.settings)
        _last_merged[key] = found
    return found


def _summarise(feed: Feed, task: tuple[date, Sequence[Piece]]) -> SiteSummary:
    day, pieces = task
    refusals = [Finding("unreadable", True, 1, piece.refusal, piece.path) for piece in pieces if piece.refusal]
    before = verdict_of(feed, day)
    loaded = {piece.part for piece in before.in_force}
    # A removed file's counts stay, unless they were refused. The same content under two names counts once.
    kept = [piece for piece in pieces if piece.part and (not piece.gone or piece.part in loaded or not before.refusals)]
    kept = list({piece.part: piece for piece in sorted(kept, key=lambda piece: not piece.gone)}.values())
    merged = merged_sites(feed, kept)
    refusals += [finding for finding in merged.findings if finding.refuses]
    used, refused = set(merged.in_force), {finding.file for finding in refusals}
    if len(used) < len(kept) or refusals:
        # Where a file's correction is refused, its earlier version stays in force.
        parts = {piece.part for piece in used}
        versions = [piece for piece in before.in_force if piece.path in refused and piece.part not in parts]
        merged = merged_sites(feed, [*used, *versions])
    return SiteSummary.of(merged, refusals)
