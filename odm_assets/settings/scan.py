"""Settings of the space-time scan."""

from odm_assets.settings.base import Group


class Scan(Group):
    """The space-time scan."""
