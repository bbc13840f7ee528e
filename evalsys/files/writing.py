"""Write files so that they appear whole or not at all, and stay private where they must."""

import os
import secrets
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from evalsys.errors import EvalsysError

_umask_lock = threading.Lock()
_umasks_saved: list[int] = []


@contextmanager
def replacing(path: Path, *, private: bool = False, unless_filled: bool = False) -> Iterator[Path]:
    """An empty draft beside `path`, which takes its place if the block ends without an error.

    With `unless_filled`, a file that has meanwhile appeared there with content is kept instead.
    """
    path = path.resolve()
    draft = path.with_name(f".{path.stem[:80]}.{secrets.token_hex(4)}.draft{path.suffix}")
    try:
        draft.touch(0o600 if private else 0o666, exist_ok=False)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if path.exists() and not private:
            draft.chmod(path.stat().st_mode & 0o777)
        if not unless_filled or not _claim(draft, path):
            draft.replace(path)
    except OSError as error:
        raise _cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def replacing_folder(path: Path) -> Iterator[Path]:
    """As `replacing`, for a folder. A new one is open to its owner alone."""
    path = path.resolve()
    stem = f".{path.name[:80]}.{secrets.token_hex(4)}"
    draft, earlier = path.with_name(f"{stem}.draft"), path.with_name(f"{stem}.earlier")
    try:
        draft.mkdir(0o700, parents=True)
        yield draft
        if path.exists():
            shutil.copymode(path, draft)
            path.rename(earlier)
        draft.rename(path)
    except OSError as error:
        raise _cannot_write(path, error) from error
    finally:
        if earlier.exists() and not path.exists():
            earlier.rename(path)
        for leftover in (draft, earlier):
            shutil.rmtree(leftover, ignore_errors=True)


def _cannot_write(path: Path, error: OSError) -> EvalsysError:
    return EvalsysError(
        f"Cannot write {path}: {error.strerror or error}. Check that its folder exists, "
        "may be written to and has room."
    )


def _claim(draft: Path, path: Path) -> bool:
    """Link the draft into place; true if that worked or someone else's file is there."""
    try:
        os.link(draft, path)
    except OSError:
        return path.exists() and path.stat().st_size > 0
    return True


@contextmanager
def private_files(like: Path) -> Iterator[None]:
    """Within the block, new files are open to no more people than `like` is, or to the owner."""
    allowed = like.stat().st_mode & 0o077 if like.exists() else 0
    with _umask_lock:
        _umasks_saved.append(os.umask(0o077 & ~allowed))
    try:
        yield
    finally:
        with _umask_lock:
            os.umask(_umasks_saved.pop())
