"""Settings of the calibrated score."""

from odm_assets.settings.base import Group


class Calibrated(Group):
    """The calibrated score."""

    gnar: bool = False
    """Also predict a zone from its flow partners' last days (a network autoregression), not only from its own."""
