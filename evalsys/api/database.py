"""`connect()` and what it offers."""

import warnings
from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, Unpack

import pandas as pd

from evalsys import evaluators
from evalsys.api import catalogue
from evalsys.api.analysis import Analysis, analysis
from evalsys.api.interruption import letting_go
from evalsys.api.options import (
    Location,
    Names,
    Options,
    given_settings,
    names,
    request_for,
)
from evalsys.db import open_backend, results, waves
from evalsys.db.lifecycle import Store, latest_format
from evalsys.db.session import refuse_non_text
from evalsys.errors import EvalsysError, EvalsysWarning, UsageError
from evalsys.evaluation import checks, runner
from evalsys.files.paths import user_path
from evalsys.settings import Settings
from evalsys.wave import Progress, quiet
from evalsys.wave_facts import WaveFacts

if TYPE_CHECKING:
    from evalsys.api.loading import Source


def warn(message: str) -> None:
    """Pass a notice on as a Python warning."""
    warnings.warn(message, EvalsysWarning, stacklevel=5)


def connect(
    target: Location | None = None, *, progress: Progress = quiet, notify: Progress = warn
) -> "Database":
    """A database: a DuckDB file or a PostgreSQL URL; by default `$EVALSYS_DB` or evalsys.duckdb.

    `progress` receives the steps of long jobs, and `notify` each warning.
    """
    return Database(target, progress=progress, notify=notify)


@letting_go
class Database:
    """Each call opens and closes its own connection, so holding this object locks nothing.

    Calls may be made from several threads: reads work together, and writes wait their turn.

    Frames of results carry the sentences that belong beside them in `attrs["notes"]`, as pairs of
    metric and text.
    """

    def __init__(
        self, target: Location | None = None, *, progress: Progress = quiet, notify: Progress = warn
    ) -> None:
        self._progress, self._notify = progress, notify
        versions = {name: evaluators.version_of(name) for name in evaluators.NAMES}
        self._store = Store(open_backend(target, notify), versions)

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
        from evalsys.readers.request import ReadRequest

        name = str(wave)
        loading.check_name(name, "wave")
        if panel is not None:
            loading.check_name(panel, "panel")
        shared, given = loading.split_settings(given_settings(settings, set))
        loading.refuse_taken(self._store, [] if replace else [name])
        request = ReadRequest(
            (), tuple(names(keep)), user_path(map) if map else None, given, self._progress
        )
        read, source = loading.read_source(
            self._store, (*sources, frames) if frames else sources, format, request
        )
        self._progress("Checking and ordering the records")
        read = loading.complete(read, shared)
        summary = loading.store_prepared(
            self._store, read, name, source, panel, replace, self._progress
        )
        self._tell(read.warnings)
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

    def check(self, wave: Names = None, *, list: str | None = None) -> pd.DataFrame:
        """The quality checks of some waves or all; with `list`, the women whom one check finds."""
        if list is None:
            return Analysis(self._store, self._progress).check(names(wave))
        with self._store.session() as session:
            return checks.women_concerned(session, waves.choose_waves(session, names(wave)), list)

    def metrics(self, metric: str | None = None) -> pd.DataFrame:
        """The catalogue of measures."""
        return catalogue.metrics(metric)

    def evaluate(self, *metrics: Names, **options: Unpack[Options]) -> pd.DataFrame:
        """Estimates with errors: of the headline metrics and every wave, unless some are named."""
        request = request_for(metrics, options)
        with analysis(self._store, self._progress, options) as steps:
            evaluation = steps.evaluate(request)
        return self._annotated(evaluation.frame(), evaluation)

    def compare(self, *metrics: Names, **options: Unpack[Options]) -> pd.DataFrame:
        """Differences between consecutive waves, in the order given or else that of fieldwork."""
        request = request_for(metrics, options)
        with analysis(self._store, self._progress, options) as steps:
            if len(steps.waves(request.waves)) < 2:
                error = UsageError if request.waves else EvalsysError
                raise error(
                    "compare needs two different waves or more; `waves` lists those loaded."
                )
            comparison = steps.compare(steps.evaluate(request))
        if not comparison.parts:
            reasons = runner.skip_messages(comparison.evaluation.skipped)
            raise EvalsysError("\n".join(["Fewer than two waves have data for this.", *reasons]))
        self._tell(map(str, comparison.mismatches))
        return self._annotated(comparison.frame(), comparison.evaluation)

    def trend(self, *metrics: Names, **options: Unpack[Options]) -> pd.DataFrame:
        """The waves' yearly series joined, at the ages that all of them observe in every year.

        A year that two waves cover has a row from each; their gap measures recall error.
        """
        request = request_for(metrics, options)
        with analysis(self._store, self._progress, options) as steps:
            evaluation = steps.trend(request)
        rows = evaluation.frame()
        rows = rows[rows["period"] != "all"].sort_values("period", kind="stable", ignore_index=True)
        ages = evaluation.request.ages
        if rows.empty:
            at = f" at ages {ages}" if ages else ""
            raise EvalsysError(
                f"No calendar year has data for this{at}; try other --ages or waves."
            )
        rows = self._annotated(rows, evaluation)
        if ages:
            rows.attrs["notes"] += [
                (m, f"At ages {ages} in each year. A wave's first and last years are partial.")
                for m in rows["metric"].unique()
            ]
        return rows

    def report(
        self,
        out: Location,
        *metrics: Names,
        lang: str = "en",
        mask: bool = False,
        force: bool = False,
        **options: Unpack[Options],
    ) -> Path:
        """Write a report as one .html or .xlsx file. `mask` hides very small samples' figures.

        It replaces an earlier report or an empty file, and any other file only with `force`.
        """
        from evalsys.api.reporting import write_report

        path = user_path(out)
        with analysis(self._store, self._progress, options) as steps:
            self._tell(write_report(steps, path, names(metrics), lang, mask, force, options))
        return path

    def runs(self) -> pd.DataFrame:
        """The stored evaluations, current and retired."""
        with self._store.session() as session:
            return results.list_runs(session)

    def sql(self, query: str) -> pd.DataFrame:
        """The rows of one SELECT. It cannot write, to the database or to any file."""
        with closing(self.stream(query)) as chunks:
            return pd.concat(chunks, ignore_index=True)

    def stream(self, query: str) -> Generator[pd.DataFrame, None, None]:
        """As `sql`, in chunks. The database stays open until the last is read, or `close()`.

        Calls may be made meanwhile, and the rows stay those of when the first chunk was read.
        """
        refuse_non_text(query)
        self._store.make_current()
        return self._store.backend.query(query)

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

    def calc(self, model: str, input: Any, **options: Any) -> pd.DataFrame:
        """`evalsys.calc`, able to draw on this database's results."""
        from evalsys.api.calculation import calc

        return calc(model, input, db=self, **options)

    def simulate(self, scenario: Any, **options: Any) -> pd.DataFrame:
        """`evalsys.simulate`, able to load its wave into this database."""
        from evalsys.api.simulation import simulate

        return simulate(scenario, db=self, **options)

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

    def _annotated(self, rows: pd.DataFrame, evaluation: runner.Evaluation) -> pd.DataFrame:
        self._tell([*runner.skip_messages(evaluation.skipped), *evaluation.warnings])
        given = {run.job.metric.name: run.job.metric.note for run in evaluation.runs}
        notes = [(metric, note) for metric, note in given.items() if note]
        for caveat in evaluation.caveats():
            label = f"Wave{'s' * (len(caveat.waves) > 1)} {', '.join(caveat.waves)}"
            notes.append((caveat.metric, f"{label}: {caveat.text}"))
        rows.attrs["notes"] = notes
        return rows

    def _tell(self, messages: Iterable[str]) -> None:
        for message in messages:
            self._notify(message)
