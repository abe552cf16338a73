"""Stages as Dagster assets: the one place that turns reports into metadata and partitioned checks."""

import inspect
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import dagster as dg
import pyarrow as pa
from dagster._core.definitions.asset_checks.asset_check_evaluation import AssetCheckEvaluationTargetMaterializationData

from odm_assets.errors import OdmError
from odm_assets.home import Home
from odm_assets.partitions import OPERATORS, earlier_days, partition_key, selected
from odm_assets.work import Installation, Report, Stage

_PREVIEW_ROWS = 10
_WARN = dg.AssetCheckSeverity.WARN


@dg.resource(description="The home that ODM_HOME names: its settings, store and database.")
def installation() -> Iterator[Installation]:
    home = Home.at()
    with Installation(home) as held:
        yield held
    home.close()


def asset_of(stage: Stage, stages: Sequence[Stage], partitions: dg.MultiPartitionsDefinition) -> dg.AssetsDefinition:
    deps = [dg.AssetDep(name) for name in stage.after if name not in stage.history]
    deps += [dg.AssetDep(name, partition_mapping=earlier_days(days)) for name, days in stage.history.items()]
    checks = [
        dg.AssetCheckSpec(name, asset=stage.name, description=description, partitions_def=partitions)
        for name, description in stage.checks.items()
    ]

    @dg.asset(
        name=stage.name,
        description=inspect.getdoc(stage.run),
        group_name=stage.group,
        deps=deps,
        check_specs=checks,
        partitions_def=partitions,
        backfill_policy=dg.BackfillPolicy.single_run(),
        required_resource_keys={"odm"},
        output_required=False,
    )
    def compute(context: dg.AssetExecutionContext) -> Iterator[Any]:
        odm: Installation = context.resources.odm
        operators = list(context.instance.get_dynamic_partitions(OPERATORS.name or ""))
        reports: dict[str, Report] = {}
        try:
            for operator, days in sorted(selected(context.run.tags, operators).items()):
                reports |= {partition_key(r.day, operator): r for r in odm.perform(stage, operator, days, stages)}
        except OdmError as error:
            raise dg.Failure(str(error), allow_retries=False) from None
        yield from _events(context, stage, reports)

    return compute


def _events(context: dg.AssetExecutionContext, stage: Stage, reports: Mapping[str, Report]) -> Iterator[Any]:
    """A materialization for every partition of the run, and an evaluation for every check of every report.

    Dagster materializes the keys that it takes the run to have, and those that it loses in the backfill of a job are
    reported beside them. A plain check result has no partition in a ranged run, yet one is required of each check.
    """
    known = set(context.partition_keys)
    for key, report in reports.items():
        metadata = {name: _shown(value) for name, value in report.metadata.items()}
        if key in known:
            context.add_asset_metadata(metadata, partition_key=key)
        else:
            yield dg.AssetMaterialization(stage.name, partition=key, metadata=metadata)
    yield dg.MaterializeResult()
    targets = _materializations(context, set(reports)) if stage.checks else {}
    for name in stage.checks:
        outcomes = {key: check for key, report in reports.items() for check in report.checks if check.name == name}
        single = outcomes.pop(context.partition_key, None) if context.has_partition_key else None
        for key, check in outcomes.items():
            yield dg.AssetCheckEvaluation(
                dg.AssetKey(stage.name),
                name,
                check.passed,
                {label: dg.MetadataValue.int(value) for label, value in check.metadata.items()},
                targets.get(key),
                severity=_WARN,
                description=check.detail,
                partition=key,
            )
        failed = sum(not check.passed for check in outcomes.values())
        yield dg.AssetCheckResult(
            check_name=name,
            passed=single.passed if single else not failed,
            severity=_WARN,
            description=single.detail if single else f"Failed on {failed} of the run's {len(outcomes)} days.",
            metadata=single.metadata if single else {},
        )


def _materializations(context: dg.AssetExecutionContext, keys: set[str]) -> dict[str, Any]:
    """The UI shows a partition's check only if it points at that partition's latest materialization."""
    event = dg.DagsterEventType.ASSET_MATERIALIZATION
    latest = context.instance.get_latest_storage_id_by_partition(context.asset_key, event, keys) if keys else {}
    return {
        key: AssetCheckEvaluationTargetMaterializationData(
            storage_id=id_, run_id=context.run.run_id, timestamp=time.time()
        )
        for key, id_ in latest.items()
    }


def _shown(value: Any) -> Any:
    if not isinstance(value, pa.Table):
        return value
    rows = [{name: _cell(cell) for name, cell in row.items()} for row in value.slice(0, _PREVIEW_ROWS).to_pylist()]
    schema = dg.TableSchema([dg.TableColumn(name) for name in value.column_names])
    return dg.MetadataValue.table([dg.TableRecord(row) for row in rows], schema)


def _cell(value: object) -> str:
    return (
        ""
        if value is None
        else f"{value:,.10g}"
        if isinstance(value, float) and value.is_integer()
        else (f"{value:,.2f}" if isinstance(value, float) else str(value))
    )
