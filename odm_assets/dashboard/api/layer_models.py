"""The shapes of the answers for the map's other layers: clusters, forecasts and cases."""

import datetime as dt
from typing import Any, Literal

from odm_assets.dashboard.api.models import Compared, Gated, LocalTime, Model


class Cluster(Compared):
    rank: int
    start_time: LocalTime
    end_time: LocalTime
    scan: str
    sites: int
    score: Gated
    threshold: float | None
    """The score at which a window of this length alarms."""
    alarm: bool
    geometry: dict[str, Any]


class Heat(Model):
    kind: Literal["cell", "segment", "site"]
    score: float
    geometry: dict[str, Any]


class Scan(Model):
    operator: str
    clusters: list[Cluster]
    heat: list[Heat]


class Forecast(Model):
    date: dt.date
    week_end: dt.date
    district_id: str
    model: str
    forecast: Gated
    lower: Gated
    upper: Gated
    actual: Gated
    tier: int | None
    tier_now: int | None


class MapForecast(Forecast):
    name: str
    zones: list[str]


class Forecasts(Model):
    operator: str
    date: dt.date | None
    """The day they were made on. Null if there are none in the week up to the day asked for."""
    cutoffs: list[float]
    """The values at which tiers 2, 3, ... start."""
    mobility_weight: float | None
    items: list[MapForecast]


class Chance(Model):
    tier: int
    chance: float


class Pressure(Model):
    district_id: str
    name: str
    share: float


class District(Model):
    district_id: str
    name: str
    history: list[Forecast]
    chances: list[Chance]
    sources: list[Pressure]


class Cases(Model):
    date: dt.date
    district_id: str
    name: str
    week_cases: Gated
    cases: Gated
    """A day, per 100,000 people."""
    lon: float | None
    lat: float | None
