"""Reads a pickled timetable from standard input, and writes a PNG to standard output."""

import os
import pickle
import signal
import sys
from contextlib import suppress
from pathlib import Path

from . import TIME_LIMIT_S


def main() -> None:
    _give_way()
    timetable = pickle.load(sys.stdin.buffer)
    from .figure import draw  # most of the work is this import

    sys.stdout.buffer.write(draw(timetable))
    sys.stdout.flush()
    os._exit(0)  # taking those modules down again is slow too


def _give_way() -> None:
    """Yield the processor, but not so far that mail starves; never linger as an orphan."""
    signal.alarm(TIME_LIMIT_S + 5)
    with suppress(OSError):
        os.nice(3)
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")


if __name__ == "__main__":
    main()
