"""The demo's epidemic."""

from pathlib import Path
from typing import Any

from odm_assets.synthetic.country import Zoning


def write_epidemic(home: Path, folder: str, zoning: Zoning) -> dict[str, Any]:
    """Write its files, and return the settings that the operator needs for them."""
    return {}
