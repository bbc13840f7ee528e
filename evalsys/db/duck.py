"""The embedded engine: one DuckDB file."""

import errno
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import duckdb
import pandas as pd
import pyarrow as pa

from evalsys.db.duck_query import locked_down_query
from evalsys.db.session import Backend, Notify, Session
from evalsys.errors import EvalsysError, UsageError
from evalsys.files.writing import private_files, replacing
from evalsys.wave_facts import WaveFacts

if TYPE_CHECKING:
    from sqlalchemy import Connection

T = TypeVar("T")
ROW_GROUP = 250_000
MAGIC = b"DUCK"
WAIT_SECONDS = 10.0


class DuckSession(Session):
    """An open DuckDB connection."""

    batch_women = 125_000

    def __init__(self, connection: Any) -> None:
        self.connection = connection

    def rows(self, sql: str) -> list[tuple[Any, ...]]:
        return list(self.connection.execute(sql).fetchall())

    def frame(self, sql: str) -> pd.DataFrame:
        return self.connection.execute(sql).to_arrow_table().to_pandas()

    def batches(self, sql: str) -> pa.RecordBatchReader:
        return self.connection.execute(sql).to_arrow_reader(ROW_GROUP)

    def stored(self, table: str, wave: WaveFacts, women: str) -> str:
        # Within one wave its name only slows down every sort and join that carries it.
        rows = super().stored(table, wave, women)
        return f"(SELECT * REPLACE (CAST(0 AS tinyint) AS wave) FROM {rows})"

    def keep(self, name: str, sql: str) -> None:
        self.connection.execute(f"CREATE TEMPORARY TABLE {name} AS {sql}")

    def release(self, name: str) -> None:
        self.connection.execute(f"DROP TABLE {name}")

    def append(self, table: str, frame: pd.DataFrame, **constants: object) -> None:
        if frame.empty:
            return
        self.connection.register("incoming", pa.Table.from_pandas(frame, preserve_index=False))
        fixed = "".join(f", {self.literal(value)} AS {name}" for name, value in constants.items())
        self.connection.execute(f"INSERT INTO {table} BY NAME SELECT *{fixed} FROM incoming")
        self.connection.unregister("incoming")

    def lock(self, name: str) -> None:
        """A writer already holds the whole file."""


class DuckFile(Backend):
    """A database in one file. Readers share it; a writer has it alone."""

    def __init__(self, path: str, notify: Notify) -> None:
        super().__init__(notify)
        self.label = path
        # An absolute path is never taken for a service's address, as `md:` would be.
        self.path = Path(path).expanduser().resolve()

    def is_absent(self) -> bool:
        if self.path.is_dir():
            raise EvalsysError(f"{self.label} is a folder; give --db the path of a file.")
        if not self.path.exists() or self.path.stat().st_size == 0:
            return True
        with self.path.open("rb") as file:
            if file.read(12)[8:] != MAGIC:
                raise EvalsysError(
                    f"{self.label} is not an evalsys database, and was left as it is. "
                    "Give --db another path."
                )
        return False

    @contextmanager
    def session(self, *, write: bool = False) -> Iterator[DuckSession]:
        with self._connection(write=write) as connection:
            # Nobody can write while the file is open for reading, so a reader needs no
            # transaction; inside one, released tables would keep their memory.
            if write:
                connection.begin()
            yield DuckSession(connection)
            connection.commit()

    @contextmanager
    def migration(self) -> Iterator[tuple["Connection", Session]]:
        if not self.is_absent():
            with self._alchemy(self.path) as opened:
                yield opened
            return
        # The log of a file that was deleted must not be replayed into the new one.
        _log_of(self.path).unlink(missing_ok=True)
        # A new file is built aside, so that it appears whole or not at all.
        with replacing(self.path, private=True, unless_filled=True) as draft:
            draft.unlink()
            try:
                with self._alchemy(draft) as opened:
                    yield opened
                if _log_of(draft).exists():
                    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            finally:
                _log_of(draft).unlink(missing_ok=True)

    def back_up(self, version: int) -> str:
        names = (f"{self.path}.format-{version}{f'.{n}' if n else ''}.bak" for n in count())
        backup = Path(next(name for name in names if not os.path.exists(name)))
        with self._connection(write=True) as connection:
            connection.execute("CHECKPOINT")
        with replacing(backup, private=True) as draft, self._connection(write=False):
            shutil.copyfile(self.path, draft)
        return str(backup)

    def query(self, sql: str) -> Iterator[pd.DataFrame]:
        with self._connection(write=False) as connection:
            yield from locked_down_query(connection, sql)

    @contextmanager
    def _connection(self, *, write: bool) -> Iterator[duckdb.DuckDBPyConnection]:
        with self._opening() as config:
            connection = self._when_free(
                lambda: duckdb.connect(self.path, read_only=not write, config=config)
            )
            try:
                with suppress(duckdb.InvalidInputException):  # locked by a query still being read
                    connection.execute("SET enable_progress_bar = false")
                yield connection
            finally:
                connection.close()

    @contextmanager
    def _alchemy(self, path: Path) -> Iterator[tuple["Connection", Session]]:
        import sqlalchemy as sa

        with self._opening() as config:
            engine = sa.create_engine(
                sa.URL.create("duckdb", database=str(path)),
                poolclass=sa.NullPool,
                connect_args={"config": config},
            )
            try:
                with self._when_free(engine.connect) as connection, connection.begin():
                    yield connection, DuckSession(connection.connection.driver_connection)
            except sa.exc.DBAPIError as error:
                raise error.orig or error from None

    @contextmanager
    def _opening(self) -> Iterator[dict[str, Any]]:
        """The settings for a connection, whose failures become errors that users can act on."""
        with private_files(like=self.path), tempfile.TemporaryDirectory(prefix="evalsys-") as spill:
            try:
                yield {
                    "autoinstall_known_extensions": False,
                    "autoload_known_extensions": False,
                    "temp_directory": spill,
                }
            except (duckdb.Error, RuntimeError) as error:
                if (
                    isinstance(error, duckdb.InterruptException)
                    or str(error) == "Query interrupted"
                ):
                    raise KeyboardInterrupt from None
                if isinstance(error, RuntimeError):
                    raise
                raise EvalsysError(f"{self.label}: {error}{_remedy(str(error))}") from error

    def _when_free(self, connect: Callable[[], T]) -> T:
        patience = _patience()
        deadline = time.monotonic() + patience
        for attempt in count():
            try:
                return connect()
            except Exception as error:
                holder = _holder(str(error))
                if holder is None:
                    raise
            if time.monotonic() >= deadline:
                break
            if attempt == 2:
                self.notify(f"{self.label} is in use; waiting up to {patience:g} seconds.")
            time.sleep(0.1)
        raise EvalsysError(
            f"{self.label} is held by {holder}. Let it finish or close it, then try again. "
            "To wait longer, set EVALSYS_WAIT to a number of seconds; for a team, use PostgreSQL."
        )


def _log_of(path: Path) -> Path:
    """The write-ahead log, which outlasts a connection only if it could not be merged."""
    return path.with_name(f"{path.name}.wal")


def _patience() -> float:
    written = os.environ.get("EVALSYS_WAIT", "")
    if not re.fullmatch(r"([0-9]+(\.[0-9]*)?)?", written):
        raise UsageError(f"EVALSYS_WAIT is {written!r}; give a number of seconds.")
    return float(written or WAIT_SECONDS)


def _holder(message: str) -> str | None:
    """Who has the file, if that is why it did not open."""
    if named := re.search(
        r"(?:lock is held in|already open in)\s+(.*?\(PID \d+\)(?: by user \w+)?)", message
    ):
        return named[1]
    if "Could not set lock" in message:
        return "another program"
    if "different configuration" in message or "file handle conflict" in message:
        return "another connection in this program"
    return None


def _remedy(message: str) -> str:
    if re.search("No space|File too large|quota|Could not write", message):
        return " Free some disk space and try again; what was stored is intact."
    if "Permission denied" in message or "Read-only file system" in message:
        return " Check the permissions of the file and its folder."
    if "version number" in message:
        return " A newer program wrote it; upgrade evalsys."
    return ""
