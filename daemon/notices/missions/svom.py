"""SVOM: GRM hears a burst, ECLAIRs places it to arcminutes, and MXT to under one."""

from .. import unified
from ..fields import Fields
from ..localizations import at_position
from ..notice import Facts, Notice
from ..voevent import VOEvent

TOPICS = tuple(f"gcn.notices.svom.voevent.{name}" for name in ("grm", "eclairs", "mxt"))
NAMES = ("svom",)
CLASSES = ("GRB",)

# By instrument, since each topic carries several types of packet.
_RANKS = {"grm": 0, "eclairs": 1, "mxt": 2}
_RETRACTION_PACKET = 219


def read_voevent(voevent: VOEvent) -> Notice:
    params = voevent.params
    is_retraction = voevent.is_retraction or voevent.packet_type == _RETRACTION_PACKET
    instrument = params.text("Instrument") or "SVOM"
    rank = _RANKS.get(instrument.lower(), 0)
    return Notice(
        source="svom",
        **voevent.identity(params.text("Burst_Id"), is_retraction=is_retraction),
        kind="retraction" if is_retraction else instrument,
        role=voevent.role,
        serial=params.count("Pkt_Ser_Num") or 0,
        facts=Facts(event_class="GRB"),
        localizations=tuple(at_position(voevent.position, f"{instrument} position", rank=rank)),
    )


def read_json(fields: Fields) -> Notice:
    return unified.read(fields, "svom", "GRB")
