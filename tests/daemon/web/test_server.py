import socket

import httpx
import pytest

from tilewatch.demo.mail_sink import free_port
from tilewatch.errors import TilewatchError
from tilewatch.web.server import WebServer


def test_a_taken_port_is_named(observatory):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        observatory.configure(http={"port": port})
        with pytest.raises(TilewatchError, match=f"127.0.0.1:{port}: Address already in use"):
            WebServer(observatory.station)


def test_a_server_that_died_is_reported_and_replaced(observatory):
    observatory.configure(http={"port": free_port()})
    server = WebServer(observatory.station)
    server.serve()
    uvicorn, thread = server._running
    uvicorn.should_exit = True
    thread.join()
    with pytest.raises(TilewatchError, match="has stopped"):
        server.serve()
    server.serve()
    assert httpx.get(f"{server.url}/healthz").status_code == 200
    server.stop()
    WebServer(observatory.station).stop()  # the port is free again
