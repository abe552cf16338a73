"""The demo's antennas."""

from pathlib import Path
from typing import Any


def write_site_feeds(home: Path, folder: str, timezone: str) -> dict[str, dict[str, Any]]:
    """Write their files, and return each operator's settings."""
    return {}
