"""Settings of events, functional areas and roll-ups."""

from odm_assets.settings.base import Group


class Events(Group):
    """Events, functional areas and roll-ups."""
