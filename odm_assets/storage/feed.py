"""What a stage needs to work on one operator. It is small, and is sent to workers as it is."""

from dataclasses import dataclass

from odm_assets.settings.operator import Operator
from odm_assets.storage.store import Store


@dataclass(frozen=True)
class Feed:
    name: str
    settings: Operator
    store: Store
