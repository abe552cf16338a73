"""odm: early warning from human mobility data. The names in `__all__` are the public ones."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from odm_assets.errors import OdmError

if TYPE_CHECKING:
    from odm_assets.flows.detection import detect
    from odm_assets.scan.library import find_clusters
    from odm_assets.sites.detection import find_alarms

__all__ = ["OdmError", "detect", "find_alarms", "find_clusters"]

# Loaded on first use, so that a command pays only for what it runs.
_MODULES = {"detect": "flows.detection", "find_alarms": "sites.detection", "find_clusters": "scan.library"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(name)
    return getattr(import_module(f"odm_assets.{_MODULES[name]}"), name)
