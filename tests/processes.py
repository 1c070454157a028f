"""Real processes of the installed commands."""

import contextlib
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil

BIN = Path(sys.executable).parent


@contextlib.contextmanager
def started(command, *arguments, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    # A job in the background of a shell would hand on an ignored Ctrl-C.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = psutil.Popen([BIN / command, *map(str, arguments)], **quiet | options)
    signal.signal(signal.SIGINT, before)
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
