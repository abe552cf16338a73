"""The stages."""

from odm_assets.work import Stage

STAGES: tuple[Stage, ...] = ()
