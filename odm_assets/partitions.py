"""The partitions of every asset: date by operator."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from typing import Any

import dagster as dg

from odm_assets.errors import OdmError
from odm_assets.home import Home

OPERATORS = dg.DynamicPartitionsDefinition(name="operator")
RANGE_START, RANGE_END = "dagster/asset_partition_range_start", "dagster/asset_partition_range_end"


def first_date(home: Home) -> date:
    """The setting, or else the earliest day in the ledger. Definitions must load even when neither can be read."""
    today = datetime.now(UTC).date()
    with suppress(OdmError):
        if home.settings.first_date:
            return min(home.settings.first_date, today)
        if home.settings.operators:
            sql = "SELECT min(date) AS day FROM drop_days UNION SELECT min(date) FROM finished"
            days = [date.fromisoformat(str(day)) for (day,) in home.database.rows(sql) if day]
            return min(today, *days) if days else today
    return today


class _Partitions(dg.MultiPartitionsDefinition):
    """Dagster lists a run's whole range again for each partition that gets metadata, so the last list is kept."""

    _listed: tuple[dg.PartitionKeyRange, Sequence[Any]] | None = None

    def get_partition_keys_in_range(
        self, partition_key_range: dg.PartitionKeyRange, dynamic_partitions_store: Any = None
    ) -> Sequence[Any]:
        if self._listed is None or self._listed[0] != partition_key_range:
            keys = super().get_partition_keys_in_range(partition_key_range, dynamic_partitions_store)
            self._listed = (partition_key_range, keys)
        return list(self._listed[1])


def partitions_from(first: date) -> dg.MultiPartitionsDefinition:
    # Two days past the last whole one in UTC, so that today is there on every operator's clock.
    dates = dg.DailyPartitionsDefinition(start_date=first.isoformat(), end_offset=2)
    return _Partitions({"date": dates, "operator": OPERATORS})


def partition_key(day: date, operator: str) -> dg.MultiPartitionKey:
    return dg.MultiPartitionKey({"date": day.isoformat(), "operator": operator})


def range_tags(operator: str, first: date, last: date) -> dict[str, str]:
    return {RANGE_START: str(partition_key(first, operator)), RANGE_END: str(partition_key(last, operator))}


def selected(tags: Mapping[str, str], operators: list[str]) -> dict[str, list[date]]:
    """A run's days by operator, given all operators in Dagster's order.

    The range tags are read here, because `context.partition_keys` holds one day alone in the backfill of a job.
    """
    ends = [tags.get(tag) or tags["dagster/partition"] for tag in (RANGE_START, RANGE_END)]
    (first, _, first_operator), (last, _, last_operator) = (end.partition("|") for end in ends)
    start = date.fromisoformat(first)
    days = [start + timedelta(days) for days in range((date.fromisoformat(last) - start).days + 1)]
    if first_operator == last_operator:
        return {first_operator: days}
    return dict.fromkeys(operators[operators.index(first_operator) : operators.index(last_operator) + 1], days)


def earlier_days(days: int) -> dg.MultiPartitionMapping:
    """The same operator's upstream partitions of a day and the days before it."""
    window = dg.TimeWindowPartitionMapping(start_offset=-days, allow_nonexistent_upstream_partitions=True)
    return dg.MultiPartitionMapping(
        {
            "date": dg.DimensionPartitionMapping("date", window),
            "operator": dg.DimensionPartitionMapping("operator", dg.IdentityPartitionMapping()),
        }
    )
