"""The stages that turn an operator's drops into verdicts."""

from collections.abc import Iterator

import pyarrow as pa

from odm_assets.deliveries import stages
from odm_assets.deliveries.findings import few
from odm_assets.deliveries.loading import load_operator, load_verdict, zone_ids
from odm_assets.deliveries.site_stages import validate_sites
from odm_assets.deliveries.subject import DELIVERIES
from odm_assets.deliveries.verdicts import Verdict
from odm_assets.work import Check, Report, Work, stage


@stage(DELIVERIES, checks={"delivered": "A file has come for the day."})
def ingest(work: Work) -> Iterator[Report]:
    """The rows that each file gave for the day, stored as they were read. The ledger records each file's hash."""
    for day in work.days:
        pieces = work.plan.pieces.get(day, [])
        files = pa.table({"file": [piece.path for piece in pieces], "hash": [piece.digest for piece in pieces]})
        detail = f"From {few([piece.path for piece in pieces])}." if pieces else "No file has come for this day."
        yield Report(day, {"files": len(pieces), "ledger": files}, [Check("delivered", bool(pieces), detail)])


@stage(
    DELIVERIES,
    after=["ingest"],
    checks={"valid": "Nothing in the day's files was refused.", "slots_complete": "No usual slot is missing."},
)
def validate(work: Work) -> Iterator[Report]:
    """The day's verdict: which files are in force, its slots and zones, and what was found wrong.

    A missing or refused day is a marker. Later stages leave it out of their history, and never read it as zeros.
    """
    verdicts, each_verdict = [], stages.validate if work.feed.settings.has_flows else validate_sites
    for verdict in each_verdict(work.feed, work.days, work.plan.pieces, zone_ids(work.feed), work.workers):
        with work.database.transaction() as transaction:
            load_verdict(transaction, work.feed, verdict)
        verdicts.append(Verdict(verdict.day, in_force=verdict.in_force))
        sizes = {"rows": verdict.rows, "zones": len(verdict.zones), "slots": len(verdict.slots), "total": verdict.total}
        findings = {f"finding: {finding.kind}": str(finding) for finding in verdict.findings}
        yield Report(verdict.day, {"state": verdict.state, **sizes, **findings}, [_valid(verdict), _complete(verdict)])
    stages.discard_unused_parts(work.feed, verdicts, work.plan.pieces)
    load_operator(work.database, work.feed)


def _valid(verdict: Verdict) -> Check:
    return Check("valid", not verdict.refusals, verdict.reason or "Nothing was found.")


def _complete(verdict: Verdict) -> Check:
    if not verdict.in_force:
        return Check("slots_complete", False, "No delivery is in force.")
    missing = verdict.missing_slots
    detail = f"{len(missing)} usual slots are missing: {few(missing, 24)}." if missing else "All usual slots came."
    return Check("slots_complete", not missing, detail, {"missing_slots": len(missing)})


STAGES = (ingest, validate)
