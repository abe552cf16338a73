"""Settings of the dashboard."""

from odm_assets.settings.base import Group


class Dashboard(Group):
    """The dashboard."""
