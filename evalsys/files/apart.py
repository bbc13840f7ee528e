"""Call a function in a process of its own, since a damaged file can crash a C library."""

import os
import pickle
import subprocess
import sys
from typing import Any

from evalsys.errors import DataError, EvalsysError


class Failed(ValueError):
    """The call raised an error, or its process died."""


def call_apart(function: str, *arguments: object) -> Any:
    """The result of `module:function`. A DataError passes through; any other failure is Failed."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    command = [sys.executable, "-P", __file__]
    job = pickle.dumps((function, arguments))
    try:
        done = subprocess.run(command, input=job, capture_output=True, env=environment)
    except OSError as error:
        raise EvalsysError(f"Python could not be started to read the file: {error}.") from None
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise Failed(said[:200].rstrip(".") or "it cannot be read")
    result, problems = pickle.loads(done.stdout)
    if problems:
        raise DataError(problems)
    return result


def _serve() -> None:
    from pkgutil import resolve_name

    function, arguments = pickle.load(sys.stdin.buffer)
    # What a library prints must not mix with the answer.
    out, sys.stdout = sys.stdout.buffer, sys.stderr
    answer: tuple[Any, Any]
    try:
        answer = resolve_name(function)(*arguments), None
    except DataError as error:
        answer = None, error.problems
    except Exception as error:
        sys.exit(str(error))
    pickle.dump(answer, out)


if __name__ == "__main__":
    _serve()
