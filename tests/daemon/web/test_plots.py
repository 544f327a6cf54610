"""The drawing is stood in for here. The browser's tests see the real one."""

import re
from concurrent.futures import ThreadPoolExecutor
from html import unescape
from threading import Event

import pytest

from tests.support.notices import lvk
from tilewatch.errors import NotFoundError, TilewatchError
from tilewatch.web import plots


def plot_address(client):
    return unescape(re.search(r'<img src="([^"]+)"', client.get("/").text)[1])


def test_a_plot_is_drawn_when_asked_for_and_again_only_after_a_change(
    observatory, serve, monkeypatch
):
    drawn = []
    monkeypatch.setattr(plots, "export", lambda made, _: drawn.append(len(made.observed)) or b"png")
    observatory.receive(lvk())
    client = serve()
    first = plot_address(client)
    assert drawn == []
    assert client.get(first).content == client.get(first).content == b"png"
    observatory.observe_next()
    monkeypatch.setattr(plots, "REDRAW_AFTER_S", 3600)
    assert plot_address(client) == first
    monkeypatch.setattr(plots, "REDRAW_AFTER_S", 0)
    second = plot_address(client)
    client.get(second)
    assert first != second == plot_address(client)
    assert drawn == [0, 1]


def test_a_slow_or_failed_plot_holds_up_nothing(observatory, serve, monkeypatch):
    begun, given_up = Event(), Event()

    def hang(*_):
        begun.set()
        given_up.wait(60)
        raise TilewatchError("too slow")

    monkeypatch.setattr(plots, "export", hang)
    monkeypatch.setattr(plots, "REDRAW_AFTER_S", 0)
    observatory.receive(lvk())
    client = serve()
    address = plot_address(client)
    with ThreadPoolExecutor(50) as browsers:  # more than the server has threads
        waiting = [browsers.submit(client.get, address) for _ in range(50)]
        assert begun.wait(60)
        assert client.get("/api/v1/next").status_code == client.get("/").status_code == 200
        assert not any(each.done() for each in waiting)
        given_up.set()
    assert {each.result().status_code for each in waiting} == {503}
    assert plot_address(client) != address


def test_nobody_waits_for_a_plot_once_the_server_stops(observatory, monkeypatch):
    begun, finished = Event(), Event()
    monkeypatch.setattr(plots, "export", lambda *_: begun.set() or finished.wait(60))
    observatory.receive(lvk())
    kept = plots.Plots(observatory.station)
    kept.edition("S270310a", shows=None)
    png = kept.png("S270310a")
    assert begun.wait(60)
    kept.close()
    assert png.cancelled()
    finished.set()


def test_only_the_latest_events_are_kept(observatory):
    kept = plots.Plots(observatory.station)
    for number in range(plots.EVENTS_KEPT + 1):
        kept.edition(f"event {number}", shows=None)
    with pytest.raises(NotFoundError):
        kept.png("event 0")
