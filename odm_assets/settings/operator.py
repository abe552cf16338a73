"""All settings of one operator: a table `[operators.NAME]` of odm.toml."""

from pathlib import Path

from pydantic import Field

from odm_assets.settings.deliveries import Reading, Validation
from odm_assets.settings.flows import Rule


class Operator(Reading, Validation, Rule):
    """One feed."""

    folder: Path = Path()
    """The drop folder. Relative paths start at the home."""
    zones: Path | None = None
    """The zones' geometry: GeoJSON, GeoPackage or a shapefile, in any CRS."""
    zone_id: str | None = None
    """The field of the zones file that holds the id."""
    zone_name: str | None = None
    """The field of the zones file that holds the name."""
    grace_hours: float = Field(36, ge=0)
    """Hours after a day's end until it is marked as late."""
