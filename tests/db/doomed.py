"""Runs commands in forked processes that suffer a fault at a chosen step.

Reads one JSON request a line, and answers with the exit status, the steps taken and what was
said. A step is any call that reaches the database or moves a file. Forking from a process that
has already imported everything makes a hundred deaths take seconds.
"""

import json
import os
import resource
import signal
import sys
import tempfile
import threading
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from benchmarks.faults.preload import preload
from evalsys.cli import main
from evalsys.db import duck, shipped

STEPS = [
    (duck.DuckSession, "rows"),
    (duck.DuckSession, "append"),
    (duck.DuckSession, "keep"),
    (os, "link"),
    (os, "replace"),
]
preload()
with suppress(Exception):
    session = import_module("evalsys.db.postgres").PostgresSession
    STEPS += [(session, "rows"), (session, "append"), (session, "keep")]


def suffer(request, tally):
    """The signal comes `delay` seconds after step `step` ends, so it can land inside a commit."""
    taken = 0

    def counted(original):
        def call(*arguments, **options):
            nonlocal taken
            result = original(*arguments, **options)
            taken += 1
            os.write(tally, b".")
            if taken == request.get("step"):
                blow = (os.getpid(), request["signal"])
                if request.get("delay"):
                    timer = threading.Timer(request["delay"], os.kill, blow)
                    timer.daemon = True
                    timer.start()
                else:
                    os.kill(*blow)
            return result

        return call

    for owner, name in STEPS:
        setattr(owner, name, counted(getattr(owner, name)))
    if "migrations" in request:
        shipped.MIGRATIONS = Path(request["migrations"])
    if "largest_file" in request:
        resource.setrlimit(resource.RLIMIT_FSIZE, (request["largest_file"],) * 2)
    if request.get("unforeseen"):
        resource.getrlimit = lambda _: (resource.RLIM_INFINITY,) * 2
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        main(request["command"])
    except SystemExit as leaving:
        return leaving.code
    except KeyboardInterrupt:
        return 130


for line in sys.stdin:
    with tempfile.TemporaryFile() as tally, tempfile.TemporaryFile("w+") as said:
        if (child := os.fork()) == 0:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            os.dup2(said.fileno(), 2)
            os._exit(suffer(json.loads(line), tally.fileno()))
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        said.seek(0)
        print(
            json.dumps({"status": status, "steps": tally.tell(), "said": said.read()}), flush=True
        )
