"""What there is to see of an operator."""

from odm_assets.dashboard.frames import due_days, slots_of
from odm_assets.dashboard.places import days_with_data, zonings_of
from odm_assets.dashboard.signals import CALIBRATED, PUBLISHED
from odm_assets.dashboard.source import Source, remembered
from odm_assets.dashboard.tables import Row


@remembered(64)
def describe(source: Source) -> Row:
    def has(table: str, test: str = "") -> bool:
        return bool(source.rows(f"SELECT 1 FROM {table} WHERE operator = :operator {test} LIMIT 1"))

    settings, due = source.feed.settings, due_days(source)
    first, last = days_with_data(source) or (None, None)
    methods = [CALIBRATED] * has("territory_scores", "AND score IS NOT NULL") + [PUBLISHED] * settings.has_flows
    layers = {"clusters": "scan_heat", "forecast": "forecast_models", "cases": "district_weeks"}
    targets = source.rows("SELECT DISTINCT target FROM forecast_models WHERE operator = :operator ORDER BY 1")
    return {
        "operator": source.name,
        "feed": "flows" if settings.has_flows else "sites",
        "timezone": settings.timezone,
        "disclosure_threshold": settings.disclosure_threshold,
        "first_date": first,
        "last_date": last,
        "first_due": min(due, default=None),
        "last_due": max(due, default=None),
        "slots": slots_of(source),
        "zonings": zonings_of(source),
        "methods": methods,
        "layers": [layer for layer, table in layers.items() if has(table)],
        "targets": [target for (target,) in targets],
    }
