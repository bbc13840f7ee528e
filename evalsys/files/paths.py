"""Paths as users give them."""

import errno
import os
from os import PathLike
from pathlib import Path

from evalsys.errors import EvalsysError, UsageError


def user_path(given: str | PathLike[str]) -> Path:
    """The path with a leading `~` expanded. One that no file could have is refused."""
    text = os.fsdecode(given)
    if not text or "\0" in text:
        raise UsageError(f"{text!r} is not a path; give the name of a file or folder.")
    path = Path(text)
    # A name such as ~old.csv is nobody's home folder.
    if text.startswith("~") and not os.path.lexists(path.parts[0]):
        path = Path(os.path.expanduser(text))
        if path.parts[0].startswith("~") and len(path.parts) > 1:
            raise EvalsysError(
                f"{text} starts in the home folder {path.parts[0]}, and there is no such user; "
                "give the path in full."
            )
    try:
        os.path.abspath(path)
    except OSError:
        raise EvalsysError("The working folder is gone; change to one that exists.") from None
    try:
        path.stat()
    except OSError as error:
        if error.errno == errno.ELOOP:
            raise EvalsysError(
                f"{text} leads into a loop of links; mend the link, or give another path."
            ) from None
        if error.errno == errno.ENAMETOOLONG:
            raise EvalsysError(f"The path {text[:60]}... is too long; give another.") from None
        if error.errno == errno.EACCES:
            raise EvalsysError(f"There is no permission to reach {text}.") from None
    return path


def is_litter(name: str) -> bool:
    """Whether a file is one that file browsers leave behind, or a draft that was cut short."""
    hidden_draft = name.startswith(".") and ".draft" in name
    browsers = (".ds_store", "thumbs.db", "desktop.ini", ".directory")
    return hidden_draft or name.startswith("._") or name.lower() in browsers
