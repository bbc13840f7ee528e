"""The steps of an analysis, on one database and engine, before they are flattened into frames."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd

from evalsys.analysis import checks, runner
from evalsys.analysis.binding import Binder
from evalsys.analysis.comparability import Mismatch, same_ages
from evalsys.analysis.described import Results
from evalsys.analysis.evaluation import Evaluation, skip_messages
from evalsys.analysis.request import Request
from evalsys.api.options import Names, Options, request_for
from evalsys.db import waves
from evalsys.db.definitions import stored_catalogue
from evalsys.db.lifecycle import Store
from evalsys.db.scope import whole_wave
from evalsys.db.session import Engine
from evalsys.errors import EvalsysError, UsageError
from evalsys.settings import Span
from evalsys.wave import Progress
from evalsys.wave.facts import WaveFacts

if TYPE_CHECKING:
    from evalsys.analysis.comparison import Comparison


@dataclass(frozen=True)
class Analysis:
    """`engine` runs the evaluators' queries; with none, the database does."""

    store: Store
    progress: Progress
    engine: Engine | None = None

    def waves(self, names: Sequence[str]) -> list[WaveFacts]:
        """The waves named, in that order; with no names, all in the order of fieldwork."""
        with self.store.session() as session:
            return waves.choose_waves(session, list(names))

    def request(self, metrics: Iterable[Names], options: Options) -> Request:
        """The request that a call's arguments make."""
        return request_for(metrics, options, stored_catalogue(self.store))

    def evaluate(self, request: Request) -> Evaluation:
        """Stored or new runs."""
        return runner.evaluate(self.store, request, self.engine, self.progress)

    def given(self, request: Request) -> Evaluation:
        """The same, where an indicator that no wave gives is an error."""
        evaluation = self.evaluate(request)
        if not any(run.task for run in evaluation.runs):
            raise EvalsysError("\n".join(skip_messages(evaluation.skipped)))
        return evaluation

    def compare(self, evaluation: Evaluation, *, ends: bool = False) -> "Comparison":
        """The differences between an evaluation's consecutive waves, and its `ends` too."""
        from evalsys.analysis.comparison import compare

        return compare(self.store, evaluation, self.engine, self.progress, ends=ends)

    def between(self, request: Request, name: str) -> tuple[Results, Evaluation, list[Mismatch]]:
        """The gaps between a variable's groups, the runs behind them, and how the waves differ."""
        from evalsys.analysis.between import Axis, between

        axis = Axis.of(name, request)
        evaluation = self.given(axis.added_to(request))
        results, mismatches = between(self.store, evaluation, axis, self.engine, self.progress)
        return results, evaluation, mismatches

    def trend(self, request: Request) -> Evaluation:
        """The request by year, at ages that all its waves observe."""
        return self.evaluate(same_ages(request, self.waves(request.waves)))

    def abortions(self, wave: WaveFacts, request: Request, window: Span) -> dict[str, float]:
        """Abortions reported per 100 pregnancies in a window: `induced`, and of `any_kind`.

        They are of the records that the request selects for its first metric.
        """
        with self.store.session() as session, closing(whole_wave(session, wave)) as scope:
            runner.confirm_unchanged(session, wave)
            request = replace(request, domain=request.domain.ungrouped())
            task = Binder(session, request.catalogue).task(request, request.jobs[0], wave)
            given = {
                "window": window,
                "ages": request.ages,
                "yearly": False,
                "selection": task.selection(),
            }
            shares = scope.frame("parts/reported_abortions.sql", given).astype(float)
        return {str(kind): share for kind, share in shares.iloc[0].items()}

    def check(self, names: Sequence[str]) -> pd.DataFrame:
        """The quality checks of some waves."""
        with self.store.session() as session:
            return checks.run_checks(
                session, waves.choose_waves(session, list(names)), self.progress
            )


@contextmanager
def analysis(store: Store, progress: Progress, options: Options) -> Iterator[Analysis]:
    """An analysis on the engine that the options name."""
    url, data = options.get("engine"), options.get("data")
    if url is None and data is None:
        yield Analysis(store, progress)
        return
    if url is None or data is None:
        raise UsageError(
            "--engine and --data go together: Spark's address, and the exported waves."
        )
    from evalsys.db.spark import spark_engine

    with spark_engine(url, data) as engine:
        yield Analysis(store, progress, engine)
