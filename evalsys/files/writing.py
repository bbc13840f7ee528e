"""Write files so that they appear whole or not at all, and never over someone else's."""

import os
import secrets
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from evalsys.errors import EvalsysError


def refuse_to_replace(path: Path, *, force: bool, is_own: Callable[[Path], bool] | None) -> None:
    """Stop unless `path` is new, empty or `is_own`, or the user has said to replace it."""
    real = path.resolve()
    if not real.parent.is_dir() or (real.exists() and not real.is_file()):
        raise EvalsysError(f"Cannot write {path}: give a file's name, in a folder that exists.")
    if force or not real.exists() or real.stat().st_size == 0 or (is_own and is_own(real)):
        return
    whose = "is not an unchanged report of evalsys" if is_own else "may be filled in"
    raise EvalsysError(
        f"{path} exists and {whose}, so it was left as it is. Give another name, or --force to "
        "replace it."
    )


@contextmanager
def replacing(path: Path, *, private: bool = False, unless_filled: bool = False) -> Iterator[Path]:
    """An empty draft beside `path`, which takes its place if the block ends without an error.

    With `unless_filled`, a file that has meanwhile appeared there with content is kept instead.
    """
    path = path.resolve()
    draft = path.with_name(f".evalsys-{secrets.token_hex(4)}.draft")
    try:
        draft.touch(0o600 if private else 0o666, exist_ok=False)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if path.exists() and not private:
            with suppress(OSError):  # some file systems have no permissions
                shutil.copymode(path, draft)
        if not unless_filled or not _claim(draft, path):
            draft.replace(path)
    except OSError as error:
        raise _cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def filling(folder: Path, *, private: bool = False, order: Sequence[str] = ()) -> Iterator[Path]:
    """A draft folder, whose entries replace their namesakes in `folder` if the block ends well.

    A folder that exists stays in place, since it may be a working folder or a mounted one. All
    the earlier entries leave before a new one enters, so that the two never mix. Those named in
    `order` leave first and enter last.
    """
    folder = folder.resolve()
    existed = folder.exists()
    hidden = (folder if existed else folder.parent) / f".evalsys-{secrets.token_hex(4)}.draft"
    try:
        hidden.mkdir(0o700, parents=True)
        (draft := hidden / "new").mkdir(0o700 if private else 0o777)
        yield draft
        if not existed:
            draft.rename(folder)
            return
        (earlier := hidden / "earlier").mkdir()
        names = list(dict.fromkeys([*order, *os.listdir(draft)]))
        with locked_folder(folder):
            moves = [(folder / n, earlier / n) for n in names if os.path.lexists(folder / n)]
            _move_all([*moves, *((draft / name, folder / name) for name in reversed(names))])
        shutil.rmtree(earlier, ignore_errors=True)
    except OSError as error:
        raise _cannot_write(folder, error) from error
    finally:
        # Earlier entries that could not be put back stay in the draft.
        shutil.rmtree(hidden / "new", ignore_errors=True)
        for emptied in (hidden / "earlier", hidden):
            with suppress(OSError):
                emptied.rmdir()


def _move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    """Make every move, or none."""
    begun = []
    try:
        for origin, place in moves:
            begun.append((origin, place))
            origin.rename(place)
    except BaseException:
        for origin, place in reversed(begun):
            if not os.path.lexists(origin):
                place.rename(origin)
        raise


@contextmanager
def locked_folder(folder: Path) -> Iterator[None]:
    """Keep others who ask for this folder waiting, where its file system can.

    Windows has no such lock, and less need of one: it will not replace a file that is open.
    """
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                stack.callback(os.close, handle := os.open(folder, os.O_RDONLY))
                fcntl.flock(handle, fcntl.LOCK_EX)
        yield


def _cannot_write(path: Path, error: OSError) -> EvalsysError:
    remedy = "Check that its folder exists, may be written to and has room."
    if isinstance(error, PermissionError):
        remedy = "Close it if another program has it open, and check its folder's permissions."
    return EvalsysError(f"Cannot write {path}: {error.strerror or error}. {remedy}")


def _claim(draft: Path, path: Path) -> bool:
    """Link the draft into place; true if that worked or someone else's file is there."""
    try:
        os.link(draft, path)
    except OSError:
        return path.exists() and path.stat().st_size > 0
    return True
