"""A mail server on loopback that keeps what it is sent."""

import socket
from email import message_from_bytes, policy
from email.message import EmailMessage
from typing import Any

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import Envelope


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


class MailSink:
    def __init__(self, **server_options: Any) -> None:
        self.messages: list[EmailMessage] = []
        self.port = free_port()
        self._server = Controller(
            self, "127.0.0.1", self.port, ready_timeout=30, server_hostname="sink", **server_options
        )
        self._server.start()

    def stop(self) -> None:
        self._server.stop()

    async def handle_DATA(self, _server: object, _session: object, envelope: Envelope) -> str:  # noqa: N802
        self.messages.append(
            message_from_bytes(envelope.original_content or b"", policy=policy.SMTP)
        )
        return "250 OK"
