"""What a notice says, whichever mission sent it and in whichever format."""

from typing import Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from ..errors import TilewatchError

Source = Literal["lvk", "gbm", "lat", "swift", "icecube", "ep", "svom"]
Role = Literal["observation", "mock", "test"]


class NoticeError(TilewatchError):
    """A notice cannot be read."""


class NotANoticeError(NoticeError):
    """Nothing in it looks like a notice of a mission that we know."""


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Position(_Record):
    """A position with its error ellipse, as the mission states it."""

    ra_deg: float = Field(ge=0, le=360)
    dec_deg: float = Field(ge=-90, le=90)
    radius_deg: float | None = Field(ge=0, le=180)
    """The semi-major axis. Zero is a point; None is unknown, which cannot be planned on."""
    minor_radius_deg: float | None = Field(default=None, ge=0, le=180)
    position_angle_deg: float = 0
    containment: float = Field(default=0.9, gt=0, lt=1)
    systematics: tuple[tuple[float, float], ...] = ()
    """Errors still to be added: each Gaussian's sigma in degrees, and its weight."""


class Localization(_Record):
    """One account of where the source is: a position, an embedded FITS map or a link to one."""

    label: str
    """For people: "ground position", "HEALPix map"."""
    rank: int = 0
    """Within an event the highest rank wins, then the latest notice, then the last in it."""
    is_final: bool = False
    """The mission's last word, which on-call hears of even if the tiles stay put."""
    position: Position | None = None
    fits: bytes | None = Field(default=None, repr=False)
    url: str | None = None


class Facts(_Record):
    """What the rules cut on. None means that this notice does not say."""

    doubt: str | None = None
    """Why the mission doubts the event; empty where it says that it does not."""
    false_alarm_rate_hz: float | None = None
    event_class: str | None = None
    """The likeliest: "BNS", "Burst", "GRB", "solar flare", "gold"."""
    class_probabilities: dict[str, float] | None = None
    has_ns: float | None = None
    grb_duration: Literal["short", "long"] | None = None
    coincidence: str | None = None
    """Another observatory's trigger that the mission ties to this one."""
    page_url: str | None = None


class Notice(_Record):
    source: Source
    trigger_id: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.:+-]{0,63}$")
    kind: str
    """The mission's own word: "preliminary", "ground", "retraction"."""
    role: Role
    is_retraction: bool = False
    trigger_utc: AwareDatetime | None
    """None only in a retraction."""
    sent_utc: AwareDatetime
    serial: int = 0
    """Orders an event's notices that were sent in the same second."""
    authority: int = 0
    """Facts from a notice of higher authority stand, even against a later one."""
    facts: Facts = Facts()
    localizations: tuple[Localization, ...] = ()

    @property
    def event_name(self) -> str:
        """LVK's ids name themselves; the other missions' are bare numbers."""
        return self.trigger_id if self.source == "lvk" else f"{self.source}-{self.trigger_id}"
