"""Readers turn the files that users have into a Wave.

Each format is a module or package with `SETTINGS` and `read(request)`, and all but the last have
`detect(paths, map_file)`.
"""

from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from os import PathLike
from pathlib import Path
from types import ModuleType

from evalsys.errors import DataError, UsageError, unknown_name
from evalsys.files.finding import remembering
from evalsys.files.sources import require_paths
from evalsys.readers.ipums import refuse_extract
from evalsys.readers.request import ReadRequest
from evalsys.settings import Settings, resolve
from evalsys.wave import Progress, Wave, quiet

#: In the order of detection. `tables` takes whatever no other format claims.
FORMATS = ("nsfg", "dhs", "mics", "pma", "register", "cvs", "tables")


def _reader(name: str) -> ModuleType:
    return import_module(f"evalsys.readers.{name}")


def detect_format(paths: tuple[Path, ...], map_file: Path | None = None) -> str:
    """The format that the files are in."""
    return next((name for name in FORMATS[:-1] if _reader(name).detect(paths, map_file)), "tables")


def read_wave(
    paths: Sequence[str | PathLike[str]],
    *,
    format: str | None = None,
    keep: Sequence[str] = (),
    map_file: str | PathLike[str] | None = None,
    settings: Settings | None = None,
    progress: Progress = quiet,
    sought: Iterable[str] | Callable[[str], Iterable[str]] = (),
) -> Wave:
    """Read one wave from files or a folder. `sought` may be a function of the format."""
    if format is not None and format not in FORMATS:
        raise unknown_name("format", format, FORMATS)
    if not paths:
        raise UsageError("Give the file or folder to load.")
    files = tuple(Path(path) for path in paths)
    mapping = None if map_file is None else Path(map_file)
    require_paths([*files, mapping] if mapping else files)
    with remembering():
        format = format or detect_format(files, mapping)
        reader = _reader(format)
        names = frozenset(sought(format) if callable(sought) else sought)
        values = resolve(reader.SETTINGS, settings)
        try:
            wave: Wave = reader.read(
                ReadRequest(files, tuple(keep), mapping, values, progress, names)
            )
        except DataError:
            # With a map file, the user means to read it as tables of her own.
            if mapping is None:
                refuse_extract(files)
            raise
    return wave
