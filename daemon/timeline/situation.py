"""Everything that a plan depends on, read in one snapshot."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Self

from sqlalchemy import select
from sqlalchemy.orm import Session

from scheduler_core.plan import Exposure

from ..database.tables import ClosureRow, EventRow, ObservationRow, ReplanRow, VisitRow
from ..events.lookup import active_events
from ..site.settings import Site, SiteTelescope
from ..station import Station
from .tally import ObservedSky, as_exposure
from .visits import closures, latest_plan_id, planned_visits

# No slew, readout or change of filter takes longer.
LONGEST_MOVE = timedelta(hours=1)
FURTHER_NOTICE = timedelta(days=3650)


@dataclass(frozen=True)
class Situation:
    requests: list[ReplanRow]
    last_plan_id: int | None
    start: datetime
    """The moment by which the plan is to be stored."""
    telescopes: list[SiteTelescope]
    """Each closed for its lead time, and for as long as an operator said."""
    skies: dict[EventRow, ObservedSky]
    under_way: list[VisitRow]
    replaceable: list[VisitRow]
    just_taken: list[Exposure]

    @classmethod
    def read(cls, station: Station, session: Session, start: datetime) -> Self:
        site, visits = station.site, planned_visits(session)
        skies = {e: ObservedSky.of(station, session, e) for e in _events_to_plan(session, start)}
        shut = closures(session, start)
        recent = select(ObservationRow).where(
            ObservationRow.state == "counted",
            ObservationRow.start_utc.between(start - _longest_exposure(site) - LONGEST_MOVE, start),
        )
        return cls(
            requests=list(session.scalars(select(ReplanRow).order_by(ReplanRow.id))),
            last_plan_id=latest_plan_id(session),
            start=start,
            telescopes=[_with_closures(each, start, shut) for each in site.telescopes],
            skies={event: sky for event, sky in skies.items() if sky},
            under_way=[visit for visit in visits if is_under_way(site, visit, start)],
            replaceable=[visit for visit in visits if not is_under_way(site, visit, start)],
            just_taken=[as_exposure(each) for each in session.scalars(recent)],
        )


def is_under_way(site: Site, visit: VisitRow | Exposure, now: datetime) -> bool:
    return any(
        each.name == visit.telescope and now + timedelta(seconds=each.lead_s) > visit.start_utc
        for each in site.telescopes
    )


def _events_to_plan(session: Session, start: datetime) -> list[EventRow]:
    """Every real event with a map, and the latest drill: a mock comes each hour."""
    events = [event for event in active_events(session) if event.map_sha256]
    drills = sorted((e for e in events if e.is_drill), key=lambda e: e.trigger_utc or start)
    return [event for event in events if not event.is_drill] + drills[-1:]


def _longest_exposure(site: Site) -> timedelta:
    return timedelta(seconds=max(each.exposure_s for each in site.telescopes))


def _with_closures(
    telescope: SiteTelescope, start: datetime, shut: list[ClosureRow]
) -> SiteTelescope:
    lead = (start - timedelta(seconds=1), start + timedelta(seconds=telescope.lead_s))
    by_operator = [
        (each.start_utc, each.until_utc or start + FURTHER_NOTICE)
        for each in shut
        if each.telescope == telescope.name
    ]
    return telescope.model_copy(update={"closed": (*telescope.closed, lead, *by_operator)})
