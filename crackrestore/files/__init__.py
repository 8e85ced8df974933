"""Picture files: windowed reading, colour, masks, streamed writing, and the record of a result."""

from crackrestore.files.disk import check_target, sha256
from crackrestore.files.panel import Panel, open_panel
from crackrestore.files.record import Outputs, read_record
from crackrestore.files.writer import create_picture

__all__ = [
    "Outputs",
    "Panel",
    "check_target",
    "create_picture",
    "open_panel",
    "read_record",
    "sha256",
]
