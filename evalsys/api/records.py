"""Load, list, check, query and export the waves of a database."""

import warnings
from collections.abc import Generator, Iterable, Mapping
from contextlib import closing
from dataclasses import asdict, fields
from datetime import date
from typing import TYPE_CHECKING, Self

import pandas as pd

from evalsys.analysis import checks
from evalsys.analysis.versions import versions
from evalsys.api.analysis import Analysis
from evalsys.api.interruption import letting_go
from evalsys.api.options import Location, Names, given_settings, names
from evalsys.db import open_backend, results, waves
from evalsys.db.definitions import forget_definitions
from evalsys.db.lifecycle import Store, latest_format
from evalsys.db.user_query import Parameters, Query
from evalsys.errors import EvalsysWarning, UsageError
from evalsys.files.paths import user_path
from evalsys.settings import Settings
from evalsys.wave import Progress, quiet
from evalsys.wave.facts import WaveFacts

if TYPE_CHECKING:
    from evalsys.api.loading import Source


def warn(message: str) -> None:
    """Pass a notice on as a Python warning."""
    warnings.warn(message, EvalsysWarning, stacklevel=5)


@letting_go
class Records:
    """The part of a database that keeps waves and answers SQL."""

    def __init__(
        self, target: Location | None = None, *, progress: Progress = quiet, notify: Progress = warn
    ) -> None:
        self._progress, self._notify = progress, notify
        self._store = Store(open_backend(target, notify), versions())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<evalsys.Database {self._store.backend.label}>"

    def close(self) -> None:
        """Nothing is left open between calls; this is for symmetry with other databases."""

    def load(
        self,
        *sources: "Source",
        wave: str | int,
        format: str | None = None,
        replace: bool = False,
        keep: Names = None,
        map: Location | None = None,
        panel: str | None = None,
        set: Settings | None = None,
        settings: Settings | None = None,
        **frames: pd.DataFrame,
    ) -> pd.DataFrame:
        """Load a wave from paths, or from frames `women=`, `pregnancies=` and `calendar=`.

        It gives the summary: what was stored, and each repair or default with its count.
        """
        from evalsys.api import loading

        loading.check_name(name := str(wave), "wave")
        loading.refuse_taken(self._store, [] if replace else [name])
        loaded = loading.read(
            self._store,
            (*sources, frames) if frames else sources,
            name,
            self._progress,
            format=format,
            keep=names(keep),
            map=user_path(map) if map else None,
            panel=panel,
            settings=given_settings(settings, set),
        )
        summary = loading.save(self._store, loaded, replace, self._progress)
        self._tell(loaded.wave.warnings)
        return summary

    def waves(self) -> pd.DataFrame:
        """The waves in fieldwork order, with what each recorded."""
        with self._store.session() as session:
            found = [asdict(facts) for facts in waves.list_waves(session).values()]
        rows = pd.DataFrame(found, columns=[field.name for field in fields(WaveFacts)])
        whole = [field.name for field in fields(WaveFacts) if field.type == int | None]
        return rows.astype(dict.fromkeys(whole, "Int64") | {"population": "float64"})

    def drop(self, wave: str | int) -> None:
        """Remove a wave's records. Its results remain in `results_history` alone."""
        with self._store.session(write=True) as session:
            waves.choose_waves(session, [str(wave)])
            waves.remove_wave(session, str(wave))

    def forget(self, *definitions: Names) -> None:
        """Remove variables and indicators that plans have stored, and retire the runs on them."""
        with self._store.session(write=True) as session:
            forget_definitions(session, names(definitions))

    def check(self, wave: Names = None, *, list: str | None = None) -> pd.DataFrame:
        """The quality checks of some waves or all; with `list`, the women whom one check finds."""
        if list is None:
            return Analysis(self._store, self._progress).check(names(wave))
        with self._store.session() as session:
            return checks.women_concerned(session, waves.choose_waves(session, names(wave)), list)

    def overdue(
        self,
        wave: str | int,
        *,
        on: str | date | None = None,
        set: Settings | None = None,
        settings: Settings | None = None,
    ) -> pd.DataFrame:
        """The women of a register to call back, longest unseen first. The list is never stored.

        It is as of the date `on`, or else the register's last.
        """
        from evalsys.analysis.overdue import overdue

        with self._store.session() as session:
            (facts,) = waves.choose_waves(session, [str(wave)])
            return overdue(session, facts, on, given_settings(settings, set))

    def runs(self) -> pd.DataFrame:
        """The stored evaluations, current and retired."""
        with self._store.session() as session:
            return results.list_runs(session)

    def sql(
        self,
        query: str,
        params: Parameters = None,
        *,
        frames: Mapping[str, pd.DataFrame] | None = None,
        **named: pd.DataFrame,
    ) -> pd.DataFrame:
        """The rows of one SELECT. It cannot write, to the database or to any file.

        `params` is a list of values for `?`, or a dictionary for `$name`. Each frame, given by
        keyword or in `frames`, is a table of that name for this query alone.
        """
        with closing(self.stream(query, params, frames=frames, **named)) as chunks:
            return pd.concat(chunks, ignore_index=True)

    def stream(
        self,
        query: str,
        params: Parameters = None,
        *,
        frames: Mapping[str, pd.DataFrame] | None = None,
        **named: pd.DataFrame,
    ) -> Generator[pd.DataFrame, None, None]:
        """As `sql`, in chunks. The database stays open until the last is read, or `close()`.

        Calls may be made meanwhile, and the rows stay those of when the first chunk was read.
        """
        if frames is not None and not isinstance(frames, Mapping):
            raise UsageError("frames takes a dictionary of names and pandas DataFrames.")
        asked = Query.of(query, params, [*(frames or {}).items(), *named.items()])
        self._store.make_current()
        return self._store.backend.query(asked)

    def export(self, folder: Location, *, wave: Names = None, force: bool = False) -> pd.DataFrame:
        """Write waves as Parquet, partitioned by wave, and give each table's row count.

        It replaces an earlier export. Only with `force` may the folder hold other files.
        """
        from evalsys.db.export import export_waves

        with self._store.session() as session:
            chosen = waves.choose_waves(session, names(wave))
            return export_waves(
                session, chosen, user_path(folder), force, self._progress, self._notify
            )

    def upgrade(self) -> pd.DataFrame:
        """Create the database or bring it to this release's format, after a backup."""
        self._store.make_current(create=True)
        return self.current()

    def current(self) -> pd.DataFrame:
        """The database's format, and the latest that this release knows. Nothing is changed."""
        row = {
            "database": self._store.backend.label,
            "format_version": self._store.existing().format_version,
            "latest_format_version": latest_format(),
        }
        return pd.DataFrame([row])

    def _tell(self, messages: Iterable[str]) -> None:
        for message in messages:
            self._notify(message)
