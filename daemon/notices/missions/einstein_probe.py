"""Einstein Probe's Wide-field X-ray Telescope, which sends only JSON."""

from .. import unified
from ..fields import Fields
from ..notice import Notice, NoticeError
from ..voevent import VOEvent

TOPICS = ("gcn.notices.einstein_probe.wxt.alert",)
NAMES = ("einstein", "wxt")
CLASSES = ("X-ray transient",)


def read_json(fields: Fields) -> Notice:
    return unified.read(fields, "ep", "X-ray transient")


def read_voevent(voevent: VOEvent) -> Notice:
    raise NoticeError("Einstein Probe's notices are read as JSON only")
