"""Where a file's bytes come from: the disk, a folder, a gzip file or a member of a zip archive."""

import gzip
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, cast

from evalsys.errors import DataError, EvalsysError, Problem
from evalsys.files import limits
from evalsys.files.encodings import decode_file, is_undecoded
from evalsys.files.text import clean

BLOCK = 4 * 2**20
ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"
#: Workbooks are zip files too.
_DOCUMENT_PARTS = frozenset(("[Content_Types].xml", "mimetype", "Index/Document.iwa"))
_UNZIPPABLE = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
#: Besides hidden files: macOS's copies of attributes, and ODK's attachments.
_SKIPPED_FOLDERS = frozenset(("__MACOSX", "media"))


def damaged(file: str, cause: object) -> DataError:
    """The error for a file that cannot be read to its end."""
    return DataError(
        Problem(file, f"the file is damaged or cut short ({cause}); download or save it again.")
    )


@contextmanager
def readable(file: str) -> Iterator[None]:
    """Turn any failure to read a file into a DataError."""
    try:
        yield
    except EvalsysError:
        raise
    except MemoryError:
        message = "it does not fit in memory; remove the columns that are not needed."
        raise DataError(Problem(file, message)) from None
    # The libraries raise errors of every type on a damaged file.
    except Exception as error:
        if isinstance(error, OSError) and error.filename is not None:
            remedy = "check its path and permissions, and close it in other programs."
            raise DataError(
                Problem(file, f"it cannot be opened ({error.strerror}); {remedy}")
            ) from None
        raise damaged(file, " ".join(str(error).split())[:100] or type(error).__name__) from error


def require_paths(paths: Iterable[Path]) -> None:
    """Refuse the paths that lead to no file or folder."""

    def fault(path: Path) -> str:
        try:
            path.stat()
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return "no such file; check the path."
        except OSError as error:
            return f"it cannot be opened ({error.strerror}); check the path."
        return "" if path.is_file() or path.is_dir() else "it is a pipe or a device; give a file."

    problems = [Problem(clean(str(path)), text) for path in paths if (text := fault(path))]
    if problems:
        raise DataError(problems)


class _BoundedGzip(gzip.GzipFile):
    """A gzip file declares no size that can be trusted, so the limit applies as it unzips."""

    def __init__(self, stream: IO[bytes], path: Path) -> None:
        super().__init__(fileobj=stream, mode="rb")
        self._file, self._packed = clean(path.name), path.stat().st_size

    def read(self, size: int | None = -1) -> bytes:
        return self._checked(super().read(size))

    def read1(self, size: int = -1) -> bytes:
        return self._checked(super().read1(size))

    def _checked(self, data: bytes) -> bytes:
        limits.check_unpacked(self.tell(), self._packed, self._file)
        return data


def _open_member(archive: zipfile.ZipFile, member: str, file: str) -> IO[bytes]:
    limits.check_unzipped_size(archive, file)
    about = archive.getinfo(member)
    if about.flag_bits & 1:
        raise DataError(Problem(file, "it has a password; unzip it and load the contents."))
    if about.compress_type not in _UNZIPPABLE:
        message = (
            "it is packed in a way that evalsys cannot open, such as the Deflate64 that Windows "
            "uses for large files; unzip it and load the contents."
        )
        raise DataError(Problem(file, message))
    return archive.open(about)


@dataclass(frozen=True)
class Source:
    """A file, or the `member` of one that is a zip archive. Either may be gzipped."""

    path: Path
    member: str | None = None

    @property
    def name(self) -> str:
        """The name for messages. Some Windows programs put backslashes in an archive's."""
        return clean(self.member.replace("\\", "/") if self.member else self.path.name)

    @property
    def plain_name(self) -> PurePosixPath:
        """The name without `.gz`."""
        name = PurePosixPath(self.name)
        return name.with_name(name.stem) if name.suffix.lower() == ".gz" else name

    @property
    def suffix(self) -> str:
        return self.plain_name.suffix.lower()

    @property
    def stem(self) -> str:
        return self.plain_name.stem.lower()

    @property
    def is_hidden(self) -> bool:
        """Whether it is a system's or a program's own, like Excel's lock file `~$women.xlsx`."""
        *folders, name = self.name.split("/")
        return name.startswith((".", "~$")) or not _SKIPPED_FOLDERS.isdisjoint(folders)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The unpacked bytes. A failure to read them becomes a DataError."""
        file = clean(self.path.name)
        with readable(file), ExitStack() as stack:
            limits.check_file_size(self.path)
            stream: IO[bytes] = stack.enter_context(self.path.open("rb"))
            if self.member:
                archive = stack.enter_context(zipfile.ZipFile(stream))
                stream = stack.enter_context(_open_member(archive, self.member, file))
            is_gzipped = stream.read(2) == _GZIP
            stream.seek(0)
            if is_gzipped:
                stream = cast(IO[bytes], stack.enter_context(_BoundedGzip(stream, self.path)))
            yield stream

    def start(self, size: int) -> bytes:
        """The first bytes."""
        data = bytearray()
        with self.open() as stream:
            while block := stream.read(min(BLOCK, size - len(data))):
                data += block
        return bytes(data)

    def text(self, limit: int = 8 * BLOCK) -> str:
        """The whole of a dictionary or label file."""
        raw = self.start(limit + 1)
        if len(raw) > limit:
            message = (
                f"it is over {limits.size_text(limit)}, the limit for a dictionary; "
                "check that it is the right file."
            )
            raise DataError(Problem(self.name, message))
        return decode_file(raw)

    @contextmanager
    def on_disk(self, most: int = limits.LARGEST_UNZIPPED) -> Iterator[Path]:
        """A path for libraries that need one, with at least the first `most` bytes."""
        with ExitStack() as stack:
            with self.open() as stream:
                path = self.path
                # Not every library takes every name.
                if self.member or isinstance(stream, _BoundedGzip) or is_undecoded(str(path)):
                    folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="evalsys-"))
                    path = Path(folder) / "copy"
                    with path.open("wb") as out:
                        while out.tell() < most and (block := stream.read(BLOCK)):
                            out.write(block)
            yield path

    def neighbours(self) -> list["Source"]:
        """The other files of its archive or folder."""
        with suppress(DataError):
            return _contents(self.path) if self.member else _in_folder(self.path.parent)
        return []


def _in_folder(folder: Path) -> list[Source]:
    with readable(clean(str(folder))):
        # A link that leads nowhere is listed, so that the load can say so.
        found = [Source(p) for p in sorted(folder.iterdir()) if p.is_file() or not p.exists()]
    return [source for source in found if not source.is_hidden]


def _contents(path: Path) -> list[Source]:
    """An archive's members. Any other file, and an archive that is damaged, stands for itself."""
    with suppress(DataError), readable(path.name), path.open("rb") as file:
        if file.read(len(ZIP)) == ZIP:
            with zipfile.ZipFile(file) as archive:
                names = [about.filename for about in archive.infolist() if not about.is_dir()]
            if _DOCUMENT_PARTS.isdisjoint(names):
                return [s for s in (Source(path, name) for name in names) if not s.is_hidden]
    return [Source(path)]


def list_sources(path: Path) -> list[Source]:
    """A file, an archive's members, or the files of a folder and of the archives in it.

    A member is left out if it also lies unzipped in the folder.
    """
    if not path.is_dir():
        return _contents(path)
    files = _in_folder(path)
    unzipped = {file.plain_name.name.lower() for file in files}
    found = (s for f in files for s in (_contents(f.path) if f.suffix == ".zip" else [f]))
    return [s for s in found if not s.member or s.plain_name.name.lower() not in unzipped]
