"""Every stage of the product, upstream first. A new subject adds its stages here."""

from odm_assets.deliveries import assets as deliveries
from odm_assets.flows import assets as flows

STAGES = (
    *deliveries.STAGES,
    *flows.STAGES,
)
SUBJECTS = tuple({stage.subject.name: stage.subject for stage in STAGES}.values())
