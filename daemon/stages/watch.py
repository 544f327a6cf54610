"""Watch: silence is an alarm. On-call hears once when something goes wrong, and once when it mends."""

import logging
import socket
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from sqlalchemy import func, select
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session

from ..database.connection import describe_failure
from ..database.memos import recall, remember
from ..database.tables import AlarmRow, EventRow, NoticeRow
from ..events.lookup import active_events
from ..mail.compose import marked
from ..mail.letter import Channel, DeliveryError, Letter
from ..mail.outbox import ChannelName, new_message_id, queue_service_message
from ..reports.health import health
from ..reports.wording import counted, span, utc_time
from ..station import Station
from ..times import format_utc
from .listen import Listener

log = logging.getLogger(__name__)

PLAN_DUE_AFTER_TRIGGER = timedelta(minutes=10)
PLAN_DUE_AFTER_NOTICE = timedelta(minutes=2)
REFUSED_FOR_S = 12  # a refusal while heartbeats flow is a token renewal that will be retried
DATABASE_DOWN_FOR_S = 120


@dataclass(frozen=True)
class Alarm:
    subject: str
    text: str


Finding = tuple[str, Alarm | None]
"""An alarm's key, and None where all is well. What is not known yet gives no finding."""


class Watcher:
    def __init__(
        self,
        station: Station,
        listener: Listener | None,
        channels: Mapping[ChannelName, Channel],
        stage_failures: Callable[[], Mapping[str, str | None]],
        database_down_for_s: float = DATABASE_DOWN_FOR_S,
    ) -> None:
        self._station, self._listener, self._channels = station, listener, channels
        self._stage_failures, self._database_down_for_s = stage_failures, database_down_for_s
        with station.database.read() as session:
            self._heartbeat = recall(session, "heartbeat")
        # Durations are by the monotonic clock, so that a jump of the date raises no alarm.
        self._heartbeat_changed_s = self._database_worked_s = time.monotonic()
        self._has_heard_heartbeat = self._has_told_of_database = False
        self._failing_stages: dict[str, bool] = {}

    def watch(self) -> None:
        try:
            with self._station.database.write() as session:
                remember(session, "daemon", format_utc(datetime.now(UTC)))
                for key, alarm in (*self._gcn(session), *self._stages(), *self._plans(session)):
                    self._record(session, key, alarm)
                if self._has_told_of_database:
                    text = "The database can be written again. Notices are being caught up."
                    queue_service_message(self._station, session, "Recovered: database", text)
                self._say_all_is_well(session)
        except DBAPIError as error:
            # No heartbeat can be noted meanwhile, so its silence is counted afresh.
            self._heartbeat_changed_s, self._has_heard_heartbeat = time.monotonic(), False
            self._tell_of_database(error)
            raise
        self._database_worked_s, self._has_told_of_database = time.monotonic(), False

    def _record(self, session: Session, key: str, alarm: Alarm | None) -> None:
        now, row = self._station.clock.now(), session.get(AlarmRow, key)
        if alarm and row:
            row.subject = alarm.subject
        elif alarm:
            log.error("alarm: %s", alarm.subject)
            session.add(AlarmRow(key=key, subject=alarm.subject, raised_utc=now))
            queue_service_message(self._station, session, f"Alarm: {alarm.subject}", alarm.text)
        elif row:
            log.info("recovered: %s", row.subject)
            session.delete(row)
            text = f"This alarm, raised at {utc_time(row.raised_utc)}, is over:\n{row.subject}"
            queue_service_message(self._station, session, f"Recovered: {row.subject}", text)

    def _gcn(self, session: Session) -> Iterator[Finding]:
        """Read from the database, since of two daemons only one gets the heartbeat."""
        if self._listener is None:
            return
        heartbeat = recall(session, "heartbeat")
        if heartbeat != self._heartbeat:
            self._heartbeat, self._heartbeat_changed_s = heartbeat, time.monotonic()
            self._has_heard_heartbeat = True
        silent_s = time.monotonic() - self._heartbeat_changed_s
        cause = f"\n\nKafka says: {self._listener.last_error}" if self._listener.last_error else ""
        if self._listener.is_refused and silent_s > REFUSED_FOR_S:
            text = "No alerts can arrive. Renew the credentials at gcn.nasa.gov, then restart."
            yield "gcn", Alarm("GCN refuses our credentials", text + cause)
        elif silent_s > self._station.site.gcn.heartbeat_timeout_s:
            text = (
                f"GCN has been silent for {span(timedelta(seconds=silent_s))}, so alerts may not"
                " arrive. Check the network.\nThe daemon keeps trying, and catches up afterwards."
            )
            yield "gcn", Alarm("No heartbeat from GCN", text + cause)
        elif self._has_heard_heartbeat:
            yield "gcn", None

    def _stages(self) -> Iterator[Finding]:
        """All is well is said only on a change, or a second daemon here would clear our alarms."""
        host = socket.gethostname()
        for name, failure in self._stage_failures().items():
            key = f"stage {name} {host}"
            if failure:
                text = f"{failure}\n\nIt keeps trying. `journalctl -u tilewatch` has the details."
                yield key, Alarm(f"The {name} stage is failing on {host}", text)
            elif self._failing_stages.get(name, True):
                yield key, None
            self._failing_stages[name] = bool(failure)

    def _plans(self, session: Session) -> Iterator[Finding]:
        now = self._station.clock.now()
        raised = session.scalars(select(AlarmRow.key).where(AlarmRow.key.startswith("plan ")))
        findings: dict[str, Alarm | None] = dict.fromkeys(raised)
        for event in active_events(session):
            if cause := _why_unplanned(event, now):
                text = f"{event.name} is followed but has no plan: {cause}."
                findings[f"plan {event.name}"] = Alarm(f"No plan for {event.name}", text)
        return iter(findings.items())

    def _say_all_is_well(self, session: Session) -> None:
        station, now = self._station, self._station.clock.now()
        hour, today = station.site.on_call.all_is_well_utc, now.date().isoformat()
        if hour is None or now.time() < hour.replace(tzinfo=None):
            return
        is_heard = self._has_heard_heartbeat or self._listener is None
        if is_heard and recall(session, "all_is_well") != today and health(station, session).ok:
            remember(session, "all_is_well", today)
            recent = NoticeRow.received_utc > now - timedelta(days=1)
            notices = session.scalar(select(func.count()).select_from(NoticeRow).where(recent))
            active = ", ".join(event.name for event in active_events(session)) or "none"
            text = (
                f"{counted(notices or 0, 'notice')} in the last day. Events followed now: {active}."
            )
            queue_service_message(station, session, "All is well", text)

    def _tell_of_database(self, error: DBAPIError) -> None:
        """The one message that cannot go through the outbox."""
        down_s = time.monotonic() - self._database_worked_s
        if down_s < self._database_down_for_s or self._has_told_of_database:
            return
        clock = self._station.clock
        text = (
            f"{self._station.database}: {describe_failure(error)}\n\n"
            "No plan can be made until it is mended. Notices wait at the broker meanwhile."
        )
        letter = Letter(
            "Alarm: the database cannot be written", text, clock.now(), new_message_id()
        )
        for channel in self._channels.values():
            try:
                list(channel.deliver(marked(letter, is_rehearsal=clock.is_rehearsal), ()))
                self._has_told_of_database = True
            except DeliveryError as failure:
                log.error("on-call cannot be told of the database: %s", failure)


def _why_unplanned(event: EventRow, now: datetime) -> str | None:
    if event.is_drill or event.trigger_utc is None or event.followed_utc is None:
        return None
    if event.planning_error:
        return event.planning_error
    due = max(
        event.trigger_utc + PLAN_DUE_AFTER_TRIGGER, event.followed_utc + PLAN_DUE_AFTER_NOTICE
    )
    if event.planned_map_sha256 or now < due:
        return None
    if event.map_sha256:
        return "the planner has not got to it"
    errors = [
        f"{each.url or each.label}: {each.error}" for each in event.localizations if each.error
    ]
    return f"its sky map has not come ({errors[-1] if errors else 'the server has not answered'})"
