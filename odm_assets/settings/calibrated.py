"""Settings of the calibrated score."""

from odm_assets.settings.base import Group


class Calibrated(Group):
    """The calibrated score."""
