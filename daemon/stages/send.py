"""Send: what the outbox holds. A refused message waits and is tried again."""

import logging
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial

from sqlalchemy import or_, select
from sqlalchemy.orm import Session, joinedload

from ..database.tables import EventRow, MessageRow, VisitRow
from ..events.maps import load_map
from ..mail.compose import event_letter, service_letter
from ..mail.letter import Channel, DeliveryError, Letter
from ..mail.outbox import ChannelName
from ..reports.event import event_report
from ..reports.timetable import Timetable
from ..station import Station

log = logging.getLogger(__name__)

FIRST_RETRY_S, LONGEST_RETRY_S = 5, 120
WAIT_FOR_REPLAN = timedelta(seconds=30)  # or it would show a new map with the old plan
GIVE_UP_AFTER = timedelta(days=3)


def send_next(station: Station, name: ChannelName, channel: Channel) -> bool:
    """Deal with the most urgent message that is due, and tell whether there was one."""
    database, now = station.database, station.clock.now()
    with database.claim(name) as is_ours:
        with database.read() as session:
            message = _most_urgent(station, session, name, now) if is_ours else None
            if message is None:
                return False
            compose = _composer(station, session, message, channel)
            map_sha256 = message.event.planned_map_sha256 if message.event else None
        reached, error = list(message.reached), None
        try:
            if compose:
                letter = compose()
                for recipient in channel.deliver(letter, message.reached):
                    reached.append(recipient)  # kept even if a later one fails
                log.info("sent by %s: %s", name, letter.subject)
        except Exception as failure:  # even our own bug must not hold up the messages behind it
            error = str(failure)
            is_bug = not isinstance(failure, DeliveryError)
            log.error("message %d was not sent by %s: %s", message.id, name, error, exc_info=is_bug)
        with database.write() as session:
            row = session.get_one(MessageRow, message.id)
            row.tried_utc, row.reached, row.error = station.clock.now(), reached, error
            if error is not None:
                row.failures += 1
            else:
                row.state, row.map_sha256 = "sent" if compose else "skipped", map_sha256
    return True


def _most_urgent(
    station: Station, session: Session, name: ChannelName, now: datetime
) -> MessageRow | None:
    query = (
        select(MessageRow)
        .where(MessageRow.state == "waiting", MessageRow.channel == name)
        .where(or_(MessageRow.due_utc.is_(None), MessageRow.due_utc <= now))
        .options(joinedload(MessageRow.event))
    )
    due = [each for each in session.scalars(query) if _has_waited(station, session, each, now)]
    return min(due, key=_urgency, default=None)


def _urgency(message: MessageRow) -> tuple[bool, int, int]:
    return bool(message.event and message.event.is_drill), message.failures, message.id


def _has_waited(station: Station, session: Session, message: MessageRow, now: datetime) -> bool:
    """Times are compared both ways, since the clock may have been set back."""
    if message.tried_utc:
        wait_s = min(FIRST_RETRY_S * 2 ** min(message.failures - 1, 10), LONGEST_RETRY_S)
        return abs(now - message.tried_utc).total_seconds() >= wait_s
    event = message.event
    is_replanning = (
        event and event.status == "active" and event.map_sha256 != event.planned_map_sha256
    )
    if is_replanning and abs(now - message.queued_utc) < WAIT_FOR_REPLAN:
        return False
    if message.kind != "map":
        return True
    thread = _thread(session, message)
    if any(each.kind == "plan" and each.state == "waiting" and not each.reached for each in thread):
        return False
    gather = timedelta(seconds=station.site.on_call.gather_s)
    sent = [each.tried_utc for each in thread if each.state == "sent" and each.tried_utc]
    return all(abs(now - moment) >= gather for moment in sent)


def _thread(session: Session, message: MessageRow) -> list[MessageRow]:
    query = select(MessageRow).where(
        MessageRow.event_id == message.event_id,
        MessageRow.channel == message.channel,
        MessageRow.state != "skipped",
        MessageRow.id != message.id,
    )
    return list(session.scalars(query.order_by(MessageRow.id)))


def _composer(
    station: Station, session: Session, message: MessageRow, channel: Channel
) -> Callable[[], Letter] | None:
    """What makes the letter once the transaction is over; None if the news is out of date."""
    event, now = message.event, station.clock.now()
    if event is None:
        is_stale = now - message.queued_utc > GIVE_UP_AFTER
        return None if is_stale else partial(service_letter, message, now)
    thread = _thread(session, message)
    if not _is_still_news(session, message, event, thread, now):
        return None
    report = event_report(station, session, event)
    return partial(
        event_letter,
        message,
        report,
        Timetable.of_event(report, station.site.telescopes, load_map(event)),
        station.site,
        now,
        with_plot=channel.wants_plot,
        in_reply_to=thread[0].message_id if thread and thread[0].id < message.id else None,
    )


def _is_still_news(
    session: Session, message: MessageRow, event: EventRow, thread: list[MessageRow], now: datetime
) -> bool:
    if now - (message.due_utc or message.queued_utc) > GIVE_UP_AFTER:
        return False
    match message.kind:
        case "retracted":
            return True
        case "dropped":
            return event.status == "ignored"
        case "summary":
            since = (message.due_utc or now) - timedelta(days=1)
            had_visits = select(VisitRow.id).where(
                VisitRow.event_id == event.id,
                VisitRow.state != "withdrawn",
                VisitRow.start_utc > since,
            )
            is_followed = event.status in ("active", "finished")
            return is_followed and session.scalar(had_visits.limit(1)) is not None
        case "map":
            told = [each.map_sha256 for each in thread if each.state == "sent"]
            return event.status == "active" and told[-1:] != [event.planned_map_sha256]
    return event.status == "active" and event.until_utc is not None and event.until_utc > now
