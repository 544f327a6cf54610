"""The unit file, and the daemon's side of what it asks for."""

import os
import re
import shutil
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.observatory import CHECKOUT

needs_systemd = pytest.mark.skipif(
    not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed"
)


@pytest.fixture
def unit(tmp_path):
    """As installed, but for the place of the program."""
    text = (CHECKOUT / "systemd" / "tilewatch.service").read_text()
    path = tmp_path / "tilewatch.service"
    path.write_text(text.replace("/opt/tilewatch/bin", str(Path(sys.executable).parent)))
    return path


def analyze(*arguments):
    return subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True)


@needs_systemd
def test_the_unit_verifies_cleanly(unit):
    result = analyze("verify", unit)
    assert result.returncode == 0
    assert "tilewatch" not in result.stdout + result.stderr


@needs_systemd
def test_the_unit_is_sandboxed(unit):
    report = analyze("security", "--offline=true", unit).stdout
    assert float(re.search(r"tilewatch\.service: (\d+\.\d)", report)[1]) <= 2.0


def test_the_daemon_reports_ready_feeds_the_watchdog_and_keeps_state_where_told(observatory):
    state, address = observatory.folder / "state", f"tilewatch-test-{os.getpid()}"
    state.mkdir()
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{address}")
        systemd.settimeout(60)
        settings = {"NOTIFY_SOCKET": f"@{address}", "WATCHDOG_USEC": "400000"}
        daemon = observatory.start_daemon(env=settings | {"STATE_DIRECTORY": str(state)})
        assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        assert daemon.terminate() == 0
    copy = shutil.copy(state / "tilewatch.db", observatory.folder / "copy.db")
    with closing(sqlite3.connect(copy)) as alone:
        assert alone.execute("SELECT count(*) FROM current_plan").fetchone() == (0,)
    assert not observatory.database.file.exists()
