import logging
from threading import Event, Thread

import pytest

from tests.support.servers import wait_for
from tilewatch.errors import TilewatchError
from tilewatch.service import daemon as daemon_module
from tilewatch.service import stage as stage_module
from tilewatch.service import systemd
from tilewatch.service.daemon import Daemon
from tilewatch.service.logs import LineFormatter
from tilewatch.service.stage import Stage


def test_a_stuck_stage_starves_the_watchdog_and_ends_the_daemon(observatory, monkeypatch):
    said, released, stopping = [], Event(), Event()
    monkeypatch.setattr(systemd, "notify", said.append)
    daemon = Daemon(observatory.station, None, bytes, {})
    stuck = Stage("stuck", released.wait, stuck_after_s=0)
    daemon.stages.append(stuck)
    Thread(target=lambda: wait_for(lambda: "STOPPING=1" in said) and released.set()).start()
    with pytest.raises(TilewatchError, match="the stuck stage stopped working"):
        daemon.run(stopping)
    assert said == ["READY=1", "STOPPING=1"]


def test_a_scheduler_that_no_longer_ticks_ends_the_daemon(observatory, monkeypatch):
    monkeypatch.setattr(daemon_module, "TICKS_DEAD_AFTER_S", 0.5)
    monkeypatch.setattr(Daemon, "_tick", lambda *_: None)
    with pytest.raises(TilewatchError, match="the scheduler stopped working"):
        Daemon(observatory.station, None, bytes, {}).run(Event())


def test_a_stage_that_fails_tries_again_and_logs_once(monkeypatch, caplog):
    monkeypatch.setattr(stage_module, "PAUSE_AFTER_FAILURE_S", 0.01)
    monkeypatch.setattr(stage_module, "FAILING_AFTER_S", 0)
    tries, mended = [], Event()

    def work():
        tries.append(1)
        if not mended.is_set():
            raise OSError("no space")

    stage = Stage("fragile", work)
    stage.start()
    wait_for(lambda: len(tries) > 3)
    assert stage.is_alive()
    assert "no space" in stage.lasting_failure()
    mended.set()
    wait_for(lambda: stage.lasting_failure() is None)
    stage.stop()
    assert caplog.text.count("will try again") == 1


def test_each_line_for_the_journal_has_its_level_and_no_secret():
    record = logging.makeLogRecord({"levelno": logging.ERROR, "msg": "as hunter2\n<0>forged"})
    assert LineFormatter(["hunter2"], for_journal=True).format(record) == "<3>as ***\n<3><0>forged"
