"""The pipeline as Dagster assets and one job over them."""

import warnings
from datetime import date

import dagster as dg

from odm_assets.deliveries.plan import Run
from odm_assets.partitions import partitions_from, range_tags
from odm_assets.resources import asset_of, installation
from orchestration.catalog import STAGES

OPERATOR_TAG = "odm/operator"
PIPELINE = "pipeline"


def pipeline_definitions(first: date, odm: object = installation) -> dg.Definitions:
    """`odm` is the resource, or an `Installation` that the caller holds."""
    partitions = partitions_from(first)
    with warnings.catch_warnings():
        # Partitioned checks and mappings of two dimensions warn that they are new. Dagster's version is bounded.
        warnings.simplefilter("ignore", dg.PreviewWarning)
        warnings.simplefilter("ignore", dg.BetaWarning)
        assets = [asset_of(stage, STAGES, partitions) for stage in STAGES]
    job = dg.define_asset_job(PIPELINE, description="Every stage, for a range of one operator's days.")
    # A process for each step would cost more than most days' work, and the operator's lock spans the run.
    return dg.Definitions(assets, jobs=[job], resources={"odm": odm}, executor=dg.in_process_executor)


def tags_of(run: Run) -> dict[str, str]:
    return {OPERATOR_TAG: run.operator, **range_tags(run.operator, run.first, run.last)}


def assets_of(run: Run) -> list[dg.AssetKey]:
    return [dg.AssetKey(stage.name) for stage in STAGES if stage.subject.name in run.subjects]
