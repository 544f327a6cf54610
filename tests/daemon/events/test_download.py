import httpx
import pytest

from tilewatch.events.download import DownloadError, download, permitted

LOOPBACK = ["127.0.0.1"]


def test_a_redirect_is_followed(map_server):
    map_server.answer = lambda request: (
        request.reply(200, b"map")
        if request.path == "/new"
        else request.reply(301, Location="/new")
    )
    assert download(f"{map_server.url}/old", LOOPBACK) == b"map"


def test_a_redirect_may_not_leave_the_allowed_hosts(map_server):
    by_another_name = map_server.url.replace("127.0.0.1", "localhost")
    map_server.answer = lambda request: request.reply(302, Location=by_another_name)
    with pytest.raises(DownloadError, match=r"localhost is not in \[maps\] allowed_hosts"):
        download(map_server.url, LOOPBACK)
    assert len(map_server.requests) == 1


def test_only_loopback_keeps_plain_http():
    hosts = ["Maps.invalid", "127.0.0.1"]
    assert permitted(httpx.URL("http://maps.invalid/a"), hosts) == "https://maps.invalid/a"
    assert permitted(httpx.URL("http://127.0.0.1:81/a"), hosts) == "http://127.0.0.1:81/a"


@pytest.mark.parametrize("url", ["file:///map.fits", "ftp://127.0.0.1/a", "https://a.invalid/", ""])
def test_other_addresses_are_refused(url):
    with pytest.raises(DownloadError, match="not"):
        permitted(httpx.URL(url), LOOPBACK)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (404, "answered 404"),
        (lambda request: request.reply(302, Location="/again"), "more than 5 redirects"),
        (lambda request: request.reply(200, b"short", **{"Content-Length": 99}), "complete"),
        (lambda request: request.reply(200, **{"Content-Length": 10**12}), "over the limit"),
        (lambda request: request.reply(200, bytes(2000), **{"Content-Length": None}), "over the"),
    ],
)
def test_a_failure_names_its_cause(map_server, answer, cause):
    map_server.answer = answer
    with pytest.raises(DownloadError, match=cause):
        download(map_server.url, LOOPBACK, max_bytes=1000)


@pytest.mark.parametrize("how", ["hang", "drip"])
def test_a_slow_server_meets_the_deadline(map_server, how):
    map_server.answer = getattr(map_server, how)
    with pytest.raises(DownloadError, match=r"took over 0\.5 s"):
        download(map_server.url, LOOPBACK, deadline_s=0.5)
