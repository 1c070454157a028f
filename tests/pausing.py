"""A script that starts `roughgas run case.toml --resume` once for each line of its input.

A line gives a folder, a function and a count. The run stops itself at that call of the function,
so that a signal lands there on a machine of any speed. The script prints the run's process id, and
later its exit status. Runs are forked, which spares each the seconds that loading the solver takes.
"""

import importlib
import itertools
import json
import os
import signal
import sys
import types

import cases
import hydro.running.driver
from cases.cli import main


def pause_at(place, call):
    module, *owners, name = place.split(":")
    owner = importlib.import_module(module)
    for part in owners:
        owner = getattr(owner, part)
    original, calls = getattr(owner, name), itertools.count(1)

    def pausing(*arguments):
        if next(calls) == call:
            os.kill(os.getpid(), signal.SIGSTOP)
        return original(*arguments)

    setattr(owner, name, pausing)


def run(folder, place, call):
    os.chdir(folder)
    os.dup2(os.open("errors", os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 2)
    # A job in the background of a shell is handed an ignored Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # A clock that counts steps: a checkpoint follows about every tenth.
    ticks = itertools.count(step=hydro.running.driver.CHECKPOINT_SECONDS / 10)
    hydro.running.driver.time = types.SimpleNamespace(monotonic=ticks.__next__)
    hydro.running.driver.CHECKPOINT_SHARE = 1.0
    pause_at(place, call)
    main(["run", "case.toml", "--resume", "--quiet", "--threads", "1"])


if __name__ == "__main__":
    cases.run("haff-cooling", threads=1)
    for line in sys.stdin:
        if not (child := os.fork()):
            run(*json.loads(line))
        print(child, flush=True)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
