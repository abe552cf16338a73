"""Settings of notifications."""

from odm_assets.settings.base import Group


class Notifications(Group):
    """Notifications."""
