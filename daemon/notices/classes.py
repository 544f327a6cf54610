"""What each source's events may be classed as: the values that a rule's `classes` takes."""

from .missions import MISSIONS
from .notice import Source

CLASSES: dict[Source, tuple[str, ...]] = {
    source: mission.CLASSES for source, mission in MISSIONS.items()
}
