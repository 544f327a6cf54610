"""What the planner gives back."""

from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any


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

    def __astropy_table__(self, table_class: Any, copy: bool, **options: Any) -> Any:
        """Lets `astropy.table.Table(plan)` make a row of each visit."""
        columns = {
            field.name: [getattr(visit, field.name) for visit in self.visits]
            for field in fields(Visit)
        }
        columns["start_utc"] = [
            start.replace(tzinfo=None).isoformat(timespec="milliseconds")
            for start in columns["start_utc"]
        ]
        for name in ("field_id", "filter"):
            columns[name] = [text or "" for text in columns[name]]
        figures = {field.name: getattr(self, field.name) for field in fields(self)[1:]}
        return table_class(columns, copy=copy, **({"meta": figures} | options))
