"""Settings of the outbreak forecast."""

from odm_assets.settings.base import Group


class Forecast(Group):
    """The outbreak forecast."""
