import io
import shutil
from queue import Queue

import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from tests.support.notices import ELSEWHERE, NEVER_RISES, circle_fits, gbm, lvk
from tilewatch.web import plots

QUIET_BROWSER = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking"
    " --disable-component-update --disable-sync"
)
MARKUP = '="><img src=x onerror=alert(1)>&amp;\n<b id="injected">' + "x" * 80

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET_BROWSER.split())


@pytest.fixture
def page(browser):
    """With `errors` from its console, the addresses that it `requested`, and a clock to move."""
    page = browser.new_page()
    page.set_default_timeout(90_000)
    page.errors, page.requested = [], []
    page.on("console", lambda line: line.type == "error" and page.errors.append(line.text))
    page.on("pageerror", lambda error: page.errors.append(error.message))
    page.on("request", lambda request: page.requested.append(request.url))
    page.clock.install()
    yield page
    page.close()


@pytest.fixture
def no_drawing(monkeypatch):
    monkeypatch.setattr(plots, "export", lambda *_: b"")


def fits_its_window(page):
    overflowing = (
        "[...document.querySelectorAll('html, .panel')].filter(e => e.scrollWidth > e.clientWidth)"
    )
    return page.evaluate(f"{overflowing}.length") == 0


def refresh(page):
    page.clock.fast_forward(10_000)


def test_a_busy_night_on_a_desk_and_on_a_phone(observatory, serve, page):
    observatory.receive(
        lvk("S270309x", significant=False), lvk(), gbm("ground", centre=NEVER_RISES)
    )
    observatory.observe_next()
    url, backgrounds = str(serve().base_url), set()
    for width, theme in ((1280, "light"), (360, "dark")):
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(color_scheme=theme)
        page.goto(url)
        assert page.locator("#sky img").evaluate("image => image.naturalWidth") == 960
        expect(page.locator("h1")).to_contain_text("S270310a")
        expect(page.locator("#visits")).to_contain_text(f"{observatory.plan()[0].start_utc:%T}")
        expect(page.locator("#history")).to_contain_text("preliminary notice")
        expect(page.locator("#past")).to_contain_text("low significance")
        assert page.locator(".chart polyline, .chart .ceiling").count() == 3
        assert page.locator(".card").count() == 2
        assert fits_its_window(page)
        backgrounds.add(page.evaluate("getComputedStyle(document.body).backgroundColor"))
    assert len(backgrounds) == 2
    assert page.errors == []
    assert [each for each in page.requested if not each.startswith(url)] == []


@pytest.mark.usefixtures("no_drawing")
def test_it_keeps_up_by_itself(observatory, serve, outage, page):
    page.goto(str(serve().base_url))
    expect(page.locator("#live")).to_contain_text("No event is being followed")

    observatory.receive(lvk())
    refresh(page)
    expect(page.locator("h1")).to_contain_text("S270310a active")

    with outage():
        refresh(page)
        expect(page.locator("#health")).to_contain_text("The database does not answer")

    page.context.set_offline(True)
    refresh(page)
    expect(page.locator("#silence")).to_be_visible()

    page.context.set_offline(False)
    observatory.receive(lvk(kind="RETRACTION", after_s=50))
    refresh(page)
    expect(page.locator("h1")).to_contain_text("retracted")
    expect(page.locator("#silence")).to_be_hidden()


def test_the_old_plot_stays_until_the_new_one_is_drawn(observatory, serve, page, monkeypatch):
    widths = Queue()

    def draw(*_):
        png = io.BytesIO()
        Image.new("RGB", (widths.get(timeout=60), 1)).save(png, "png")
        return png.getvalue()

    monkeypatch.setattr(plots, "export", draw)
    monkeypatch.setattr(plots, "REDRAW_AFTER_S", 0)
    observatory.receive(lvk())
    widths.put(1)
    page.goto(str(serve().base_url))
    observatory.observe_next()
    with page.expect_request("**/plot.png?*"):
        refresh(page)
    expect(page.locator("#sky img")).to_have_js_property("naturalWidth", 1)
    widths.put(2)
    expect(page.locator("#sky img")).to_have_js_property("naturalWidth", 2)


@pytest.mark.usefixtures("no_drawing")
def test_markup_from_a_notice_stays_text(observatory, serve, page):
    observatory.configure(telescope={"name": "<i id='injected'>"})
    observatory.receive(lvk(), lvk("S270310b", fits=circle_fits(ELSEWHERE)))
    observatory.sql(
        "UPDATE events SET name = :text, reason = :text, map_label = :text WHERE name = 'S270310b'",
        text=MARKUP,
    )
    observatory.sql("UPDATE plans SET reason = :text", text=MARKUP)
    page.set_viewport_size({"width": 360, "height": 800})
    page.goto(str(serve().base_url))
    page.locator(".card", has_text="onerror").click()
    for part in ("h1", "#facts", "#history"):
        expect(page.locator(part)).to_contain_text(MARKUP)
    assert page.locator("#injected").count() == 0
    assert fits_its_window(page)
    assert page.errors == []


def test_every_event_has_a_page_and_no_other_name_has(observatory, serve):
    observatory.receive(gbm("alert"), lvk(kind="RETRACTION"), lvk("S270309x", significant=False))
    client = serve()
    assert len(observatory.events()) == 3
    for name in observatory.events():
        assert f"<h1>{name} " in client.get("/", params={"event": name}).text
    assert client.get("/?event=nobody%00").status_code == 404
    assert client.get("/page/plot.png?event=nobody").status_code == 404
