"""What the planner gives back."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class Exposure:
    """An image that a telescope took, or is bound to take."""

    telescope: str
    start_utc: datetime
    """The shutter opens."""
    ra_deg: float
    dec_deg: float


@dataclass(frozen=True)
class Visit(Exposure):
    """An exposure that a plan asks for."""

    probability: float
    """What this visit adds to those before it."""
    airmass: float
    field_id: str | None = None
    filter: str | None = None


@dataclass(frozen=True)
class Plan:
    """Visits in time order, and how good they are. Overlaps count once."""

    visits: tuple[Visit, ...]
    probability: float
    opar_probability: float
    """What the paper's OpAr would cover in the same time."""
    ceiling: float
    """What no schedule could pass in the same time."""
    airmass: float | None
    """The mean, weighted by probability."""
    reason: str | None = None
    """Why there are no visits."""
