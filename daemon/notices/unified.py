"""GCN's unified JSON, as far as its core schema goes. A mission's reader adds what is its own."""

from .fields import Fields
from .identity import Identity, identify
from .links import web_page
from .localizations import StatedPosition, at_position, embedded, linked
from .notice import Facts, Localization, Notice, NoticeError, Role, Source

_ROLES: dict[str, Role] = {
    "injection": "mock",
    "test": "test",
    "commanded": "test",
    "planned": "test",
}


def read(
    fields: Fields,
    source: Source,
    event_class: str | None,
    *,
    trigger_id: str | None = None,
    map_rank: int = 0,
) -> Notice:
    return Notice(
        source=source,
        **identity(fields, trigger_id),
        kind=fields.word("alert_type") or "alert",
        role=role(fields),
        serial=fields.count("record_number") or 0,
        facts=Facts(
            doubt=doubt(fields),
            event_class=event_class,
            false_alarm_rate_hz=fields.number("far", low=0),
            coincidence=fields.text("follow_up_event"),
            page_url=web_page(fields.text("data_archive_page")),
        ),
        localizations=tuple(_localizations(fields, map_rank)),
    )


def identity(fields: Fields, trigger_id: str | None = None) -> Identity:
    return identify(
        trigger_id or fields.text("id") or fields.text("event_name"),
        fields.time("trigger_time"),
        fields.time("alert_datetime"),
        is_retraction=is_retraction(fields),
    )


def is_retraction(fields: Fields) -> bool:
    return fields.word("alert_type") == "retraction"


def role(fields: Fields) -> Role:
    return _ROLES.get(fields.word("alert_tense"), "observation")


def doubt(fields: Fields) -> str | None:
    return "found in archival data" if fields.word("alert_tense") == "archival" else None


def position(fields: Fields) -> StatedPosition:
    return StatedPosition(fields.raw("ra"), fields.raw("dec"), fields.raw("ra_dec_error"))


def containment(fields: Fields, default: float = 0.9) -> float:
    return fields.number("containment_probability", 0.01, 0.999999) or default


def _localizations(fields: Fields, map_rank: int) -> list[Localization]:
    if is_retraction(fields):
        return []
    maps = embedded(fields.raw("healpix_file"), "HEALPix map", rank=map_rank)
    maps = maps or linked(fields.text("healpix_url"), "HEALPix map", rank=map_rank)
    try:
        return at_position(position(fields), "position", containment=containment(fields)) + maps
    except NoticeError:
        if not maps:
            raise
        return maps
