"""Swift: BAT's arcminute positions, XRT's arcsecond ones, and GUANO's searches on the ground."""

from .. import unified
from ..fields import Fields
from ..localizations import at_position
from ..notice import Facts, Notice, NoticeError
from ..voevent import VOEvent

TOPICS = (
    "gcn.classic.voevent.SWIFT_BAT_QL_POS",
    "gcn.classic.voevent.SWIFT_BAT_GRB_POS_ACK",
    "gcn.classic.voevent.SWIFT_XRT_POSITION",
    "gcn.notices.swift.bat.guano",
)
NAMES = ("swift", "guano")
CLASSES = ("GRB",)

_KINDS_AND_RANKS = {
    82: ("BAT test position", 0),
    97: ("BAT quick-look position", 0),
    61: ("BAT position", 1),
    67: ("XRT position", 2),
}
_DOUBTS = {True: "the star tracker had lost lock", False: "", None: None}


def read_voevent(voevent: VOEvent) -> Notice:
    if voevent.packet_type not in _KINDS_AND_RANKS:
        raise NoticeError(f"Swift notices of Packet_Type {voevent.packet_type} are not read")
    kind, rank = _KINDS_AND_RANKS[voevent.packet_type]
    return Notice(
        source="swift",
        **voevent.identity(voevent.params.text("TrigID")),
        kind=kind,
        role=voevent.role,
        authority=rank,
        facts=Facts(event_class="GRB", doubt=_DOUBTS[voevent.params.flag("StarTrack_Lost_Lock")]),
        localizations=tuple(at_position(voevent.position, kind, rank=rank)),
    )


def read_json(fields: Fields) -> Notice:
    return unified.read(fields, "swift", "GRB")
