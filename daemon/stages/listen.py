"""Listen: from Kafka to the `notices` table. It never parses, so it never stops polling."""

import logging
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any
from uuid import uuid4

import gcn_kafka
from confluent_kafka import (
    OFFSET_END,
    Consumer,
    KafkaError,
    KafkaException,
    Message,
    TopicPartition,
)

from ..database.memos import recall, remember
from ..errors import UsageError
from ..notices.topics import HEARTBEAT_TOPIC, topics_for
from ..site.secrets import read_secret
from ..site.settings import GcnSettings
from ..station import Station
from ..times import format_utc
from .read import store_notice

log = logging.getLogger(__name__)

POLL_S = 0.5
REBUILD_AFTER_SILENCE_S = 600  # a client can go deaf without saying so
CONSUMER_SETTINGS = {
    # With "latest", what reaches a quiet topic while we are down would be lost.
    "auto.offset.reset": "earliest",
    "enable.auto.commit": False,
    "enable.auto.offset.store": False,
    # How long a killed daemon keeps its topics from its successor.
    "session.timeout.ms": 10_000,
    # A topic that GCN creates with its first notice is seen only at the next refresh.
    "topic.metadata.refresh.interval.ms": 10_000,
    "fetch.wait.max.ms": 200,
    "queued.max.messages.kbytes": 16_384,
    "fetch.queue.backoff.ms": 50,
    "socket.keepalive.enable": True,
}
REFUSALS = (
    KafkaError._AUTHENTICATION,
    KafkaError.SASL_AUTHENTICATION_FAILED,
    KafkaError.GROUP_AUTHORIZATION_FAILED,
    KafkaError.TOPIC_AUTHORIZATION_FAILED,
)


def broker_settings(gcn: GcnSettings, *, is_rehearsal: bool) -> dict[str, Any] | None:
    """How to reach the broker. None for a rehearsal with no local one, which takes files only."""
    if gcn.bootstrap_servers:
        if is_rehearsal and "gcn.nasa.gov" in gcn.bootstrap_servers.lower():
            raise UsageError("a rehearsal never connects to GCN, but [gcn] bootstrap_servers is it")
        return {"bootstrap.servers": gcn.bootstrap_servers, "security.protocol": "plaintext"}
    if is_rehearsal:
        return None
    names = {
        "client_id": "TILEWATCH_GCN_CLIENT_ID",
        "client_secret": "TILEWATCH_GCN_CLIENT_SECRET",
    }
    login = {key: read_secret(name) for key, name in names.items()}
    if missing := [names[key] for key, value in login.items() if not value]:
        raise UsageError(
            f"{' and '.join(missing)} must be set, in the environment or as systemd credentials."
            " Get credentials at https://gcn.nasa.gov/quickstart"
        )
    return login


class Listener:
    """Commits an offset only once its notice is stored."""

    def __init__(self, station: Station, broker: Mapping[str, Any]) -> None:
        self._station, self._broker = station, broker
        self._topics = topics_for({rule.source for rule in station.site.rules})
        self._consumer: Consumer | None = None
        self._heard_s = self._heartbeat_noted_s = 0.0
        self.last_error: str | None = None
        self.is_refused = False

    def poll(self) -> bool:
        """Wait briefly for a message, and tell whether a notice was stored."""
        consumer = self._consumer or self._connect()
        try:
            message = consumer.poll(POLL_S)
            if message is not None:
                return self._take(consumer, message)
        except KafkaException:
            self.close()  # a new consumer starts from the last commit
            raise
        if time.monotonic() - self._heard_s > REBUILD_AFTER_SILENCE_S:
            log.warning("nothing from the broker for %d s: reconnecting", REBUILD_AFTER_SILENCE_S)
            self.close()
        return False

    def close(self) -> None:
        consumer, self._consumer = self._consumer, None
        if consumer is not None:
            consumer.close()

    def _connect(self) -> Consumer:
        callbacks = {"error_cb": self._note_error, "logger": logging.getLogger("librdkafka")}
        settings = {**CONSUMER_SETTINGS, **self._broker, **callbacks, "group.id": self._group_id()}
        consumer: Consumer = gcn_kafka.Consumer(settings)
        consumer.subscribe([HEARTBEAT_TOPIC, *self._topics], on_assign=_skip_old_heartbeats)
        self._consumer, self._heard_s = consumer, time.monotonic()
        return consumer

    def _group_id(self) -> str:
        """Unnamed, it is drawn once for each database: two sites in a group would split the alerts."""
        if named := self._station.site.gcn.group_id:
            return named
        with self._station.database.write() as session:
            group_id = recall(session, "group_id") or f"tilewatch-{uuid4()}"
            remember(session, "group_id", group_id)
        return group_id

    def _take(self, consumer: Consumer, message: Message) -> bool:
        if error := message.error():
            if error.fatal():
                raise KafkaException(error)
            self._note_error(error)
            return False
        self._heard_s, self.last_error, self.is_refused = time.monotonic(), None, False
        if message.topic() == HEARTBEAT_TOPIC:
            self._note_heartbeat()
            return False
        topic = message.topic() or ""
        try:
            store_notice(self._station, message.value() or b"", topic)
        except Exception:
            # Or the next notice's commit would pass over this one.
            consumer.seek(TopicPartition(topic, message.partition() or 0, message.offset() or 0))
            raise
        consumer.commit(message=message, asynchronous=True)
        return True

    def _note_heartbeat(self) -> None:
        # Not every one: an operator's shell should seldom find the database locked.
        interval_s = min(5, self._station.site.gcn.heartbeat_timeout_s / 4)
        if time.monotonic() - self._heartbeat_noted_s >= interval_s:
            self._heartbeat_noted_s = time.monotonic()
            with self._station.database.write() as session:
                remember(session, "heartbeat", format_utc(datetime.now(UTC)))

    def _note_error(self, error: KafkaError) -> None:
        if error.code() == KafkaError.UNKNOWN_TOPIC_OR_PART:
            log.debug("%s", error.str())  # a topic with nothing recent on it
            return
        is_refusal = error.code() in REFUSALS
        if is_refusal or not self.is_refused:
            self.last_error, self.is_refused = error.str(), is_refusal


def _skip_old_heartbeats(consumer: Consumer, partitions: list[TopicPartition]) -> None:
    for partition in partitions:
        if partition.topic == HEARTBEAT_TOPIC:
            partition.offset = OFFSET_END
    consumer.assign(partitions)
    log.info("listening to %d topics", len({partition.topic for partition in partitions}))
