"""Sky maps in the database, where they are kept by hash as multi-order FITS."""

import re
from hashlib import sha256
from pathlib import Path

from sqlalchemy.orm import Session

from scheduler_core.skymap import MapError, SkyMap

from ..database.tables import EventRow, LocalizationRow, MapRow
from ..errors import NotFoundError, TilewatchError, UsageError
from ..outbox import queue_service_message
from ..station import Station
from .lookup import find_event

OPERATOR_RANK = 1000


def map_row(sky_map: SkyMap) -> MapRow:
    fits = sky_map.to_fits()
    peak_ra_deg, peak_dec_deg = sky_map.peak
    return MapRow(
        sha256=sha256(fits).hexdigest(),
        area90_deg2=sky_map.area_deg2(0.9),
        peak_ra_deg=peak_ra_deg,
        peak_dec_deg=peak_dec_deg,
        distance_mpc=sky_map.distance_mpc,
        fits=fits,
    )


def read_map_file(path: Path) -> SkyMap:
    try:
        return SkyMap.read(path)
    except MapError as error:
        raise TilewatchError(str(error)) from None


def load_map(event: EventRow) -> SkyMap | None:
    return SkyMap.read(event.sky_map.fits) if event.sky_map else None


def attach_map(session: Session, localization: LocalizationRow, row: MapRow) -> None:
    localization.sky_map = session.get(MapRow, row.sha256) or row
    localization.error = localization.failed_utc = localization.unreadable = None


def note_unreadable_map(
    station: Station, session: Session, localization: LocalizationRow, error: str
) -> None:
    """On-call hears once an event, and only of one that we would have followed."""
    event, now = localization.event, station.clock.now()
    is_first = not any(each.failed_utc for each in event.localizations)
    localization.error, localization.failed_utc = error, localization.failed_utc or now
    is_wanted = event.fetch_until_utc is not None and event.fetch_until_utc > now
    if is_first and is_wanted and not event.is_drill:
        fallback = f"The {event.map_label} is used" if event.sky_map else "There is no plan"
        text = (
            f"The {localization.label} of {event.name} cannot be read: {error}\n\n"
            f"{fallback} until a readable map comes. If you have one, give it with\n"
            f"`tilewatch follow {event.name} --map FILE`."
        )
        queue_service_message(station, session, f"{event.name}: unreadable sky map", text)


def give_own_map(station: Station, session: Session, name: str, sky_map: SkyMap) -> EventRow:
    """An operator's map, for the event of that name or for a new one. It outranks the mission's."""
    now = station.clock.now()
    try:
        event = find_event(session, name)
    except NotFoundError:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.+-]{0,63}", name):
            raise UsageError(
                f"{name!r} cannot name an event: use letters, digits, - and _"
            ) from None
        trigger_utc = min(sky_map.trigger_utc or now, now)
        event = EventRow(name=name, source="operator", trigger_id=name, trigger_utc=trigger_utc)
        session.add(event)
    own = LocalizationRow(
        origin=f"operator {event.name}",
        place=len(event.localizations),
        label="operator's map",
        rank=OPERATOR_RANK + len(event.localizations),
        sent_utc=now,
        received_utc=now,
    )
    attach_map(session, own, map_row(sky_map))
    event.localizations.append(own)
    event.is_pruned = False
    session.flush()
    return event
