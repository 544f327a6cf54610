"""One reader for each source. Every module has the names that `Mission` lists."""

from typing import Protocol

from ..fields import Fields
from ..notice import Notice, Source
from ..voevent import VOEvent
from . import einstein_probe, gbm, icecube, lat, lvk, svom, swift


class Mission(Protocol):
    @property
    def TOPICS(self) -> tuple[str, ...]:  # noqa: N802
        """What to subscribe to: only topics that are known to be live."""

    @property
    def NAMES(self) -> tuple[str, ...]:  # noqa: N802
        """Lower-case words of which any, in a topic, an ivorn or a schema, marks this source."""

    @property
    def CLASSES(self) -> tuple[str, ...]:  # noqa: N802
        """What its events may be classed as."""

    def read_json(self, fields: Fields) -> Notice: ...

    def read_voevent(self, voevent: VOEvent) -> Notice: ...


MISSIONS: dict[Source, Mission] = {
    "lvk": lvk,
    "gbm": gbm,
    "lat": lat,
    "swift": swift,
    "icecube": icecube,
    "ep": einstein_probe,
    "svom": svom,
}
