from contextlib import ExitStack, contextmanager

import httpx
import pytest

from tilewatch.demo.mail_sink import free_port
from tilewatch.web.server import WebServer

TOKEN = "a-made-up-token"


@pytest.fixture
def serve(observatory, monkeypatch):
    """Starts the observatory's server, and gives a client that holds the token."""
    with ExitStack() as stack:

        def start(token=TOKEN):
            monkeypatch.setenv("TILEWATCH_HTTP_TOKEN", token)
            observatory.configure(http={"port": free_port()})
            server = WebServer(observatory.station)
            stack.callback(server.stop)
            server.serve()
            headers = {"Authorization": f"Bearer {TOKEN}"}
            return stack.enter_context(
                httpx.Client(base_url=server.url, headers=headers, timeout=90)
            )

        yield start


@pytest.fixture
def outage(observatory):
    """While its block lasts, the SQLite file cannot be opened."""

    @contextmanager
    def away():
        for database in (observatory.database, observatory.station.database):
            database.close()
        file = observatory.database.file
        aside = file.rename(file.with_name("aside"))
        file.mkdir()
        yield
        file.rmdir()
        aside.rename(file)

    return away
