"""Times as text, and the clock that the service reads."""

import time
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta


def parse_utc(text: str) -> datetime:
    """An ISO 8601 time, which is UTC unless it carries an offset."""
    try:
        return as_utc(datetime.fromisoformat(text.strip()))
    except (ValueError, OverflowError):
        raise ValueError(f"{text!r} is not a time such as 2025-05-18T13:09:00") from None


def as_utc(moment: datetime) -> datetime:
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def format_utc(moment: datetime) -> str:
    """To the millisecond and of fixed width, so that the text sorts as the times do."""
    return as_utc(moment).isoformat(timespec="milliseconds").replace("+00:00", "Z")


@dataclass(frozen=True)
class Clock:
    """The true time or, in a rehearsal, one that runs on from `start`."""

    start: datetime | None = None
    speed: float = 1.0
    _started_s: float = field(default_factory=time.monotonic)

    @property
    def is_rehearsal(self) -> bool:
        return self.start is not None

    def now(self) -> datetime:
        if self.start is None:
            return datetime.now(UTC)
        return self.start + timedelta(seconds=self.speed * (time.monotonic() - self._started_s))
