"""Real processes of the installed commands."""

import contextlib
import subprocess
import sys
import time
from pathlib import Path

import psutil

BIN = Path(sys.executable).parent


@contextlib.contextmanager
def started(command, *arguments, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen([BIN / command, *map(str, arguments)], **quiet | options)
    try:
        yield process
    finally:
        with contextlib.suppress(psutil.NoSuchProcess):
            for member in [*process.children(recursive=True), process]:
                member.kill()
        process.communicate()


def wait_until(condition):
    """The limit only keeps a broken test from hanging."""
    limit = time.monotonic() + 180
    while not (outcome := condition()):
        assert time.monotonic() < limit
        time.sleep(0.002)
    return outcome
