"""After Ctrl-C, let go of the database even if the exception is kept, as notebooks keep it.

Ctrl-C can land between opening something and entering the block that would close it. Only the
variables of the interrupted functions then refer to it, and the exception keeps those alive.
"""

import inspect
import traceback
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)


def letting_go(owner: Class) -> Class:
    """Make each public method drop those variables when it is interrupted."""
    for name, method in list(vars(owner).items()):
        if inspect.isfunction(method) and not name.startswith("_"):
            setattr(owner, name, _guarded(method))
    return owner


def _guarded(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def call(*arguments: Any, **options: Any) -> Any:
        try:
            return method(*arguments, **options)
        except BaseException as error:
            chain = _chain(error)
            if any(not isinstance(each, Exception) for each in chain):
                for each in chain:
                    traceback.clear_frames(each.__traceback__)
            raise

    return call


def _chain(error: BaseException) -> list[BaseException]:
    found = [error]
    while (earlier := found[-1].__context__) is not None and earlier not in found:
        found.append(earlier)
    return found
