"""The visits of the current plan, and the changes that call for another."""

from datetime import datetime

from sqlalchemy import exists, func, or_, select
from sqlalchemy.orm import Session, selectinload

from ..database.tables import ClosureRow, EventRow, PlanRow, ReplanRow, VisitRow, VisitState


def request_replan(session: Session, reason: str) -> None:
    """Written with the change itself, so that no crash can come between the two."""
    session.add(ReplanRow(reason=reason))


def latest_plan_id(session: Session) -> int | None:
    return session.scalar(select(func.max(PlanRow.id)))


def planned_visits(session: Session) -> list[VisitRow]:
    query = (
        select(VisitRow).where(VisitRow.state == "planned").options(selectinload(VisitRow.event))
    )
    return list(session.scalars(query.order_by(VisitRow.start_utc, VisitRow.id)))


def withdraw_cancelled_visits(session: Session) -> None:
    """A retraction or an operator removes visits at once, even one that is under way."""
    closed = exists().where(
        ClosureRow.telescope == VisitRow.telescope,
        ClosureRow.start_utc < VisitRow.end_utc,
        or_(ClosureRow.until_utc.is_(None), ClosureRow.until_utc > VisitRow.start_utc),
    )
    query = select(VisitRow).join(EventRow).where(VisitRow.state == "planned")
    for visit in session.scalars(
        query.where(or_(EventRow.is_retracted, EventRow.choice == "drop", closed))
    ):
        leave_plan(visit, "withdrawn")


def leave_plan(visit: VisitRow, state: VisitState) -> None:
    """The event's figures follow at once; the next tally corrects them for overlaps."""
    event = visit.event
    if visit.state == "planned":
        left = event.planned_probability - visit.probability
        event.planned_probability = max(0.0, left) if event.status == "active" else 0.0
        if state == "observed":
            event.observed_probability = min(1.0, event.observed_probability + visit.probability)
    event.untallied_changes += 1
    visit.state = state


def closures(session: Session, now: datetime) -> list[ClosureRow]:
    in_force = or_(ClosureRow.until_utc.is_(None), ClosureRow.until_utc > now)
    return list(session.scalars(select(ClosureRow).where(in_force)))
