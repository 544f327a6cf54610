"""Runs hostile input in a child process that the kernel stops if it takes too much."""

import os
import subprocess
import sys

_CAPS = """
import resource
resource.setrlimit(resource.RLIMIT_DATA, ({memory_mb} << 20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, ({cpu_s},) * 2)
"""


def run_capped(code, *arguments, memory_mb=600, cpu_s=30):
    """The lines that `code` prints. It must end well, within the caps."""
    caps = _CAPS.format(memory_mb=memory_mb, cpu_s=cpu_s)
    child = subprocess.run(
        [sys.executable, "-c", caps + code, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each thread reserves a large buffer
    )
    assert child.returncode == 0, child.stderr
    return child.stdout.splitlines()
