"""Settings of alarms per site."""

from odm_assets.settings.base import Group


class Alarms(Group):
    """Alarms per site."""
