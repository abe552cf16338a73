"""Every stage of the product, upstream first. A new subject adds its stages here."""

from odm_assets.deliveries import assets as deliveries
from odm_assets.flows import assets as flows
from odm_assets.flows.calibrated import assets as calibrated
from odm_assets.flows.events import assets as events
from odm_assets.outbreaks import assets as outbreaks
from odm_assets.scan import assets as scan
from odm_assets.sites import assets as sites

STAGES = (
    *deliveries.STAGES,
    *flows.STAGES,
    *calibrated.STAGES,
    *events.STAGES,
    *sites.STAGES,
    *scan.STAGES,
    *outbreaks.STAGES,
)
SUBJECTS = tuple({stage.subject.name: stage.subject for stage in STAGES}.values())
